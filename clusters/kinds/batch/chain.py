"""A driver in SLURM jobs of its own, each of which queues the next as it starts.

So a successor comes however a job ends: at its walltime, pre-empted, or with its node.
"""

import secrets
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from ...errors import ClusterError, SettingsError
from . import rehearse
from .queue import JobState
from .record import Note
from .slurm import SlurmQueue
from .slurm_options import clusters_of

if TYPE_CHECKING:
    from ...settings.batch import BatchSettings

# A driver needs 15 s to save its results and to cancel its workers.
_SECONDS_TO_LEAVE = 30


@dataclass
class Chain(Note):
    """`stored` is the runs done and in all as the last job began, and `verdict` how it ended."""

    SUFFIX = "drivers"

    script: str
    log: str
    clusters: list[str] = field(default_factory=list)
    stored: list[int] = field(default_factory=list)
    fruitless_jobs: int = 0
    verdict: str = ""

    @classmethod
    def new(cls, settings: "BatchSettings", store: Path, arguments: list[str]) -> "Chain":
        tag = f"{settings.job_name}-driver-{secrets.token_hex(4)}"
        log = Path(settings.log_directory or store.parent, f"{store.name}.log")
        script = settings.driver_script(tag, log, arguments)
        return cls(str(store), "slurm", tag, script, str(log), clusters_of(script))

    def check(self, settings: "BatchSettings") -> None:
        """That SLURM would take both kinds of job. Submits nothing."""
        rehearse(settings, self.queue)
        if objection := self.queue.objection(self.script):
            remedy = "Check `driver_walltime`, `driver_memory` and `driver_queue`"
            raise SettingsError(
                [f"{settings.source}: the driver's job is refused ({objection}). {remedy}."]
            )

    @property
    def queue(self) -> SlurmQueue:
        return SlurmQueue(self.kind, self.tag, self.clusters)

    def jobs(self) -> dict[str, JobState]:
        return self.queue.listed(ended_too=False)

    def extend(self, after: str | None = None) -> str:
        """Submit a job, and return its id."""
        Path(self.log).parent.mkdir(parents=True, exist_ok=True)
        self.save()
        queue = self.queue
        job_id = queue.submit(self.script, after=after)
        # A limit that a request exceeds does not always keep SLURM from queueing it.
        if not after and (state := queue.states([job_id])[job_id]).phase == "stuck":
            queue.cancel([job_id])
            raise ClusterError(
                f"The driver's job is {state.detail}, and would never start. Check "
                "`driver_walltime` and `driver_memory` against the limits of the queue."
            )
        if queue.clusters != self.clusters:
            self.clusters = queue.clusters
            self.save()
        return job_id

    def note_start(self, done: int, runs: int) -> None:
        """Raises if jobs keep ending early with nothing done. One may have been pre-empted."""
        self.fruitless_jobs = self.fruitless_jobs + 1 if self.stored == [done, runs] else 0
        self.stored = [done, runs]
        if self.fruitless_jobs >= 2:
            raise ClusterError(
                f"Two driver jobs in a row ended with no run finished. See {self.log}; if they "
                "were killed for their memory, raise `driver_memory`."
            )

    def end(self, verdict: str, successor: str | None) -> None:
        self.verdict = verdict
        self.save()
        self.queue.cancel([successor] if successor else [])

    def cancel(self) -> None:
        """Ends every job, and waits for the driver to have left."""
        self.verdict = "cancelled"
        self.save()
        for _ in range(2):  # The driver may have queued its successor in this very moment.
            self.queue.cancel_all([], _SECONDS_TO_LEAVE / 2)
