"""Batches that grow with the cluster, and answers on their way to the driver."""

import math
import subprocess
import sys

import numpy as np
import pytest

from bregsweep.clusters.link import packing
from bregsweep.sweep.execution.backlog import Backlog
from bregsweep.sweep.execution.limits import batch_seconds
from bregsweep.sweep.spec.checking import check_spec
from bregsweep.sweep.spec.source import read_source
from support.sweeps import TINY


@pytest.mark.parametrize(
    ("workers", "walltime", "seconds"),
    [(2, math.inf, 0.5), (100, math.inf, 4), (100_000, math.inf, 30), (1000, 600, 12)],
)
def test_batches_lengthen_within_the_documented_bounds(workers, walltime, seconds):
    assert batch_seconds(workers, walltime) == seconds


def test_many_workers_get_every_run_once_in_few_batches():
    (experiment,) = check_spec(
        read_source(TINY | {"solver": "nbk", "seeds": 2_000_000})
    ).experiments
    backlog = Backlog(experiment, np.ones(experiment.shape, bool), experiment.shape)
    batches = []
    while backlog.left:
        batches.append(backlog.take(100, 4.0))
        backlog.note_time(batches[-1].size, 0.01 * batches[-1].size)
    assert np.array_equal(np.sort(np.concatenate(batches)), np.arange(2_000_000))
    assert max(map(len, batches)) == pytest.approx(400, abs=1)
    assert len(batches) < 1.2 * 2_000_000 / 400


@pytest.mark.parametrize("length", [0, 1, 7, 1000, 1003])
def test_an_answer_survives_packing_into_several_frames(monkeypatch, length):
    monkeypatch.setattr(packing, "_FRAME_BYTES", 256)
    answer = {"text": "λ" * length, "numbers": np.random.default_rng(0).random(length)}
    np.testing.assert_equal(packing.unpack(packing.pack(answer)), answer)


def test_a_dask_worker_leaves_the_heavy_libraries_to_its_child():
    script = "import sys, bregsweep.sweep.execution.worker; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"numba", "scipy", "xarray", "zarr"} & set(loaded)
