"""What a running sweep tells whoever started it."""

import logging
from dataclasses import dataclass, field

logger = logging.getLogger("bregsweep.sweep")


@dataclass
class Tally:
    """The runs of this invocation."""

    total: int
    done: int = 0
    failed: int = 0
    workers: int = 0
    seconds_left: float | None = None
    waiting: str | None = None  # why there is no worker
    busy_seconds: float = 0.0  # summed over the workers
    compiling: list[str] = field(default_factory=list)  # what the workers are, just now


class Listener:
    """Logs. The command line subclasses it to print."""

    def started(self, to_do: int, in_spec: int, cluster: str) -> None:
        logger.info("%d of %d runs to do, on %s", to_do, in_spec, cluster)

    def advanced(self, tally: Tally) -> None:
        """Called several times a second."""

    def notice(self, text: str) -> None:
        logger.warning("%s", text)
