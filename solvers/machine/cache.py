"""A disk cache for machine code that any number of processes and CPUs can share.

Numba's own cache keeps an index per function, which concurrent writers corrupt, and watches
only the function's own file. Here an entry is one file, renamed into place, whose name covers
the source of all the solvers, the argument types, the CPU and the compiler.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import sys
import tempfile
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core import compiler, serialize
from numba.core.caching import NullCache


@functools.cache
def _folders() -> list[Path]:
    """Where entries are looked for. A read-only folder, as in an image, may still hold some."""
    digest = hashlib.sha256(f"{sys.version} {numba.__version__} {np.__version__}".encode())
    for source in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(source.read_bytes())
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    candidates = [
        Path(os.environ.get("NUMBA_CACHE_DIR") or home, "bregsweep"),
        Path(tempfile.gettempdir(), f"bregsweep-cache-{os.getuid()}"),
    ]
    folders = []
    for candidate in candidates:
        with contextlib.suppress(OSError):
            candidate.mkdir(mode=0o700, parents=True, exist_ok=True)
            # Entries are code, so a folder that another user planted is not to be read.
            if candidate.stat().st_uid == os.getuid():
                folders.append(candidate / digest.hexdigest()[:16])
                if _takes_files(folders[-1]):
                    break
    return folders


def _takes_files(folder: Path) -> bool:
    try:
        folder.mkdir(exist_ok=True)
        with tempfile.TemporaryFile(dir=folder, buffering=0) as probe:
            probe.write(b"a full quota shows only now")
    except OSError:
        return False
    return True


def writable_folder() -> Path | None:
    """Where new entries go, if anywhere."""
    return next(filter(_takes_files, _folders()), None)


def _entries(key: object, context: Any) -> list[Path]:
    name = hashlib.sha256(repr((key, context.codegen().magic_tuple())).encode()).hexdigest()[:32]
    return [folder / name for folder in _folders()]


def load_entry(key: object, context: Any) -> Any:
    """What was saved under `key` for this CPU, or None. Any trouble only costs a compilation."""
    for entry in _entries(key, context):
        try:
            stored = entry.read_bytes()
        except OSError:
            continue
        checksum, payload = stored[:32], stored[32:]
        if hashlib.sha256(payload).digest() == checksum:
            return pickle.loads(payload)
    return None


def save_entry(key: object, context: Any, value: Any) -> None:
    for entry in _entries(key, context)[-1:]:
        payload = serialize.dumps(value)
        draft = entry.with_suffix(f".{os.urandom(8).hex()}")
        with contextlib.suppress(OSError):
            try:
                draft.write_bytes(hashlib.sha256(payload).digest() + payload)
                draft.replace(entry)
            finally:
                draft.unlink(missing_ok=True)


class SharedCache(NullCache):  # type: ignore[misc]
    """The cache of one compiled function."""

    def __init__(self, name: str) -> None:
        self._name = name

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        # Numba's cache would first load all of the compiler, which this code does not need.
        state = load_entry((self._name, str(sig)), target_context)
        return state and compiler.CompileResult._rebuild(target_context, *state)

    def save_overload(self, sig: Any, cres: Any) -> None:
        if not cres.library.has_dynamic_globals:
            save_entry((self._name, str(sig)), cres.target_context, cres._reduce())
