"""One job of a submitted sweep: `run`, with a successor in the queue and an eye on the clock."""

import dataclasses
import os
import signal
import socket
import threading
import time
from contextlib import suppress

from ..clusters import ClusterError, SettingsError
from ..clusters.kinds.batch.chain import Chain
from ..clusters.settings.batch import BatchSettings
from ..sweep.driver import store_path
from ..sweep.errors import Interrupted
from ..sweep.progress import Tally
from ..sweep.provenance import now
from .messages import say
from .progress import Display
from .running import Request, conclude


class _Shift(Display):
    """The successor is queued once the store is known to fit the spec and to need more runs."""

    def __init__(self, chain: Chain, job: str) -> None:
        super().__init__()
        self.chain, self.job = chain, job
        self.successor: str | None = None
        self.done, self.is_over = 0, False

    def started(self, to_do: int, in_spec: int, cluster: str) -> None:
        super().started(to_do, in_spec, cluster)
        if not to_do:
            return
        self.chain.note_start(in_spec - to_do, in_spec)
        with suppress(ClusterError):  # Then SLURM's own SIGTERM ends this job, at its walltime.
            if (seconds := self.chain.queue.seconds_left(self.job)) is not None:
                margin = min(max(seconds / 20, 15), 120)
                alarm = threading.Timer(seconds - margin, self._time_is_up)
                alarm.daemon = True
                alarm.start()
        try:
            self.successor = self.chain.extend(after=self.job)
        except ClusterError as error:
            self.notice(f"No successor could be queued yet: {error}")

    def advanced(self, tally: Tally) -> None:
        self.done = tally.done
        super().advanced(tally)

    def _time_is_up(self) -> None:
        self.is_over = True
        os.kill(os.getpid(), signal.SIGTERM)

    def hand_over(self) -> None:
        if not self.done:
            raise ClusterError(
                "A whole driver job passed with no run finished. If the workers' jobs were still "
                "waiting, or a run takes that long, raise `driver_walltime` and submit again."
            )
        self.successor = self.successor or self.chain.extend(after=self.job)
        say(f"The walltime is nearly over. SLURM job {self.successor} goes on.")


def drive_command(request: Request) -> int:
    began, job = time.monotonic(), os.environ.get("SLURM_JOB_ID")
    chain = request.store and Chain.find(store_path(request.store))
    if not (job and chain):
        raise SettingsError(
            [
                f"{socket.gethostname()} finds no submitted sweep for {request.store}. Use "
                "`bregsweep submit`, in a folder that the compute nodes see."
            ]
        )
    say(f"\n{now()}: SLURM job {job} drives the sweep, on {socket.gethostname()}.")
    shift = _Shift(chain, job)
    try:
        sweep, settings, shown = request.prepare()
        assert isinstance(settings, BatchSettings)
        # These name the login node's network.
        port = {key: value for key, value in settings.scheduler_options.items() if key == "port"}
        settings = dataclasses.replace(settings, scheduler_options=port)
        try:
            tally = dataclasses.replace(sweep, settings=settings).run(shift)
        except Interrupted:
            if not shift.is_over:
                raise  # Pre-empted or cancelled. A successor that is still queued goes on.
            shift.hand_over()
            return 0
    except Exception as error:
        with suppress(ClusterError, OSError):
            chain.end(f"stopped: {error}", shift.successor)
        raise
    signal.signal(signal.SIGTERM, signal.SIG_IGN)  # The alarm is still set.
    chain.end("finished", shift.successor)
    return conclude(sweep, tally, shown, began)
