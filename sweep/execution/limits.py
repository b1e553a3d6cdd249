"""How long a user's code may take before it is interrupted, and then killed."""

from ..experiment import Experiment
from .messages import Phase

# The loop stops itself at the timeout. These margins are for code that never returns to it,
# and that the solvers' own watchdog cannot reach, such as a sleep.
_MARGIN = {Phase.BUILDING: 2.0, Phase.SOLVING: 1.0, Phase.THEORY: 10.0}
KILL_MARGIN = 2.0


def allowances(experiment: Experiment) -> dict[Phase, float]:
    """The seconds for each phase of a run. Empty if it needs no watching."""
    if experiment.timeout is None or not experiment.code:
        return {}
    return {phase: experiment.timeout + margin for phase, margin in _MARGIN.items()}
