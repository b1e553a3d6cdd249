"""What users of release def2515 hold: a script, and a store with its spec and their own code.

That release made script.json and own.zarr.zip. They are never to be made again.
"""

import json
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from support.sweeps import bregsweep, load


@pytest.fixture
def folder(tmp_path, monkeypatch):
    shutil.copytree(Path(__file__).with_name("def2515"), tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_its_script_gives_the_same_numbers(folder):
    printed = json.loads(subprocess.check_output([sys.executable, "script.py"]))
    expected = json.loads(Path("script.json").read_text())
    assert printed.keys() == expected.keys()
    for name, values in expected.items():
        np.testing.assert_allclose(printed[name], values, rtol=1e-9, atol=1e-12, err_msg=name)


def test_its_store_opens_whole_and_extends_and_its_spec_gives_the_same_runs(folder):
    with zipfile.ZipFile("own.zarr.zip") as archive:
        archive.extractall()
    before = {name: load("own.zarr", name) for name in ("family", "rules", "functions")}
    bregsweep("rates", "own.zarr")
    spec = Path("own.toml")
    spec.write_text(spec.read_text().replace("seeds = 2", "seeds = 3"))
    assert "16 runs to do" in bregsweep("run", spec, "--workers", 1)
    bregsweep("run", spec, "-o", "fresh.zarr", "--workers", 1)
    bregsweep("report", "own.zarr")

    for name, old in before.items():
        grown, fresh = load("own.zarr", name), load("fresh.zarr", name)
        xr.testing.assert_equal(grown.isel(seed=[0, 1])[list(old.data_vars)], old)
        assert grown.status.all()
        assert (grown.total_seconds.notnull() == (grown.seed == 2)).all()
        for variable in "status", "iterations", "residual", "error", "decay_measured":
            np.testing.assert_allclose(fresh[variable], grown[variable], rtol=1e-7)
        np.testing.assert_allclose(fresh.residual_curve, grown.residual_curve, rtol=1e-6)
    assert load("own.zarr", "functions").compiled.sel(seed=2).all()
    assert load("own.zarr", "family").compiled_.sel(seed=2).all()
