"""When a run counts as settled on a noise floor: the same for a solve and for its analysis."""

E_FOLDS = 3.0  # of the slowest mode, by the middle of the run
# Steps keep the residual above the noise by 1/√(1 − θ), which is 4.5 at σ = 1.9.
ABOVE_NOISE = 10.0
