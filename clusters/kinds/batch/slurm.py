"""SLURM's commands, and what its answers mean."""

import os
import re
import time
from collections.abc import Collection

from ...errors import ClusterError
from .queue import JobState, Queue, RefusalError, call

_WITHDRAWN = {"CANCELLED", "PREEMPTED", "NODE_FAIL", "BOOT_FAIL", "REVOKED"}
_FAILED = {"FAILED", "OUT_OF_MEMORY", "DEADLINE", "SPECIAL_EXIT"}
# Reasons that describe the request itself, and so do not pass when the machine empties.
_HOPELESS = re.compile(
    "PartitionTimeLimit|PartitionConfig|BadConstraints|InvalidQOS|DependencyNeverSatisfied"
    "|(QOS|Assoc)Max.*PerJob.*|(QOS|Account)NotAllowed|launch.failed.requeued.held"
)
_UNREACHABLE = re.compile("Unable to contact|timed out|configuration source|Zero Bytes|[Mm]unge")
_SECONDS_TO_LEAVE = 10


class SlurmQueue(Queue):
    """Finds its jobs by name, so that even one whose id was never learnt is cancelled."""

    def objection(self, script: str) -> str | None:
        try:
            call(["sbatch", "--test-only"], script)
        except RefusalError as error:
            if _UNREACHABLE.search(str(error)):
                raise ClusterError(f"SLURM does not answer: {error}") from None
            return str(error)
        return None

    def submit(self, script: str) -> str:
        # On the command line the name beats SBATCH_JOB_NAME and the user's directives.
        return self._job_id(call(["sbatch", "--parsable", f"--job-name={self.tag}"], script))

    def states(self, ids: Collection[str]) -> dict[str, JobState]:
        listed = self._listed()
        return {job_id: listed.get(job_id, JobState("gone", "no longer listed")) for job_id in ids}

    def cancel(self, ids: Collection[str]) -> None:
        if ids:
            call(["scancel", "--quiet", *ids])

    def cancel_all(self, ids: Collection[str]) -> None:
        call(["scancel", "--quiet", *self._ours()])
        deadline = time.monotonic() + _SECONDS_TO_LEAVE
        pause = 0.1
        while time.monotonic() < deadline and call(["squeue", "--noheader", *self._ours()]):
            time.sleep(pause)
            pause *= 1.5

    def _ours(self) -> list[str]:
        return [f"--user={os.getuid()}", f"--name={self.tag}"]

    def _listed(self) -> dict[str, JobState]:
        query = ["squeue", "--noheader", "--all", "--states=all", "--format=%i|%T|%r"]
        rows = (line.split("|", 2) for line in call([*query, *self._ours()]).splitlines())
        return {row[0]: _interpret(row[1], row[2]) for row in rows if len(row) == 3}


def _interpret(state: str, reason: str) -> JobState:
    if state == "PENDING":
        phase = JobState("stuck" if _HOPELESS.fullmatch(reason) else "waiting", "")
        return phase._replace(detail="pending" if reason == "None" else f"pending ({reason})")
    if state in _WITHDRAWN:
        return JobState("withdrawn", state)
    if state in _FAILED:
        return JobState("failed", state)
    if state == "TIMEOUT":
        return JobState("expired", state)
    if state == "COMPLETED":
        return JobState("gone", state)
    return JobState("running" if state == "RUNNING" else "waiting", state.lower())
