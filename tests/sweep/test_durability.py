"""The order of writes, and a fault at any one of them."""

import itertools
import os
import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest
import zarr

from bregsweep.sweep.errors import WriteError
from bregsweep.sweep.store import durable
from support.disk import full_after
from support.inline import fill
from support.sweeps import TINY, assert_same, load

BEFORE = {"e": TINY | {"solver": "nbk", "seeds": 2}}
AFTER = {"e": TINY | {"solver": ["nbk", "max_sample"], "seeds": 3}, "f": TINY | {"solver": "nbk"}}


def test_data_and_its_folders_are_synced_before_the_status(tmp_path, monkeypatch):
    events, fsync, replace = [], os.fsync, Path.replace
    monkeypatch.setattr(os, "fsync", lambda fd: (events.append(os.fstat(fd).st_ino), fsync(fd)))
    monkeypatch.setattr(Path, "replace", lambda old, new: (events.append(new), replace(old, new)))
    fill(tmp_path / "s.zarr", BEFORE)
    chunks = [e for e in events if isinstance(e, Path) and e.name.startswith("c.0.0")]
    assert len(chunks) > 10
    assert chunks[-1].parent.name == "status"
    for chunk in chunks:
        renamed = events.index(chunk)
        assert events[renamed - 1] == chunk.stat().st_ino
        until = events.index(chunks[-1]) if chunk != chunks[-1] else None
        assert chunk.parent.stat().st_ino in events[renamed:until]


@pytest.mark.slow
def test_a_fault_at_any_write_of_a_growth_leaves_a_store_that_opens_and_resumes(tmp_path):
    start, store = tmp_path / "start.zarr", tmp_path / "s.zarr"
    fill(start, BEFORE)
    fill(tmp_path / "whole.zarr", AFTER)
    whole = load(tmp_path / "whole.zarr")
    for fatal in itertools.count(0, 23):
        shutil.rmtree(store, ignore_errors=True)
        shutil.copytree(start, store)
        with full_after(fatal):
            try:
                fill(store, AFTER)
                break
            except WriteError:
                pass
        torn = load(store)
        assert np.count_nonzero(torn.status) >= 2
        assert_same(torn, whole if "sample_size" in torn.dims else whole.isel(sample_size=0))
        fill(store, BEFORE if fatal % 2 else AFTER)
        assert not list(store.rglob(f"*{durable.DRAFT}"))
        fill(store, AFTER)
        assert load(store).status.all()
        assert_same(load(store), whole)
    assert fatal > 100


@pytest.mark.slow
def test_an_array_that_another_program_encoded_anew_still_grows(tmp_path):
    store = tmp_path / "s.zarr"
    fill(store, BEFORE)
    old = zarr.open_array(store / "e/residual")
    values, keys = old[...], ("chunks", "fill_value")
    options = {key: getattr(old, key) for key in keys} | {"attributes": old.attrs.asdict()}
    names = old.metadata.dimension_names
    zarr.create_array(
        store / "e/residual", data=values, dimension_names=names, overwrite=True, **options
    )
    with warnings.catch_warnings(action="ignore"):
        zarr.consolidate_metadata(store)
    for path in store, tmp_path / "whole.zarr":
        fill(path, {"e": BEFORE["e"] | {"seeds": 5}})
    assert "zstd" in (store / "e/residual/zarr.json").read_text()
    assert load(store).status.all()
    assert_same(load(store), load(tmp_path / "whole.zarr"))
