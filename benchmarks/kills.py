"""The long form of the tests that kill: a growing sweep survives 100 of them."""

import sys
from pathlib import Path

import numpy as np

from .measuring import show

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from support.sweeps import TINY, assert_same, bregsweep, kill_at_random, load, start, write_spec

_KILLS = 100
_SEEDS_A_ROUND = 500


def measure(folder: Path) -> None:
    rng, store, spec = np.random.default_rng(0), folder / "killed.zarr", folder / "spec.toml"
    kills, seeds, snapshots = 0, 0, []
    while kills < _KILLS:
        seeds += _SEEDS_A_ROUND
        write_spec(spec, **TINY, seeds=seeds, sigma=[0.5, 1, 2][: 1 + kills // 40])
        process = start("run", spec, "-o", store, "--workers", 2)
        kills += kill_at_random(
            process, store, rng, ("growth", "flush", "worker", "driver")[kills % 4]
        )
        process.communicate()
        if kills % 10 == 0:
            snapshots.append(load(store)[["status", "residual", "seconds", "decay_measured"]])
    bregsweep("run", spec, "-o", store)
    bregsweep("run", spec, "-o", folder / "undisturbed.zarr")
    resumed, undisturbed = load(store), load(folder / "undisturbed.zarr")
    assert resumed.status.all()
    for stored in *snapshots, resumed:
        assert_same(stored, undisturbed)
    show(f"kills survived, {resumed.status.size:,} runs equal bit for bit", kills, "", least=_KILLS)
