"""What a rule's or a step's file tells its registry."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from .geometries.base import Space
from .machine.compiling import Ints
from .own.engine import Engine
from .parameters import Parameters
from .parts import Need, Picker, State, Stepper
from .systems.base import System


class Context(NamedTuple):
    """The run for which a rule or a step is built."""

    system: System
    space: Space
    state: State
    engine: Engine
    rows: Ints  # where the rule leaves an iteration's
    width: int  # of the widest row
    sigma: float


@dataclass(frozen=True)
class RuleKind:
    """`build` takes the context, and then the rule's parameters by name."""

    summary: str
    build: Callable[..., Picker]
    need: Need = Need.NONE
    parameters: Parameters = field(default_factory=dict)
    # Whether the same iterate always gets the same row, so that a skipped step repeats for ever.
    repeats: bool = False
    is_own: bool = False


@dataclass(frozen=True)
class StepKind:
    """`build` takes the context, and then the step's parameters by name."""

    summary: str
    build: Callable[..., Stepper]
    parameters: Parameters = field(default_factory=dict)
    rows: int | str = 1  # that the rule picks for an iteration, or the parameter that says so
    # Whether the geometry gives way to Euclidean steps and projections onto its domain.
    projects: bool = False
    need: Need = Need.NONE
    # Whether it may change any coordinate, and not only those of its rows.
    moves_all: bool = False
    # Whether it has a memory, so that an iterate which rests may yet move on.
    remembers: bool = False
    uses_sigma: bool = True  # beyond a fallback
    is_own: bool = False
