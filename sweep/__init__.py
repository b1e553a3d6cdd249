"""From a spec to a store of results.

Importing this package is light, because every Dask worker does it.
"""

from os import PathLike
from typing import TYPE_CHECKING, Any

from .errors import SpecError, StoreError
from .reader import open_store

if TYPE_CHECKING:
    import distributed
    import xarray

    from ..solvers import Result
    from .spec.source import SpecLike

__all__ = ["SpecError", "StoreError", "open_store", "replay", "run"]


def run(
    spec: "SpecLike",
    store: str | PathLike[str],
    client: "distributed.Client | None" = None,
    *,
    cluster: str | PathLike[str] | None = None,
    workers: int | None = None,
    retry_failed: bool = False,
    accept_code_change: bool = False,
) -> "xarray.DataTree":
    """Carry out the runs of `spec` that `store` lacks, and return all its results, lazily.

    A run that fails does not raise: it is logged, and has the status `failed`.

    Args:
        spec: a TOML file, the name of a bundled spec, or a dict with a spec's keys.
        store: the folder of the Zarr store, new or to be extended.
        client: a Dask client to use, which is left running.
        cluster: without a client, what `--cluster` takes: a kind, a cluster file or an address.
        workers: without a client, the number of workers.
        retry_failed: also do the failed runs again, and those whose timeout has been raised.
        accept_code_change: go on although your own code has changed since the stored runs.
    """
    from .driver import Sweep, store_path
    from .progress import Listener
    from .spec.checking import check_spec
    from .spec.source import cluster_settings, read_source

    if client is not None and (cluster or workers):
        raise ValueError("give either client, or cluster and workers, not both")
    source = read_source(spec)
    checked = check_spec(source)
    choice = None if cluster is None else str(cluster)
    settings = cluster_settings(source, choice, workers) if client is None else None
    path = store_path(store)
    Sweep(checked, path, settings, client, retry_failed, accept_code_change).run(Listener())
    return open_store(path)


def replay(store: str | PathLike[str], experiment: str, **cell: Any) -> "Result":
    """Do one stored run again in this process, and return its result, with `x`.

    It raises StoreError if your code or data has changed since, and warns, saying what else has,
    if the result is not the stored one bit for bit. A run that failed raises its error again.
    Like `run`, this executes the code that the store's spec names.

    Args:
        store: the folder of the Zarr store.
        experiment: its name in the spec.
        cell: a value for each axis, such as ``solver="nbk", seed=3``. An axis of length one, or
            one that the solver ignores, may be left out.
    """
    from .driver import store_path
    from .replaying import replay_run

    return replay_run(store_path(store), experiment, cell)
