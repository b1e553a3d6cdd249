"""A row rule from a user's function, which names the arguments that it wants."""

import operator
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from ..kinds import RuleKind
from ..machine.compiling import Floats
from ..parameters import parameters_of
from ..parts import Need, State
from ..systems.base import System

OFFERED = ("residual", "gradient_norms", "x", "n", "iteration", "rng")


def own_rule(function: Callable[..., int]) -> RuleKind:
    """Arguments named in `OFFERED` are filled in at each step. The others are its parameters."""
    named = parameters_of(function)
    wanted = [name for name in named if name in OFFERED]
    return RuleKind(
        "your own rule",
        lambda context, **values: _Calling(partial(function, **values), wanted, context.system),
        Need.VALUES if "residual" in named else Need.NONE,
        {name: default for name, default in named.items() if name not in OFFERED},
        is_own=True,
    )


def _read_only(array: Floats) -> Floats:
    view = array.view()
    view.flags.writeable = False
    return view


class _Calling:
    def __init__(self, function: Callable[..., int], wanted: list[str], system: System) -> None:
        self.function, self.wanted, self.system = function, wanted, system
        self.norms = np.empty(system.n)
        self.offer: dict[str, Any] = {"n": system.n, "gradient_norms": _read_only(self.norms)}

    def pick(self, state: State, count: int, slot: int) -> int:
        offer, x = self.offer, state.x
        if count == 0:
            # Both arrays are updated in place, so one view of each serves the whole run.
            offer["x"] = _read_only(x.reshape(self.system.shape, order="F"))
            offer["rng"] = np.random.default_rng(state.rng)
            if "residual" in self.wanted:
                offer["residual"] = _read_only(state.residual.squares.values)
        if "gradient_norms" in self.wanted and (count == 0 or not self.system.is_linear):
            state.system.gradient_norms(x, self.norms)
            np.sqrt(self.norms, out=self.norms)
        offer["iteration"] = count
        chosen = self.function(**{name: offer[name] for name in self.wanted})
        if not (hasattr(chosen, "__index__") and 0 <= operator.index(chosen) < self.system.n):
            raise ValueError(
                f"a row rule must return an integer from 0 to {self.system.n - 1}, not {chosen!r}"
            )
        return operator.index(chosen)
