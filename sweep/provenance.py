"""Which code made a result, and on what."""

import functools
import hashlib
import json
import platform
import zlib
from collections.abc import Mapping
from datetime import UTC, datetime
from importlib.metadata import version
from pathlib import Path
from typing import Any


@functools.cache
def release() -> dict[str, str]:
    """The version, and a hash of the source that computes results: one version has many states."""
    digest, root = hashlib.sha256(), Path(__file__).parents[1]
    for part in "solvers", "sweep":
        for file in sorted((root / part).rglob("*.py")):
            digest.update(file.read_bytes())
    return {"bregsweep": version("bregsweep"), "source": digest.hexdigest()[:12]}


def describe_release(found: Mapping[str, Any]) -> str:
    return f"bregsweep {found['bregsweep']} (source {found['source']})"


def environment() -> dict[str, Any]:
    """Everything about this process that may change the last bits of a result."""
    cpu = platform.processor() or platform.machine()
    if (info := Path("/proc/cpuinfo")).exists():
        with info.open() as lines:
            cpu = next((x.split(":")[1].strip() for x in lines if x.startswith("model name")), cpu)
    libraries = {name: version(name) for name in ("numpy", "scipy", "numba")}
    system = f"{platform.system()} {platform.machine()}"
    return {**release(), "python": platform.python_version(), **libraries, "cpu": cpu, "os": system}


def key_of(record: object) -> int:
    """A positive 31-bit number that depends on the record alone, not on the order of runs."""
    return zlib.crc32(json.dumps(record, sort_keys=True).encode()) >> 1 or 1


def now() -> str:
    return datetime.now(UTC).isoformat(timespec="seconds")
