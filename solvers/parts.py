"""What the iteration asks of its parts. Vectors are flat, with a matrix's columns contiguous."""

from enum import IntEnum, auto
from typing import NamedTuple, Protocol

from .machine.compiling import Floats, Ints, part, without_copies
from .machine.stream import Stream

# What a rule returns in place of a row that it declines.
DECLINED = -1
# The exact steps that did not exist, the iterations before this one, the rows of this one, the
# rows of all so far, and whether a user's step may have taken more without our seeing it.
COUNTS = FALLBACKS, ITERATION, ROWS, ALL_ROWS, UNSEEN_ROWS = range(5)


class Row(NamedTuple):
    """The coordinates that one equation touches, side by side, so that a step costs only those."""

    gradient: Floats
    x: Floats
    dual: Floats
    coordinates: Ints


class Squares(NamedTuple):
    """F(x), with its squares summed in blocks so that a draw need not scan them all."""

    values: Floats
    sums: Floats
    width: int


class Equations(Protocol):
    """A system F(x) = 0."""

    def evaluate(self, x: Floats, out: Floats) -> None:
        """out ← F(x)."""

    def linearise(self, i: int, x: Floats) -> tuple[float, Floats]:
        """F_i(x), and its gradient on the coordinates that it touches."""

    def gather(self, i: int, gradient: Floats, x: Floats, dual: Floats) -> Row:
        """The row of equation i: views of x and dual, or copies that `scatter` writes back."""

    def scatter(self, row: Row, x: Floats, dual: Floats) -> None: ...

    def gradient_norms(self, x: Floats, out: Floats) -> None:
        """out_i ← ‖∇F_i(x)‖₂²."""


class Mirror(Protocol):
    """A geometry: the map ∇φ* from dual to x, and what follows from it."""

    def jump(self, target: Floats, x: Floats, dual: Floats) -> None:
        """dual ← target, x ← ∇φ*(dual), on all the coordinates."""

    def move(self, row: Row, t: float) -> None:
        """dual ← dual − t·gradient, x ← ∇φ*(dual)."""

    def move_onto(self, row: Row, f: float) -> float:
        """Move by the t that lowers ⟨gradient, x⟩ by f, and return it. NaN if there is none."""

    def dual_norm2(self, row: Row) -> float: ...

    def distance(self, x: Floats, dual: Floats, y: Floats, y_dual: Floats) -> float:
        """The Bregman distance from x to y."""

    def face(self, x: Floats) -> int:
        """A hash of the smooth piece that x is on, such as its support and signs."""


class CurvedMirror(Mirror, Protocol):
    """What the theory asks besides."""

    def curvature(self, row: Row) -> float:
        """gᵀ·∇²φ*(dual)·g for the row's gradient g."""


class Need(IntEnum):
    """How well a solver must know the residual."""

    NONE = auto()
    WEIGHTS = auto()  # as probabilities, for which five digits are plenty
    VALUES = auto()  # to compare entries
    FRESH = auto()  # to step by


class Residual(Protocol):
    """F(x) as far as the row rule needs to know it."""

    @property
    def squares(self) -> Squares: ...

    def draw(self, fraction: float) -> int:
        """The index at this fraction of the cumulative sum of squares."""

    def is_fresh(self) -> bool:
        """Whether all of it was computed anew after the last iteration."""


class Changes(Protocol):
    """Which equations the last step has changed, so that only those are computed again."""

    def begin_step(self) -> None: ...

    def note_move(self, coordinates: Ints) -> None:
        """The step has moved x there."""

    def note_jump(self) -> None:
        """It may have moved x anywhere."""

    def renew_norms(self, system: Equations, x: Floats, out: Floats) -> None:
        """Bring the squared row norms from before the step up to date."""

    def renew_squares(self, system: Equations, x: Floats, squares: Squares) -> bool:
        """The same for the residual. Returns False, and does nothing, if all of it is due."""


@part
class State(NamedTuple):
    """What rules and steps work on."""

    system: Equations
    geometry: Mirror
    residual: Residual
    x: Floats
    dual: Floats
    rng: Stream
    counts: Ints  # see COUNTS
    lengths: Floats  # of the moves that the residual has yet to follow, for each of the rows
    taken: Floats  # by row, Σ f² over the steps on it; empty unless the forecast wants it
    changes: Changes

    def equation(self, i: int) -> tuple[float, Row]:
        """F_i(x), and the row on which the geometry moves."""
        f, gradient = self.system.linearise(i, self.x)
        if self.taken.size:
            self.taken[i] += f * f
        return f, self.system.gather(i, gradient, self.x, self.dual)

    def summand(self, i: int) -> tuple[float, Row]:
        """The same for a sum of rows, which needs only their gradients and coordinates."""
        f, gradient = self.system.linearise(i, self.x)
        if self.taken.size:
            self.taken[i] += f * f
        return f, without_copies(self.system, i, gradient, self.x)

    def commit(self, slot: int, row: Row, t: float) -> None:
        """Carry a move of length t, on the iteration's row at `slot`, over to x and the dual."""
        self.system.scatter(row, self.x, self.dual)
        self.lengths[slot] = t
        self.changes.note_move(row.coordinates)


class Picker(Protocol):
    """A row rule."""

    def pick(self, state: State, count: int, slot: int) -> int:
        """The next equation, or DECLINED.

        `count` rows have been picked so far in this run, and `slot` of them in this iteration.
        """


class BlockPicker(Protocol):
    """A rule that gives all the rows of an iteration at once."""

    def pick_block(self, state: State, rows: Ints) -> int:
        """Put them at the start of `rows`, and return how many they are."""


class Stepper(Protocol):
    """A step."""

    def advance(self, state: State, rows: Ints) -> float:
        """One iteration on these equations. Returns an entry of F before it, or 0."""
