"""The scheduler's end of a line. It never waits for a worker, and need not be able to reach one."""

import asyncio
import itertools
from collections.abc import Callable
from types import MethodType
from typing import Any

from distributed import Scheduler, SchedulerPlugin
from distributed.versions import get_versions

# What a message to the driver is: an errand's answer or its news, the workers, or a bad one.
ANSWER, NEWS, ROSTER, UNFIT = range(4)
FORWARD = "bregsweep-forward"

# Runs are in child processes, so a worker's heartbeat stops only with its job or its network.
_SECONDS_OF_SILENCE = 30
_TICK_SECONDS = 0.1
_TICKS_A_LOOK = 20

# By line. A driver that holds its scheduler is spared sending every result to itself.
local_inboxes: dict[str, Callable[[Any], None]] = {}


def dask_version() -> str:
    return str(get_versions()["packages"]["distributed"])


class Relay(SchedulerPlugin):
    """Hands `cargo` to the workers that ask for it, and their messages to one client.

    With `owns_workers` it also drops those that fall silent, so that their tasks go to others.
    """

    def __init__(self, name: str, client: str, cargo: bytes, owns_workers: bool) -> None:
        self.name, self.client, self.cargo, self.owns_workers = name, client, cargo, owns_workers
        self.dask_version = dask_version()

    def start(self, scheduler: Scheduler) -> None:  # type: ignore[override]
        self.scheduler, self.changed = scheduler, True
        self.looks: dict[tuple[str, float], int] = {}  # that found this to be the last heartbeat
        # These stay for good: a late message with an unknown name would close its connection.
        scheduler.stream_handlers[FORWARD] = MethodType(_forward, scheduler)
        scheduler.handlers["bregsweep_cargo"] = MethodType(_cargo, scheduler)
        scheduler.handlers["bregsweep_dismiss"] = MethodType(_dismiss, scheduler)
        self._check_version("The scheduler", dask_version())
        for worker in scheduler.workers:
            self.add_worker(scheduler, worker)
        self.watching = asyncio.create_task(self._watch())

    def tell(self, *message: Any) -> None:
        if put := local_inboxes.get(self.name):
            put(message)
        else:
            event = {"op": "event", "topic": self.name, "event": message}
            self.scheduler.client_send(self.client, event)

    def add_worker(self, scheduler: Scheduler, worker: str) -> None:
        self.changed = True
        packages = scheduler.workers[worker].versions.get("packages", {})
        self._check_version(f"The worker {worker}", packages.get("distributed"))

    def remove_worker(self, scheduler: Scheduler, worker: str, **_: Any) -> None:
        self.changed = True

    def remove_client(self, scheduler: Scheduler, client: str) -> None:
        if client == self.client:
            self.dismiss()

    async def close(self) -> None:
        self.watching.cancel()

    def dismiss(self) -> None:
        self.watching.cancel()
        self.scheduler.remove_plugin(self.name)
        if not self.owns_workers:  # They live on, and must end their solving processes.
            order = {"op": "plugin-remove", "name": self.name}
            self.scheduler.loop.add_callback(self.scheduler.broadcast, msg=order, on_error="ignore")

    def _check_version(self, who: str, found: str | None) -> None:
        if found != self.dask_version:
            self.tell(
                UNFIT,
                f"{who} cannot be used: it has Dask {found}, and the driver has Dask "
                f"{self.dask_version}. Install the same version of dask and distributed on both.",
            )

    async def _watch(self) -> None:
        for tick in itertools.count():
            await asyncio.sleep(_TICK_SECONDS)
            is_due = tick % _TICKS_A_LOOK == 0
            silenced = await self._drop_the_silent() if is_due and self.owns_workers else []
            if is_due or self.changed:
                threads = {name: one.nthreads for name, one in self.scheduler.workers.items()}
                self.tell(ROSTER, threads, silenced)
                self.changed = False

    async def _drop_the_silent(self) -> list[str]:
        """Counts looks, not the clock, so that our own pause is not held against the workers."""
        before, self.looks = self.looks, {}
        for address, worker in self.scheduler.workers.items():
            self.looks[address, worker.last_seen] = before.get((address, worker.last_seen), 0) + 1
        # Dask spaces heartbeats out to 200 a second in all.
        borne = max(_SECONDS_OF_SILENCE, len(self.looks) / 50) / (_TICK_SECONDS * _TICKS_A_LOOK)
        silent = [address for (address, _), looks in self.looks.items() if looks > borne]
        for address in silent:
            await self.scheduler.remove_worker(address, stimulus_id="silent", expected=True)
        return silent


def _relay(scheduler: Scheduler, line: str) -> Relay | None:
    relay = scheduler.plugins.get(line)
    return relay if isinstance(relay, Relay) else None


def _forward(scheduler: Scheduler, line: str, message: Any, **_: Any) -> None:
    if relay := _relay(scheduler, line):
        relay.tell(*message)


def _cargo(scheduler: Scheduler, line: str) -> bytes | None:
    relay = _relay(scheduler, line)
    return relay.cargo if relay else None


def _dismiss(scheduler: Scheduler, line: str) -> None:
    if relay := _relay(scheduler, line):
        relay.dismiss()
