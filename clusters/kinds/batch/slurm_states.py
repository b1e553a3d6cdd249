"""What squeue's states and reasons mean for us."""

import re

from .queue import JobState

_WITHDRAWN = {"CANCELLED", "PREEMPTED", "NODE_FAIL", "BOOT_FAIL", "REVOKED"}
_FAILED = {"FAILED", "OUT_OF_MEMORY", "DEADLINE", "SPECIAL_EXIT"}
# Reasons that describe the request itself, and so do not pass when the machine empties. Limits
# for a user, an account or a group do pass. So does PartitionNodeLimit, once nodes are back.
_HOPELESS = re.compile(
    "PartitionTimeLimit|PartitionConfig|BadConstraints|Invalid(QOS|Account)|MaxMemPerLimit"
    "|DependencyNeverSatisfied|ReservationDeleted|(QOS|Account)NotAllowed|QOSMin.*"
    "|(QOS|Assoc)Max.*Per(Job|Node)(Limit)?"
)
# SLURM holds a job after a node has failed to start it, as when its Prolog fails.
_HELD_FOR_A_NODE = re.compile(".*failed.requeued.held|JobHoldMaxRequeue|JobLaunchFailure")


def interpret(state: str, reason: str, node: str) -> JobState:
    if state in ("PENDING", "REQUEUE_HOLD", "RESV_DEL_HOLD"):
        detail = "pending" if reason == "None" else f"pending ({reason})"
        if _HOPELESS.fullmatch(reason) or state == "RESV_DEL_HOLD":
            return JobState("stuck", detail)
        return JobState("held" if _HELD_FOR_A_NODE.fullmatch(reason) else "waiting", detail)
    if state in _WITHDRAWN:
        return JobState("withdrawn", state)
    if state in _FAILED:
        return JobState("failed", state)
    if state == "TIMEOUT":
        return JobState("expired", state)
    if state == "COMPLETED":
        return JobState("gone", state)
    return JobState("running" if state == "RUNNING" else "waiting", state.lower(), node)
