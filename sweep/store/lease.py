"""A lock made of plain files, which a killed holder does not leave stuck.

A folder holds numbered claims, and the highest is in force. Its holder rewrites it every few
seconds. One that stops changing is taken over by creating the next number, which only one of
several contenders can do. No two clocks are compared.
"""

import itertools
import json
import os
import socket
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

import psutil

from ..errors import WriteError

_RENEWAL_SECONDS = 2.0
_SECONDS_TO_LAPSE = 30.0
_MOST_CLAIMS = 10
_CLAIM_BYTES = 512  # Always the same, so that a renewal needs no room on a full disk.


class Lease:
    """Entering raises BlockingIOError while another process holds it."""

    def __init__(self, store: Path, notice: Callable[[str], None]) -> None:
        self._store, self._notice = store, notice
        self._folder = store.parent / f".{store.name}.lease"
        self._holder: dict[str, Any] = {
            "place": _place(),
            "pid": os.getpid(),
            "born": _birth(os.getpid()),
        }
        self._released = threading.Event()

    def __enter__(self) -> Self:
        for _ in range(_MOST_CLAIMS):
            with suppress(FileExistsError, FileNotFoundError):  # Somebody else was quicker.
                self._claim()
                break
        else:
            self._claim()
        self._renewer = threading.Thread(target=self._renew, name="bregsweep-lease", daemon=True)
        self._renewer.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._released.set()
        self._renewer.join()
        with suppress(OSError):
            if self._is_ours():
                self._path.unlink()
                self._folder.rmdir()

    def confirm(self) -> None:
        """Call before writing: a driver that was suspended may have lost the store meanwhile."""
        if not self._is_ours():
            raise WriteError(
                f"{self._store}: this driver's lease is gone, so it stops writing. Another "
                "`bregsweep run` may have taken the store over while this one was suspended."
            )

    def _claim(self) -> None:
        self._folder.mkdir(exist_ok=True)
        self._holder["folder"] = self._folder.stat().st_ino
        numbers = self._numbers()
        if numbers:
            self._await_lapse(self._folder / str(numbers[-1]))
        self._path = self._folder / str(numbers[-1] + 1 if numbers else 1)
        self._write("xb", 0)
        for number in numbers:
            (self._folder / str(number)).unlink(missing_ok=True)

    def _numbers(self) -> list[int]:
        return sorted(int(path.name) for path in self._folder.iterdir() if path.name.isdecimal())

    def _await_lapse(self, claim: Path) -> None:
        content = claim.read_bytes()
        holder = _parsed(content)
        if holder.get("place") == self._holder["place"]:
            is_copy = holder["folder"] != self._holder["folder"]
            if _birth(holder["pid"]) == holder["born"] and not is_copy:
                raise BlockingIOError
            return
        self._notice(
            f"A driver on another machine had this store. Waiting up to {_SECONDS_TO_LAPSE:g} s "
            "to see whether it is still at work."
        )
        deadline = time.monotonic() + _SECONDS_TO_LAPSE
        while time.monotonic() < deadline:
            time.sleep(_RENEWAL_SECONDS / 4)
            if claim.read_bytes() != content:
                raise BlockingIOError

    def _write(self, mode: str, count: int) -> None:
        with self._path.open(mode) as file:
            file.write(json.dumps(self._holder | {"count": count}).encode().ljust(_CLAIM_BYTES))

    def _is_ours(self) -> bool:
        try:
            is_highest = self._numbers()[-1:] == [int(self._path.name)]
            return is_highest and self._holder.items() <= _parsed(self._path.read_bytes()).items()
        except FileNotFoundError:
            return False

    def _renew(self) -> None:
        for count in itertools.count(1):
            if self._released.wait(_RENEWAL_SECONDS):
                return
            with suppress(OSError):
                if self._is_ours():
                    self._write("r+b", count)


def _parsed(content: bytes) -> dict[str, Any]:
    with suppress(ValueError, TypeError, KeyError):
        found = json.loads(content)
        return {key: found[key] for key in ("place", "born", "folder")} | {"pid": int(found["pid"])}
    return {}


def _place() -> str:
    """Within one place a process id tells whether the holder lives."""
    try:
        boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
        return f"{socket.gethostname()} {boot} {os.readlink('/proc/self/ns/pid')}"
    except OSError:
        return socket.gethostname()


def _birth(pid: int) -> str | None:
    """What tells a living process from an earlier one with its id, whatever the clock does."""
    with suppress(OSError):
        state, *fields = Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
        return None if state == "Z" else fields[18]
    return "" if psutil.pid_exists(pid) else None
