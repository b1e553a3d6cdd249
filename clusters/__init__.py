"""Settings in, a healthy Dask client out: local, a batch system, MPI, or a running scheduler.

Importing this package does not import Dask.
"""

from .batch.record import cancel_leftovers
from .cluster import Cluster, attach
from .errors import ClusterError, SettingsError
from .mpi import is_mpi_follower, run_under_mpi
from .opening import open_cluster
from .resolve import resolve_settings
from .settings import Settings

__all__ = [
    "Cluster",
    "ClusterError",
    "Settings",
    "SettingsError",
    "attach",
    "cancel_leftovers",
    "is_mpi_follower",
    "open_cluster",
    "resolve_settings",
    "run_under_mpi",
]
