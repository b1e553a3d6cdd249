"""The theorems' bounds, tested on what they bound: the mean Bregman distance."""

import numpy as np
import xarray as xr

from .experiment import Block, Columns, Experiment, Runs
from .floors import on_floor
from .medians import Array
from .problem import measures_to_limit
from .rates import OPTIONAL

THEOREMS = ("paper", "bound", "published", "own")

_HYPOTHESES = ("holds_smooth", "holds_rank", "holds_cone")
_NEEDED = (
    *_HYPOTHESES,
    *(f"decay_{name}" for name in THEOREMS),
    *("bregman_curve", "window_start", "window_end", "iterations", "kappa"),
    *("error", "error_curve", "residual", "initial_residual", "residual_floor"),
    "published from",
)
_CHECKPOINTS = np.array([0.125, 0.25, 0.5, 1.0])
_ROUNDED = 1e-26  # of the initial distance, which is a square
_SIGNIFICANCE = 0.001
_LOG_LIMIT = 300.0  # so that squares of ratios stay finite


def check_bounds(runs: Runs) -> xr.Dataset:
    """Whether each theorem's bound held, for each setting and solver.

    A theorem says that the Bregman distance over its bound has a mean of at most 1. Each run is
    divided by its own instance's bound: from iteration 0 if every hypothesis holds globally, and
    from the window's start otherwise. The mean over seeds is taken at four points of that span.
    The literature's and the user's theorem are checked from iteration 0 whatever those hypotheses
    say, except that the literature's for the rule `threshold` starts at iteration 1.

    For T of ``paper`` (as printed, which can be false), ``bound`` (corrected), ``published`` and
    ``own`` (the spec's `bound`): ``runs_T`` counts the runs checked, ``excess_T`` is the largest
    mean, and ``verdict_T`` is "held" (at most 1), "violated" (above 1 by a t-test at 0.1%),
    "unclear" (above, perhaps by chance) or "unchecked".

    Runs that approach another point than the known solution, as under noise, are left out, and
    ``runs_elsewhere`` counts them. For ``published`` and ``own`` so are the ``runs_unsure``, of
    which the store cannot tell.
    """
    experiment = Experiment(runs)
    least = float(np.finfo(experiment.data["bregman_curve"].dtype).tiny)
    to_limit = measures_to_limit(experiment.data.attrs)
    by_seed = _with_published_start(experiment).collect(
        _NEEDED, lambda block: _log_excesses(block, least, to_limit), whole=()
    )
    left_out = {f"runs_{why}": by_seed.pop(why).sum(axis=-1) for why in ("elsewhere", "unsure")}
    columns: Columns = {}
    for name, logs in by_seed.items():
        columns |= _judge(name, logs)
    return experiment.table(columns | left_out, experiment.dims[:-1])


def _with_published_start(experiment: Experiment) -> Experiment:
    """The bound for `threshold` rests on the previous step having zeroed a residual."""
    late = [str(one).split("+")[0] == "threshold" for one in experiment.data["solver"].values]
    starts = np.broadcast_to(np.array(late, np.uint8)[:, None], experiment.shape)
    return experiment.with_runs({"published from": starts})


def _log_excesses(block: Block, least: float, to_limit: bool) -> Columns:
    everywhere = np.all([block.flagged(name, "globally") for name in _HYPOTHESES], axis=0)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        error = block["error"] / block["error_curve"][..., 0]
        residual = block["residual"] / block["initial_residual"]
        # Near a solution, the error's fall lags the residual's by a factor of κ at most. That is
        # exact for a linear system, and needs slack where κ is only a local estimate.
        lags = error > np.where(everywhere, 1.01, 10) * block["kappa"] * residual
    # At the rounding floor the residual can be exactly 0 while the error is not.
    off_target = block["is noisy"] & (error >= 1e-6)
    elsewhere = on_floor(block) | ((error >= 1e-8) & (lags | off_target))
    unique = block.flagged("holds_rank", "globally", "locally") & np.isfinite(block["kappa"])
    follows = (error < 1e-6) | ((error < 0.1) & (error <= 10 * residual))
    sure = ~elsewhere & (to_limit | unique | follows | block.flagged("status", "diverged"))
    local = np.where(everywhere, 0, block["window_start"])
    spans = {
        "paper": (local, ~elsewhere),
        "bound": (local, ~elsewhere),
        "published": (block["published from"], sure),
        "own": (np.zeros_like(local), sure),
    }
    has = {name: ~np.isnan(block[f"decay_{name}"]) for name in THEOREMS}
    optional = np.any([has[name] for name in OPTIONAL], axis=0)
    return {name: _log_excess(block, name, *span, least) for name, span in spans.items()} | {
        "elsewhere": elsewhere & (has["bound"] | optional),
        "unsure": ~elsewhere & ~sure & optional & ~np.isnan(error),
    }


def _log_excess(block: Block, name: str, start: Array, kept: Array, least: float) -> Array:
    """ln(distance / bound) of each run at each checkpoint. Below `least` the curve underflows."""
    grid = block.grid
    # The window ends clear of the rounding floor, below which no bound can hold.
    end = np.fmin(block["window_end"], block["iterations"])
    first = np.searchsorted(grid, start)[..., None]
    targets = start[..., None] + _CHECKPOINTS * (end - start)[..., None]
    later = np.searchsorted(grid, targets, side="right") - 1
    usable = kept[..., None] & (later[..., -1:] > first)
    first = np.minimum(first, len(grid) - 1)
    later = np.minimum(np.maximum(later, first + 1), len(grid) - 1)
    initial, distance = (
        np.take_along_axis(block["bregman_curve"], index, axis=-1) for index in (first, later)
    )
    initial = np.where(usable & (initial >= least) & (initial < np.inf), initial, np.nan)
    fall = np.log(np.maximum(distance, least)) - np.log(initial)
    steps = np.maximum(grid[later] - grid[first], 1)
    excess = np.clip(fall + block[f"decay_{name}"][..., None] * steps, -_LOG_LIMIT, _LOG_LIMIT)
    # A distance that has underflowed can confirm a bound, but not refute one. Nor can one at
    # rounding level, which a run may reach in a few steps, before it has a window.
    rounded = np.isnan(block["window_end"])[..., None] & (distance < _ROUNDED * initial)
    return np.where(((distance < least) | rounded) & (excess > 0), np.nan, excess)


def _judge(name: str, logs: Array) -> Columns:
    """`logs` is shaped (..., seed, checkpoint)."""
    checked: Array = np.isfinite(logs.sum(axis=-1, keepdims=True))
    count = checked.sum(axis=-2)
    mean, above = _mean_exceeds(np.exp(logs), checked, 1.0)
    # A few huge ratios swamp the first test's variance. By Jensen's inequality, a mean
    # logarithm above 0 refutes the bound too.
    _, log_above = _mean_exceeds(logs, checked, 0.0)
    excess = mean.max(axis=-1)
    verdict = np.select(
        [count[..., 0] == 0, excess <= 1, (above | log_above).any(axis=-1)],
        [0, 1, 2],
        3,
    )
    words = np.array(["unchecked", "held", "violated", "unclear"], object)
    return {
        f"runs_{name}": count[..., 0],
        f"excess_{name}": excess,
        f"verdict_{name}": words[verdict],
    }


def _mean_exceeds(values: Array, checked: Array, limit: float) -> tuple[Array, Array]:
    from scipy.special import stdtrit

    count = checked.sum(axis=-2)
    sizes, inverse = np.unique(count, return_inverse=True)
    critical = stdtrit(sizes - 1, 1 - _SIGNIFICANCE)[inverse].reshape(count.shape)
    with np.errstate(divide="ignore", invalid="ignore"):
        mean = values.sum(axis=-2, where=checked) / count
        squares = np.square(values - mean[..., None, :]).sum(axis=-2, where=checked)
        error = np.sqrt(squares / (count * (count - 1)))
        return mean, mean - critical * error > limit
