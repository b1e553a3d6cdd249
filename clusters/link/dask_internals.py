"""All that we use of Dask beyond its documented interface, and a check that it is still there.

Most of it runs on an event loop, where a missing name would be a hang and not an error. Private
modules are imported where they are used, so that the check comes first.
"""

import functools
import socket
from collections.abc import Callable
from types import MethodType
from typing import Any, NamedTuple

import dask.config
from distributed import Client, Scheduler, Worker

from ...common.libraries import LibraryError, missing_names

TESTED = "2026.11.0"
USES = (
    "dask.config:defaults",
    "distributed.comm.addressing:get_address_host_port",
    "distributed.utils:LoopRunner asynchronous",
    "distributed.utils:LoopRunner.run_sync",
    "distributed.utils:get_ip",
    "distributed.utils:sync",
    "distributed.versions:get_versions",
    "distributed:Client.sync callback_timeout",
    "distributed:Scheduler.broadcast msg on_error",
    "distributed:Scheduler.client_send",
    "distributed:Scheduler.identity",
    "distributed:Scheduler.listen",
    "distributed:Scheduler.register_scheduler_plugin plugin name idempotent",
    "distributed:Scheduler.remove_plugin",
    "distributed:Scheduler.remove_worker stimulus_id expected",
    "distributed:Scheduler.start_http_server routes dashboard_address",
    "distributed:Worker.batched_send",
    "distributed:Worker.close executor_wait",
    "distributed:Worker.plugin_add name catch_errors",
    "distributed:Worker.plugin_remove",
    "distributed:Worker.start_http_server",
    "distributed.scheduler:WorkerState.has_what",
    "distributed.scheduler:WorkerState.last_seen",
    "distributed.scheduler:WorkerState.name",
    "distributed.scheduler:WorkerState.nthreads",
    "distributed.scheduler:WorkerState.processing",
    "distributed.scheduler:WorkerState.versions",
)


def unlike_tested(difference: str) -> LibraryError:
    return LibraryError(("distributed", "dask"), TESTED, difference)


@functools.cache
def check_dask() -> None:
    if missing := missing_names(USES):
        raise unlike_tested(f"it has changed {', '.join(missing)}")


def dask_version() -> str:
    """As a worker reports its own."""
    from distributed.versions import get_versions

    return str(get_versions()["packages"]["distributed"])


def config_defaults() -> dict[str, Any]:
    return dict(dask.config.merge(*dask.config.defaults))


def host_and_port(address: str) -> tuple[str, int]:
    from distributed.comm.addressing import get_address_host_port

    return get_address_host_port(address)


def own_ip_towards(address: str) -> str:
    from distributed.utils import get_ip

    return str(get_ip(host_and_port(address)[0]))


def loop_on_a_thread() -> Any:
    """It has `start`, `stop`, `run_sync` and `loop`."""
    from distributed.utils import LoopRunner

    return LoopRunner(asynchronous=False)


# The scheduler


class PrivateScheduler(Scheduler):
    """Serves no HTTP unless a dashboard was asked for."""

    def start_http_server(self, routes: Any, dashboard_address: Any, *args: Any, **kw: Any) -> None:
        if dashboard_address:
            Scheduler.start_http_server(self, routes, dashboard_address, *args, **kw)

    async def listen(self, *args: Any, **kwargs: Any) -> None:
        # On all interfaces Dask would advertise the one that faces the internet, which is the one
        # that compute nodes cannot reach.
        await Scheduler.listen(self, *args, default_host=socket.gethostname(), **kwargs)


class WorkerFacts(NamedTuple):
    """`is_busy` if it is computing, or holds a result not yet fetched."""

    name: str
    threads: int
    last_seen: float
    is_busy: bool


def workers_of(scheduler: Scheduler) -> dict[str, WorkerFacts]:
    """By address. Call this on the scheduler's loop."""
    return {
        address: WorkerFacts(
            str(one.name), one.nthreads, one.last_seen, bool(one.processing or one.has_what)
        )
        for address, one in scheduler.workers.items()
    }


def dask_version_of(scheduler: Scheduler, worker: str) -> str | None:
    found: str | None = scheduler.workers[worker].versions.get("packages", {}).get("distributed")
    return found


def add_handler(
    scheduler: Scheduler, name: str, handler: Callable[..., Any], *, answers: bool = True
) -> None:
    """One that does not answer is for `send_to_scheduler`. Each gets the scheduler first."""
    handlers = scheduler.handlers if answers else scheduler.stream_handlers
    handlers[name] = MethodType(handler, scheduler)


def plugin_of(server: Scheduler | Worker, name: str) -> object:
    return server.plugins.get(name)


def remove_plugin(scheduler: Scheduler, name: str, *, from_workers_too: bool) -> None:
    scheduler.remove_plugin(name)
    if from_workers_too:
        order = {"op": "plugin-remove", "name": name}
        scheduler.loop.add_callback(scheduler.broadcast, msg=order, on_error="ignore")


def send_event(scheduler: Scheduler, client: str, topic: str, event: Any) -> None:
    """Unlike `log_event`, this keeps no copy."""
    scheduler.client_send(client, {"op": "event", "topic": topic, "event": event})


async def drop_worker(scheduler: Scheduler, address: str) -> None:
    """Its tasks go to others, and are not blamed."""
    await scheduler.remove_worker(address, stimulus_id="silent", expected=True)


# A client


class ReconnectingClient(Client):
    """Not in `USES`: should Dask drop this method, ours is never called, and nothing breaks."""

    async def _ensure_connected(self, *args: Any, **kwargs: Any) -> None:
        try:
            await Client._ensure_connected(self, *args, **kwargs)
        except ValueError as error:
            # Tornado's error for a peer that hangs up before the TLS handshake, as a scheduler
            # does while it ends. Dask would stop reconnecting, and raise it on closing.
            raise ConnectionError(str(error)) from error


def ask(client: Any, handler: str, seconds: float, **arguments: Any) -> Any:
    return client.sync(getattr(client.scheduler, handler), callback_timeout=seconds, **arguments)


async def register_plugin(client: Any, name: str, pickled: bytes) -> None:
    await client.scheduler.register_scheduler_plugin(plugin=pickled, name=name, idempotent=True)


# A worker


class PrivateWorker(Worker):
    """Has one thread, serves no HTTP, and does not wait for its task when told to close.

    It has no memory limit and no nanny, because runs are carried out in a child process.
    """

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **{**options, "nthreads": 1, "memory_limit": 0})

    def start_http_server(self, *args: Any, **kwargs: Any) -> None:
        return

    async def close(self, *args: Any, **kwargs: Any) -> Any:
        return await super().close(*args, **{**kwargs, "executor_wait": False})


def send_to_scheduler(worker: Worker, handler: str, **arguments: Any) -> None:
    worker.loop.add_callback(worker.batched_send, {"op": handler, **arguments})


def ask_scheduler(worker: Worker, handler: str, **arguments: Any) -> Any:
    from distributed.utils import sync

    return sync(worker.loop, getattr(worker.scheduler, handler), **arguments)


def add_plugin(worker: Worker, name: str, plugin: object) -> None:
    from distributed.utils import sync

    sync(worker.loop, worker.plugin_add, plugin, name=name, catch_errors=False)
