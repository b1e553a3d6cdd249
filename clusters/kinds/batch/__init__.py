"""Workers in the jobs of a batch system, with job scripts written by dask-jobqueue."""

from .queue import Queue
from .slurm import SlurmQueue


def queue_for(kind: str, tag: str) -> Queue:
    return SlurmQueue(kind, tag) if kind == "slurm" else Queue(kind, tag)
