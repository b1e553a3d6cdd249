"""Where machine code is kept: a folder for each version of the solvers, Python and Numba."""

import contextlib
import functools
import hashlib
import os
import shutil
import sys
import tempfile
import time
from pathlib import Path

import numba
import numpy as np

_DIGITS = 16
_DAY = 86_400.0
# Other versions go once they have been idle this long, or for a day if many are newer.
_LONGEST_IDLE, _MOST_VERSIONS = 30 * _DAY, 8


@functools.cache
def folders() -> list[Path]:
    """Where entries are looked for. A read-only folder, as in an image, may still hold some."""
    digest = hashlib.sha256(f"{sys.version} {numba.__version__} {np.__version__}".encode())
    for source in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(source.read_bytes())
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    candidates = [
        Path(os.environ.get("NUMBA_CACHE_DIR") or home, "bregsweep"),
        Path(tempfile.gettempdir(), f"bregsweep-cache-{os.getuid()}"),
    ]
    found = []
    for candidate in candidates:
        with contextlib.suppress(OSError):
            candidate.mkdir(mode=0o700, parents=True, exist_ok=True)
            # Entries are code, so a folder that another user planted is not to be read.
            if candidate.stat().st_uid == os.getuid():
                found.append(candidate / digest.hexdigest()[:_DIGITS])
                if not found[-1].exists():
                    _make_room(candidate)
                if _takes_files(found[-1]):
                    os.utime(found[-1])  # marks it as in use
                    break
    return found


def writable_folder() -> Path | None:
    """Where new entries go, if anywhere."""
    return next(filter(_takes_files, folders()), None)


def _takes_files(folder: Path) -> bool:
    try:
        folder.mkdir(exist_ok=True)
        with tempfile.TemporaryFile(dir=folder, buffering=0) as probe:
            probe.write(b"a full quota shows only now")
    except OSError:
        return False
    return True


def _make_room(parent: Path) -> None:
    """Remove idle versions. Should one be in use after all, its process only compiles again."""
    idle = {}
    for version in parent.glob("[0-9a-f]" * _DIGITS):
        with contextlib.suppress(OSError):
            idle[version] = time.time() - version.stat().st_mtime
    for newer, version in enumerate(sorted(idle, key=idle.__getitem__), 1):
        if idle[version] > (_LONGEST_IDLE if newer < _MOST_VERSIONS else _DAY):
            shutil.rmtree(version, ignore_errors=True)
