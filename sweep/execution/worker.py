"""The Dask worker's side: it keeps a solving process, and survives whatever happens there."""

import contextlib
import math
import mmap
import os
import pickle
import queue
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from multiprocessing import Pipe
from typing import Any

import psutil
from distributed import Worker, WorkerPlugin, get_worker

from ...common.threads import ONE_THREAD
from ..provenance import describe_release, release
from .messages import Cells, Outcome, Phase, Slot

_POLL_SECONDS = 0.1
_HEARTBEAT_SECONDS = 2.0


class UnfitWorker(RuntimeError):
    """This worker cannot compute for this sweep, whatever the run."""


@dataclass
class Death:
    """The end of a solving process, at a position in its batch."""

    position: int
    message: str | None  # None if it was killed for overstaying the timeout


@dataclass(frozen=True)
class Task:
    sweep: str
    key: str
    experiment: str
    cells: Cells
    kill_after: dict[Phase, float]


class _Child:
    def __init__(self) -> None:
        self.channel, theirs = Pipe()
        with tempfile.TemporaryFile() as shared, theirs:
            shared.truncate(8 * len(Slot))
            self.slots = memoryview(mmap.mmap(shared.fileno(), 0)).cast("q")
            descriptors = theirs.fileno(), shared.fileno()
            # -P keeps a user's sweep.py or random.py in the working directory out of the way.
            command = [sys.executable, "-P", "-m", f"{__package__}.child"]
            self.process = subprocess.Popen(
                [*command, *map(str, descriptors), str(os.getpid())],
                stdin=subprocess.DEVNULL,
                pass_fds=descriptors,
                env=os.environ | ONE_THREAD,
                process_group=0,
            )
        self.environment: dict[str, Any] = {}

    def greet(self, expected: dict[str, str], plan: bytes) -> bool:
        """Check the version, then hand over the plan. False if the process has died."""
        try:
            self.environment = self.channel.recv()
            check_release(expected, self.environment)
            self.channel.send_bytes(plan)
        except (EOFError, OSError):
            return False
        return True

    def solve(self, task: Task, cells: Cells, heartbeat: Callable[[int, float], None]) -> Any:
        """An Outcome, or a Death."""
        position, phase, in_run, in_phase, beats = -1, -1, 0.0, 0.0, 0
        self.slots[Slot.POSITION] = 0
        with contextlib.suppress(EOFError, OSError):
            self.channel.send((task.experiment, cells))
            checked = time.monotonic()
            while not self.channel.poll(_POLL_SECONDS):
                passed, checked = time.monotonic() - checked, time.monotonic()
                if self.process.poll() is not None:
                    raise EOFError
                if self.slots[Slot.POSITION] != position:
                    position, in_run, in_phase, beats = self.slots[Slot.POSITION], 0.0, 0.0, 0
                if self.slots[Slot.PHASE] != phase:
                    phase, in_phase = self.slots[Slot.PHASE], 0.0
                in_run += passed
                in_phase += 0 if self.slots[Slot.COMPILING] else passed
                if in_phase > task.kill_after.get(Phase(phase), math.inf):
                    self.end()
                    return Death(position, None)
                if in_run > (beats + 1) * _HEARTBEAT_SECONDS:
                    beats += 1
                    heartbeat(int(cells[position]), in_run)
            return self.channel.recv()
        return Death(self.slots[Slot.POSITION], self.end())

    def end(self) -> str:
        """Make sure that the process is gone, and say how it went."""
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.process.wait(0.05)
        self.process.kill()
        code = self.process.wait()
        if code == -signal.SIGKILL:
            return "The process was killed (SIGKILL), most likely for want of memory"
        if code < 0:
            return f"The process crashed: {signal.strsignal(-code)} ({signal.Signals(-code).name})"
        return f"The process exited with code {code}"


def check_release(expected: dict[str, str], found: dict[str, Any] | None = None) -> None:
    found = found or release()
    if any(found[name] != value for name, value in expected.items()):
        raise UnfitWorker(
            f"it has {describe_release(found)}, and the driver has another version, "
            f"{describe_release(expected)}. Install the same one on both"
        )


class SweepPlugin(WorkerPlugin):
    """Brings the plan and its data to each worker once, and owns that worker's children."""

    def __init__(self, name: str, plan: bytes) -> None:
        self.name, self.plan, self.release = name, plan, release()

    def setup(self, worker: Worker) -> None:
        self.closed = False
        self.children: set[_Child] = set()
        self.idle: queue.SimpleQueue[_Child] = queue.SimpleQueue()
        # A child dies with the thread that started it, so that thread must live long.
        self.starter = ThreadPoolExecutor(1)
        self.idle.put(self._start())

    def teardown(self, worker: Worker) -> None:
        self.closed = True
        for child in list(self.children):
            child.process.kill()
            child.process.wait()
        self.starter.shutdown(wait=False)

    def _start(self) -> _Child:
        child = self.starter.submit(_Child).result()
        self.children.add(child)
        return child

    def _ready_child(self) -> _Child:
        for _ in range(5):
            try:
                child = self.idle.get_nowait()
            except queue.Empty:
                child = self._start()
            if child.environment or child.greet(self.release, self.plan):
                return child
            self.children.discard(child)
            cause = child.end()
        raise UnfitWorker(f"its solving process does not start. {cause}; see the worker's log")

    def _attempt(self, task: Task, cells: Cells, worker: Worker) -> Any:
        def heartbeat(cell: int, seconds: float) -> None:
            age = time.time() - psutil.Process().create_time()
            worker.log_event(task.sweep, (task.key, cell, seconds, worker.address, age))

        child = self._ready_child()
        answer = child.solve(task, cells, heartbeat)
        if isinstance(answer, Death):
            self.children.discard(child)
        else:
            answer.environment = child.environment
            self.idle.put(child)
        return answer

    def solve(self, task: Task, worker: Worker) -> Outcome | tuple[int, Death] | None:
        """The outcome; or a cell that ends every process that runs it; or None, on closing."""
        cells = task.cells
        # The first death may be somebody's kill -9, so the run gets a second try, alone.
        for _ in range(2):
            answer = self._attempt(task, cells, worker)
            if self.closed or isinstance(answer, Outcome):
                return None if self.closed else answer
            cells = cells[answer.position : answer.position + 1]
            if answer.message is None:
                break
        return int(cells[0]), answer


def solve_task(pickled: bytes) -> Outcome | tuple[int, Death] | None:
    """The Dask task."""
    worker, task = get_worker(), pickle.loads(pickled)
    plugin = worker.plugins.get(task.sweep)
    if not isinstance(plugin, SweepPlugin) or plugin.closed:
        time.sleep(0.2)
        return None
    try:
        return plugin.solve(task, worker)
    except (OSError, RuntimeError) as error:
        if plugin.closed:
            return None
        raise UnfitWorker(str(error)) from None
