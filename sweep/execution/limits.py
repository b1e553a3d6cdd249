"""How long a user's code may take before it is interrupted, and then killed."""

from typing import TYPE_CHECKING

from .messages import Phase

if TYPE_CHECKING:
    from ..experiment import Experiment

# The loop stops itself at the timeout. These margins are for code that never returns to it.
_MARGIN = {Phase.BUILDING: 2.0, Phase.SOLVING: 0.5, Phase.THEORY: 10.0}
KILL_MARGIN = 2.0


def allowance(experiment: "Experiment", phase: Phase) -> float | None:
    """The seconds for one phase of a run, or None if it is not watched."""
    if experiment.timeout is None or not experiment.code or phase is Phase.IDLE:
        return None
    return experiment.timeout + _MARGIN[phase]
