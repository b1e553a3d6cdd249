"""A cluster on the ranks of an MPI job, through dask-mpi.

Rank 0 is the driver, rank 1 the scheduler, and every other rank a worker. The others wait for the
driver's orders, so they start Dask only if there is work, and always learn the exit code.
"""

import logging
import os
import signal
import socket
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from ...common.threads import ONE_BLAS_THREAD
from ..cluster import Cluster
from ..errors import SettingsError
from ..link.network import loopback_interface, missing_interface
from ..link.tuning import DASK_CONFIG, quiet_dask
from ..settings.base import MpiSettings, Settings
from .interrupts import interrupts_deferred

# The launcher's own variable comes first: under mpiexec, SLURM_PROCID counts nodes, not ranks.
_RANK_VARIABLES = ("OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK", "PALS_RANKID", "SLURM_PROCID")
_FEWEST_RANKS = 3
_POLL_SECONDS = 0.05
_START, _EXIT = "start", "exit"

logger = logging.getLogger(__name__)

_driven: list[Any] = []  # The communicator, while this process is in `run_under_mpi`'s driver.


def is_mpi_follower() -> bool:
    """Whether a launcher started this process as any rank but the first. Does not start MPI."""
    return next((os.environ[name] for name in _RANK_VARIABLES if name in os.environ), "0") != "0"


def run_under_mpi(settings: Settings, driver: Callable[[], int]) -> int:
    """Call `driver` on the first rank and serve it on the others. Returns its exit code on all."""
    world = _world()
    if world.rank != 0:
        return _follow(world, settings)
    if is_mpi_follower():  # The launcher could not join the ranks; the first one says so.
        return 2
    # Launchers merge the ranks' codes, so after an exception the others add nothing to ours.
    code = 0
    _driven.append(world)
    try:
        code = driver()
        return code
    finally:
        _driven.clear()
        _order(world, _EXIT, code)


@contextmanager
def open_mpi(settings: MpiSettings) -> Iterator[Cluster]:
    if not _driven:
        remedy = "Start the sweep with `mpiexec -n N bregsweep run`, or choose another kind"
        raise SettingsError([f'{settings.source}: kind = "mpi" needs MPI ranks. {remedy}.'])
    world = _driven[0]
    if world.size < _FEWEST_RANKS:
        raise SettingsError(
            [
                f"An MPI cluster needs at least {_FEWEST_RANKS} ranks (the driver, the scheduler "
                f"and a worker), and this one has {world.size}. Start it with `mpiexec -n N`; if "
                "srun started more tasks than that, give it --mpi=pmi2 or --mpi=pmix."
            ]
        )
    import dask.config

    from ..link.client import PrivateClient
    from ..link.tls import new_keys, security

    keys = new_keys() if settings.tls else None
    with ExitStack() as stack:
        stack.enter_context(quiet_dask())
        # Half-way through the start, the other ranks could be told neither to go on nor to stop.
        with interrupts_deferred(), dask.config.set(scheduler_address=None):
            _order(world, _START, keys)
            if problems := _join(world, settings, keys):
                raise SettingsError(problems)
            address = dask.config.get("scheduler_address")
            with _aborting_on_error(world):
                client = PrivateClient(address, security=security(keys))
            stack.callback(client.release)
            cluster = Cluster(client)
            stack.callback(_dismiss, cluster, world.size - 2)
        yield cluster


def _dismiss(cluster: Cluster, workers: int) -> None:
    with interrupts_deferred(), suppress(OSError):
        # A worker that is still on its way would look for the scheduler until it times out.
        with suppress(TimeoutError):
            cluster.client.wait_for_workers(workers, timeout=10)
        cluster.client.shutdown()


def _world() -> Any:
    try:
        import dask_mpi  # noqa: F401
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        cause = str(error).splitlines()[0]
        remedy = "Install bregsweep[mpi], and load your site's MPI or install the `mpich` package"
        raise SettingsError([f"MPI cannot be used: {cause}. {remedy}."]) from error
    return MPI.COMM_WORLD


def _order(world: Any, verb: str, detail: object) -> None:
    for rank in range(1, world.size):
        world.send((verb, detail), dest=rank)


def _follow(world: Any, settings: Settings) -> int:
    # Launchers signal every rank. The driver has results to save, and then dismisses us.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: None)
    os.environ.update(ONE_BLAS_THREAD)
    while True:
        while not world.iprobe(source=0):  # A blocking receive would spin on a whole core.
            time.sleep(_POLL_SECONDS)
        verb, detail = world.recv(source=0)
        if verb == _EXIT:
            return int(detail)
        with _aborting_on_error(world), quiet_dask():
            _join(world, settings, detail)


@contextmanager
def _aborting_on_error(world: Any) -> Iterator[None]:
    """For the steps at which the other ranks wait for this one and hear no orders."""
    try:
        yield
    except Exception:
        logger.exception("MPI rank %d cannot take part in the cluster", world.rank)
        world.Abort(1)


def _join(world: Any, settings: Settings, keys: str | None) -> list[str]:
    """Take this rank's part. The driver returns at once, the others when the cluster closes."""
    import dask.config
    from dask_mpi import initialize

    from ..link.tls import tls_config

    problem = missing_interface(settings.interface, settings.source)
    hosts, problems = zip(*world.allgather((socket.gethostname(), problem)), strict=True)
    if any(problems):
        return [next(filter(None, problems))]
    config = DASK_CONFIG | tls_config(keys)
    if not settings.dashboard:
        config["distributed.scheduler.http.routes"] = []
    # dask-mpi makes its rank 1 the client, but launchers connect the terminal to rank 0.
    ranks = world.Split(key={0: 1, 1: 0}.get(world.rank, world.rank))
    with dask.config.set(config):
        initialize(
            comm=ranks,
            interface=settings.interface
            or (loopback_interface() if len(set(hosts)) == 1 else None),
            protocol="tls" if keys else "tcp",
            dashboard=bool(settings.dashboard),
            dashboard_address=settings.dashboard or "127.0.0.1:0",
            worker_class="bregsweep.clusters.node.worker.PrivateWorker",
            worker_options={"death_timeout": 60},
            exit=False,
        )
    return []
