"""The driver's loop: keep every worker fed, and pass results on to the store."""

import asyncio
import concurrent.futures
import itertools
import pickle
import queue
import time
import uuid
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from distributed import Future, KilledWorker

from ...clusters import Cluster, ClusterError
from ...solvers.outcomes import Status
from ..progress import Listener, Tally
from ..provenance import release
from .backlog import Backlog
from .collecting import Collector
from .limits import KILL_MARGIN, allowances
from .messages import Cells, Outcome
from .walltime import Sighting, WalltimeWatch
from .worker import SweepPlugin, Task, UnfitWorker, check_release, solve_task

_LOOK_SECONDS = 0.5
# Dask tries each task several times itself before it gives up on it.
_MOST_KILLINGS = 3
_PASSING = (asyncio.CancelledError, concurrent.futures.CancelledError, OSError)


@dataclass
class _Flight:
    backlog: Backlog
    cells: Cells
    future: "Future[Any]"
    pinned: bool
    seen: Sighting | None = None


class Dispatcher:
    def __init__(
        self, cluster: Cluster, backlogs: list[Backlog], collector: Collector, listener: Listener
    ) -> None:
        self.cluster, self.client = cluster, cluster.client
        self.backlogs = {backlog.experiment.name: backlog for backlog in backlogs}
        self.collector, self.listener, self.tally = collector, listener, collector.tally
        self.name = f"bregsweep-{uuid.uuid4().hex}"
        self.flights: dict[str, _Flight] = {}
        self.answers: queue.SimpleQueue[tuple[str, Any]] = queue.SimpleQueue()
        self.watch = WalltimeWatch(cluster.walltime or np.inf)
        self.killings: Counter[tuple[str, int]] = Counter()
        self.numbers = itertools.count()

    def run(self, interrupted: Callable[[], bool]) -> None:
        """Return when all is done or on an interrupt, with every result passed on."""
        try:
            self._announce()
            next_look = 0.0
            while not interrupted() and self._remaining():
                if time.monotonic() >= next_look:
                    self._look_around()
                    next_look = time.monotonic() + _LOOK_SECONDS
                self._feed()
                self._receive(0.1)
                self._feed()
                self.collector.flush_if_due()
                self.listener.advanced(self.tally)
            self._receive(0)
        finally:
            for flight in self.flights.values():
                flight.future.release()
            if self.client.status == "running":
                with suppress(Exception):  # workers may be leaving
                    self.client.unsubscribe_topic(self.name)
                    self.client.unregister_worker_plugin(self.name)

    def _announce(self) -> None:
        try:
            replies = self.client.run(check_release, release(), on_error="return")
            for worker, reply in replies.items():
                if isinstance(reply, Exception) and not isinstance(reply, OSError):
                    raise ClusterError(f"The worker {worker} cannot be used: {reply}.")
            plan = {name: backlog.experiment for name, backlog in self.backlogs.items()}
            self.client.subscribe_topic(self.name, self._heard)
            with suppress(OSError):  # a worker died meanwhile; later ones still get the plugin
                self.client.register_plugin(SweepPlugin(self.name, pickle.dumps(plan)))
        except (ImportError, AttributeError, pickle.UnpicklingError) as error:
            raise _unfit(error) from None

    def _heard(self, event: tuple[float, Any]) -> None:
        key, *details = event[1]
        if flight := self.flights.get(key):
            flight.seen = Sighting(*details)

    def _remaining(self) -> int:
        """Runs that are waiting, plus tasks in flight."""
        return (
            sum(b.left for b in self.backlogs.values()) + len(self.flights) + len(self.watch.held)
        )

    def _look_around(self) -> None:
        tally = self.tally
        tally.waiting = self.cluster.tend(self._remaining())
        try:
            threads = self.client.nthreads()
        except OSError:
            return  # `tend` reports a lost scheduler
        tally.workers = sum(threads.values())
        tally.seconds_left = _seconds_left(list(self.backlogs.values()), self.flights, tally)
        for key, flight in list(self.flights.items()):
            seen = flight.seen
            gone = seen and seen.worker not in threads and not flight.future.done()
            if seen and gone and (flight.pinned or self.watch.matters(seen)):
                self.flights.pop(key).future.release()
                flight.backlog.give_back(flight.cells[flight.cells != seen.cell])
                if message := self.watch.cut_off(flight.backlog.experiment.name, seen):
                    self.collector.add_lost(flight.backlog, seen.cell, Status.FAILED, message)
        for worker in self.watch.fresh_workers(set(threads)):
            name, cell = self.watch.held.pop(0)
            self._submit(self.backlogs[name], np.array([cell]), worker)

    def _feed(self) -> None:
        # One task at work and one waiting on each worker, which hides the driver's pauses.
        workers = max(self.tally.workers, 2)
        while len(self.flights) < 2 * workers:
            waiting = [backlog for backlog in self.backlogs.values() if backlog.left]
            if not waiting:
                return
            # An early sample of each experiment gives the time left, and shows a broken one.
            begun = {id(flight.backlog) for flight in self.flights.values()}
            unknown = [
                b for b in waiting if not b.timed_runs and not b.failures and id(b) not in begun
            ]
            backlog = (unknown or waiting)[0]
            self._submit(backlog, backlog.take(workers))

    def _submit(self, backlog: Backlog, cells: Cells, worker: str | None = None) -> None:
        experiment, key = backlog.experiment, f"{self.name}-{next(self.numbers)}"
        limits = {phase: s + KILL_MARGIN for phase, s in allowances(experiment).items()}
        # As bytes, Dask does not search the task for futures and collections.
        task = pickle.dumps(Task(self.name, key, experiment.name, cells, limits))
        pin: dict[str, Any] = {"workers": [worker], "priority": 1} if worker else {}
        future = self.client.submit(solve_task, task, key=key, **pin)
        seen = Sighting(int(cells[0]), 0.0, worker, 0.0) if worker else None
        self.flights[key] = _Flight(backlog, cells, future, worker is not None, seen)
        assert self.client.loop
        self.client.loop.add_callback(self._fetch, key, future)

    async def _fetch(self, key: str, future: "Future[Any]") -> None:
        # Off the main thread: if a worker dies with the result, this waits for a replacement.
        try:
            answer = await self.client.gather(future, asynchronous=True)
        except (Exception, asyncio.CancelledError) as error:
            answer = error
        self.answers.put((key, answer))

    def _receive(self, timeout: float) -> None:
        with suppress(queue.Empty):
            while True:
                key, answer = self.answers.get(timeout=timeout)
                timeout = 0
                if flight := self.flights.pop(key, None):
                    flight.future.release()
                    self._accept(flight.backlog, flight.cells, answer)

    def _accept(self, backlog: Backlog, cells: Cells, answer: Any) -> None:
        if isinstance(answer, Outcome):
            backlog.give_back(cells[~np.isin(cells, answer.cells)])
            backlog.note_time(answer.cells.size, answer.seconds)
            self.collector.add(backlog, answer)
        elif isinstance(answer, tuple):
            cell, death = answer
            backlog.give_back(cells[cells != cell])
            status = Status.FAILED if death.message else Status.TIMEOUT
            self.collector.add_lost(backlog, cell, status, death.message or "")
        elif isinstance(answer, KilledWorker):
            suspect = backlog.experiment.name, int(cells[0])
            self.killings[suspect] += cells.size == 1
            if self.killings[suspect] >= _MOST_KILLINGS:
                message = "Every worker that took this run died, perhaps for want of memory"
                self.collector.add_lost(backlog, suspect[1], Status.FAILED, message)
            else:
                backlog.give_back(cells)
                backlog.start_small()
        elif answer is None or isinstance(answer, _PASSING):
            backlog.give_back(cells)
        else:
            raise _unfit(answer)


def _unfit(error: BaseException) -> ClusterError:
    if isinstance(error, UnfitWorker):
        return ClusterError(f"A worker cannot be used: {error}.")
    return ClusterError(
        f"A worker or the scheduler cannot run this sweep ({type(error).__name__}: {error}). "
        "Install the same version of bregsweep on all of them."
    )


def _seconds_left(
    backlogs: list[Backlog], flights: dict[str, _Flight], tally: Tally
) -> float | None:
    timed = [b for b in backlogs if b.timed_runs]
    if not timed or not tally.workers:
        return None
    usual = sum(b.total_seconds for b in timed) / sum(b.timed_runs for b in timed)

    def cost(backlog: Backlog) -> float:
        return backlog.total_seconds / backlog.timed_runs if backlog.timed_runs else usual

    work = sum(b.left * cost(b) for b in backlogs)
    work += sum(flight.cells.size * cost(flight.backlog) for flight in flights.values())
    return work / tally.workers
