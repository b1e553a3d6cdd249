"""The one way into a run, for `solve` and for a sweep."""

from collections.abc import Callable
from enum import Enum, auto

from .assembly import Setup
from .result import Result
from .run import Run


class Stage(Enum):
    """What a run goes on to once its parts are built."""

    SOLVING = auto()
    THEORY = auto()


def carry_out(setup: Setup, entering: Callable[[Stage], None] = lambda _: None) -> Result:
    """Run, fit the decay and, if asked, predict it."""
    run = Run(setup)
    entering(Stage.SOLVING)
    status = run.go()
    entering(Stage.THEORY)
    fit = run.fit()
    result = run.result(status, fit)
    if setup.theory:
        from ..theory import predict

        result.theory = predict(run, status, fit)
    return result
