"""Steps: how to move on the chosen equations. Below, f = F_i(x), g = ∇F_i(x), and z is the dual."""

from . import averaged, one_row, projected

STEPS = {
    "exact": one_row.EXACT,
    "relaxed": one_row.RELAXED,
    "projected": projected.PROJECTED,
    "averaged": averaged.AVERAGED,
}
