"""The first rank leads and the others follow. No rank waits for ever on one that is cut off."""

import os
import signal
import sys
import time
from collections.abc import Callable
from typing import Any, NoReturn

from ....common.signals import stop_signals
from ....common.threads import ONE_BLAS_THREAD
from ...errors import SettingsError

_POLL_SECONDS = 0.05
_SECONDS_TO_PART = 6

led: list[Any] = []  # The communicator, while this process is in `run_under_mpi`'s driver.


def run_under_mpi(driver: Callable[[], int]) -> int:
    """Call `driver` on the first rank and serve it on the others. Returns its exit code on all."""
    world = _world()
    if world.rank != 0:
        return _follow(world)
    if os.environ.get("SLURM_PROCID", "0") != "0" and world.size == 1 and _is_in_a_step():
        return 0  # srun could not join its tasks. The first says so, and a failure would end it.
    # Launchers merge the ranks' codes, so after an exception the others add nothing to ours.
    code = 0
    led.append(world)
    try:
        code = driver()
        return code
    finally:
        led.clear()
        _dismiss(world, code)


def order(world: Any, work: Callable[[Any], object]) -> None:
    """Have every other rank call `work` with the communicator."""
    for rank in range(1, world.size):
        world.send(work, dest=rank)


def abort(world: Any, message: str, code: int = 1) -> NoReturn:
    """End every rank, where they cannot be told in the usual way."""
    print(message, file=sys.stderr, flush=True)
    sys.stdout.flush()
    time.sleep(0.2)  # The launcher forwards output only as long as the job lives.
    world.Abort(code)
    os._exit(code)


def _is_in_a_step() -> bool:
    return os.environ.get("SLURM_STEP_NUM_TASKS", "1") != "1"


def _world() -> Any:
    try:
        import dask_mpi  # noqa: F401
        from mpi4py import MPI
    except (ImportError, RuntimeError) as error:
        cause = str(error).splitlines()[0]
        remedy = "Install bregsweep[mpi], and load your site's MPI or install the `mpich` package"
        raise SettingsError([f"MPI cannot be used: {cause}. {remedy}."]) from error
    return MPI.COMM_WORLD


def _dismiss(world: Any, code: int) -> None:
    """MPI's own ending waits for every rank, so each must answer first."""
    sys.stdout.flush()
    ranks = range(1, world.size)
    requests = [world.isend(code, dest=rank) for rank in ranks]
    silent = {rank: world.irecv(source=rank) for rank in ranks}
    deadline = time.monotonic() + _SECONDS_TO_PART
    while silent := {rank: answer for rank, answer in silent.items() if not answer.test()[0]}:
        if time.monotonic() > deadline:
            from .launcher import end_launcher_later

            end_launcher_later()
            which = ", ".join(map(str, silent))
            abort(world, f"These MPI ranks do not answer, so the job is aborted: {which}.", code)
        time.sleep(_POLL_SECONDS / 5)
    for request in requests:
        request.wait()


def _follow(world: Any) -> int:
    # Launchers signal every rank. The driver has results to save, and then dismisses us.
    for number in stop_signals():
        signal.signal(number, lambda *_: None)
    os.environ.update(ONE_BLAS_THREAD)
    while True:
        while not world.iprobe(source=0):  # A blocking receive would spin on a whole core.
            time.sleep(_POLL_SECONDS)
        received = world.recv(source=0)
        if not callable(received):
            world.send(None, dest=0)
            return int(received)
        received(world)
