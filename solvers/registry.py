"""Solver names. A solver is a row rule and a step, written ``rule+step``."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ..common.words import suggest
from .own_rule import own_rule
from .rules import RULES, RuleKind
from .steps import STEPS, StepKind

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
    def parameters(self) -> dict[str, Any]:
        return {**self.rule.parameters, **self.step.parameters}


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
