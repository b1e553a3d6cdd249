"""The codes that describe a run. Their numbers are part of the store format: only append."""

from enum import IntEnum, StrEnum


class Status(StrEnum):
    """How a run ended. A member equals its name: ``result.status == "converged"``."""

    PENDING = "pending"
    CONVERGED = "converged"
    MAX_ITER = "max_iter"
    DIVERGED = "diverged"
    STALLED = "stalled"
    TIMEOUT = "timeout"
    FAILED = "failed"

    @property
    def code(self) -> int:
        """The number under which a store holds this status."""
        return _CODES[self]

    @property
    def message(self) -> str:
        """What happened, and what to try."""
        return _MESSAGES[self]


_CODES = {status: code for code, status in enumerate(Status)}
_MESSAGES = {
    Status.PENDING: "The run has not been carried out yet.",
    Status.CONVERGED: "A tolerance was met.",
    Status.MAX_ITER: "The cap was reached. If the residual is still falling, raise max_iter.",
    Status.DIVERGED: "The residual blew up or became NaN. Lower sigma, or start elsewhere.",
    Status.STALLED: "No step changes the iterate. Loosen the tolerance, or start elsewhere.",
    Status.TIMEOUT: "The time ran out. Raise timeout.",
    Status.FAILED: "The run raised an error or crashed.",
}


class Window(IntEnum):
    """How far the slope over the fitting window can be trusted."""

    UNKNOWN = 0
    ASYMPTOTIC = 1
    NOT_YET_ASYMPTOTIC = 2
    SUPPORT_CHANGING = 3
    TOO_SHORT = 4


class Holds(IntEnum):
    """Where a hypothesis of the convergence theorems is met."""

    UNKNOWN = 0
    FAILS = 1
    LOCALLY = 2
    GLOBALLY = 3


class Reason(IntEnum):
    """Why a predicted decay is NaN."""

    NOT_COMPUTED = 0
    AVAILABLE = 1
    SOLVER_NOT_COVERED = 2
    TOO_LARGE = 3
    NO_WINDOW = 4
    RUN_DIVERGED = 5
    UNSTABLE_STEP = 6
    RANK_DEFICIENT = 7
    NOT_SMOOTH = 8
    TOO_NONLINEAR = 9
    NO_SOLUTION_NEARBY = 10
    SIGMA_NOT_COVERED = 11
    GEOMETRY_NOT_COVERED = 12
    NO_FREE_DIRECTION = 13
    NUMERICAL_FAILURE = 14
    NOT_CONSISTENT = 15
    NO_NOISE = 16
    SYSTEM_NOT_COVERED = 17
    NOISE_OUTWEIGHS_FALL = 18
