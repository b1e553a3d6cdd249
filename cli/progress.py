"""A progress bar on a terminal, and plain lines anywhere else."""

import time
from contextlib import suppress
from typing import Self

from rich.progress import BarColumn, Progress, TextColumn

from ..common.words import counted
from ..sweep.progress import Listener, Tally
from .messages import console, printable, say


def _duration(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


def _describe(tally: Tally, quiet_for: float) -> str:
    parts = [f"{tally.done:,}/{tally.total:,} runs"]
    if tally.failed:
        parts.append(f"{tally.failed:,} failed")
    if tally.done < tally.total:
        if tally.waiting:
            parts.append(tally.waiting)
        elif tally.compiling:
            shown, rest = tally.compiling[:2], len(tally.compiling[2:])
            parts.append(
                f"compiling {' and '.join(shown)}" + (f" (and {rest} more)" if rest else "")
            )
        elif tally.seconds_left is not None and quiet_for < max(3.0, tally.seconds_left):
            parts += [
                counted(tally.workers, "worker"),
                f"about {_duration(tally.seconds_left)} left",
            ]
        else:
            parts.append(
                f"{counted(tally.workers, 'worker')} at work" if tally.workers else "starting"
            )
    return printable(", ".join(parts))


class Display(Listener):
    def __init__(self) -> None:
        self._bar: Progress | None = None
        self._began = self._printed = time.monotonic()
        self._last_result = 0, self._began
        self._state: tuple[str | None, bool] = None, False

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar:
            with suppress(OSError):  # The terminal has hung up.
                self._bar.stop()

    def started(self, to_do: int, in_spec: int, cluster: str) -> None:
        if not to_do:
            say(f"Nothing to do: all {counted(in_spec, 'run')} are already stored.")
            return
        stored = f" ({in_spec - to_do:,} already stored)" if to_do < in_spec else ""
        say(f"{counted(to_do, 'run')} to do{stored}, on {cluster}.")
        if console.is_terminal:
            text = TextColumn("{task.description}", markup=False)
            self._bar = Progress(BarColumn(20), text, console=console, refresh_per_second=4)
            self._bar.add_task("starting", total=to_do)
            self._bar.start()

    def advanced(self, tally: Tally) -> None:
        now = time.monotonic()
        if tally.done != self._last_result[0]:
            self._last_result = tally.done, now
        text = _describe(tally, now - self._last_result[1])
        if self._bar:
            self._bar.update(self._bar.task_ids[0], completed=tally.done, description=text)
            return
        # Lines thin out as time passes, so that the log of a week's sweep stays short.
        pause = min(max(5.0, 0.1 * (now - self._began)), 300.0)
        state = tally.waiting, tally.done == tally.total
        news = state != self._state and (state[1] or (tally.waiting and now - self._printed > 2))
        if news or now - self._printed >= pause:
            with suppress(OSError):
                say(f"[{_duration(now - self._began)}] {text}")
            self._printed, self._state = now, state

    def notice(self, text: str) -> None:
        with suppress(OSError):
            say(text, "yellow")
