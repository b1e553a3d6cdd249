"""What a sweep holds while it runs: a client, and a way to keep workers behind it."""

from __future__ import annotations

from typing import TYPE_CHECKING

from .errors import ClusterError, SettingsError

if TYPE_CHECKING:
    from distributed import Client


class Cluster:
    """A Dask client. Subclasses also own the workers; this class only watches them.

    `walltime` is the number of seconds that a worker's job lives, if there is such a limit.
    """

    def __init__(self, client: Client, walltime: float | None = None) -> None:
        self.client = client
        self.walltime = walltime

    def tend(self, demand: int) -> str | None:
        """Keep the cluster fit for work that could occupy `demand` workers. Call once a second.

        Returns the reason for waiting while there is no worker, and raises ClusterError when
        none will come.
        """
        if self.client.status == "connecting":
            return "reconnecting to the scheduler"
        try:
            if self.client.status == "running":
                return None if self.client.nthreads() else "the scheduler has no workers yet"
        except OSError:
            return "reconnecting to the scheduler"
        raise ClusterError("The connection to the Dask scheduler is lost. Is it still running?")


def attach(client: Client) -> Cluster:
    """Use the caller's own client, which is never closed or scaled."""
    from distributed import Client

    if not isinstance(client, Client) or client.asynchronous:
        raise SettingsError([f"`client` is {client!r}. Give a blocking distributed.Client."])
    return Cluster(client)
