"""From names and users' objects to parts. A solver is a row rule and a step, ``rule+step``."""

import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from ..common.words import suggest
from .families import FAMILIES
from .families.given import GivenMatrix
from .geometries import GEOMETRIES
from .geometries.base import Geometry, Shape, Space
from .kinds import RuleKind, StepKind
from .own.geometry import OwnSpace
from .own.rule import own_rule
from .parameters import Parameter
from .rules import RULES
from .steps import STEPS

__all__ = [
    "FAMILIES",
    "GEOMETRIES",
    "NAMED",
    "RULES",
    "STEPS",
    "GivenMatrix",
    "Solver",
    "SolverLike",
    "find_solver",
    "space_of",
    "split_name",
]

NAMED = {
    "nbk": ("uniform", "exact"),
    "rnbk": ("uniform", "relaxed"),
    "grnbk": ("greedy", "exact"),
    "rgrnbk": ("greedy", "relaxed"),
    "projected": ("uniform", "projected"),
}

RuleFunction = Callable[..., int]
SolverLike = str | RuleFunction | tuple[str | RuleFunction, str]


@dataclass(frozen=True)
class Solver:
    rule_name: str
    step_name: str
    rule: RuleKind
    step: StepKind

    @property
    def parameters(self) -> dict[str, Parameter]:
        return {**self.rule.parameters, **self.step.parameters}

    def rows(self, values: Mapping[str, Any]) -> int:
        """How many rows the rule picks for an iteration."""
        return values[self.step.rows] if isinstance(self.step.rows, str) else self.step.rows


def split_name(name: str) -> tuple[str, str]:
    """The rule and the step of a solver's name. A bare rule takes the exact step."""
    if name.strip().lower() in NAMED:
        return NAMED[name.strip().lower()]
    rule, plus, step = name.rpartition("+")
    if not plus or ":" in step:
        rule, step = name, "exact"
    rule = rule.strip()
    return rule if ":" in rule else rule.lower(), step.strip().lower()


def find_solver(solver: SolverLike) -> Solver:
    """Resolve a name, a rule function, or a pair of either with a step's name."""
    if isinstance(solver, str):
        return _by_name(solver)
    rule, step = solver if isinstance(solver, tuple) else (solver, "exact")
    if step not in STEPS:
        raise ValueError(f"solver has an unknown step {step!r}. {suggest(step, STEPS)}")
    if callable(rule):
        return Solver("own", step, own_rule(rule), STEPS[step])
    if rule not in RULES:
        raise ValueError(f"solver {rule!r} is unknown. {suggest(str(rule), [*NAMED, *RULES])}")
    return Solver(rule, step, RULES[rule], STEPS[step])


@functools.cache
def _by_name(name: str) -> Solver:
    return find_solver(split_name(name))


_SPACES = {kind.public: kind.space for kind in GEOMETRIES.values()}


def space_of(geometry: Geometry, shape: Shape) -> Space:
    """The inner side of a geometry."""
    built_in = (_SPACES[cls] for cls in type(geometry).__mro__ if cls in _SPACES)
    return next(built_in, OwnSpace)(geometry, shape)
