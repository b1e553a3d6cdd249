"""`python -m benchmarks [NAME ...]` prints each figure beside its target."""

import os
import sys
import tempfile
import time
import traceback
from pathlib import Path

from bregsweep.common.threads import ONE_THREAD

os.environ.update(ONE_THREAD)  # before NumPy loads: every figure is for one thread

from bregsweep.sweep.provenance import environment

from . import (
    blocks,
    bundled,
    compiling,
    estimating,
    greed,
    kills,
    large,
    own_code,
    predictions,
    scale,
    steps,
    updating,
    workers,
)

BENCHMARKS = {
    "steps": steps.measure,
    "own": own_code.measure,
    "large": large.measure,
    "greed": greed.measure,
    "blocks": blocks.measure,
    "unknowns": blocks.million,
    "quick": compiling.measure,
    "paper": bundled.paper,
    "tiny": scale.tiny,
    "workers": workers.real,
    "simulated": workers.simulated,
    "million": scale.million,
    "edit": updating.edit,
    "update": updating.million,
    "sparse": scale.sparse_file,
    "iterates": scale.iterates,
    "field": bundled.field,
    "predictions": predictions.measure,
    "estimate": estimating.measure,
    "kills": kills.measure,
}


def completes(name: str) -> bool:
    """An error in one benchmark should not cost the hour that the others take."""
    print(f"\n{name}", flush=True)
    began = time.monotonic()
    try:
        with tempfile.TemporaryDirectory() as folder:
            BENCHMARKS[name](Path(folder))
    except Exception:
        traceback.print_exc()
        return False
    print(f"  ({time.monotonic() - began:.0f} s)", flush=True)
    return True


if __name__ == "__main__":
    names = sys.argv[1:] or list(BENCHMARKS)
    if not set(names) <= BENCHMARKS.keys():
        sys.exit(f"Choose from: {', '.join(BENCHMARKS)}")
    print(", ".join(f"{key} {value}" for key, value in environment().items()))
    if failed := [name for name in names if not completes(name)]:
        sys.exit(f"\nFailed: {', '.join(failed)}")
