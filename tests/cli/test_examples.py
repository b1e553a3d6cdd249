"""The examples and the manual's code, from outside the checkout."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from support.sweeps import bregsweep, load

ROOT = Path(__file__).parents[2]


def sweep(spec):
    """A second worker would only add its start-up, since other tests keep the cores busy."""
    return bregsweep("run", spec, "--workers", 1)


@pytest.fixture
def copy(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda name: shutil.copytree(ROOT / "examples" / name, tmp_path / "a folder")


@pytest.mark.slow
def test_the_row_rule_goes_through_run_and_report(copy):
    folder = copy("row_rule")
    assert len((folder / "rule.py").read_text().splitlines()) <= 20
    sweep(folder / "power.toml")
    bregsweep("report", "power.zarr")
    assert "<td>by_power</td>" in Path("power-report/index.html").read_text()
    assert load("power.zarr", "simplex").compiled.all()
    steps = load("power.zarr", "simplex").iterations.median("seed").squeeze()
    own = steps.sel(solver="rule.py:by_power", power=2)
    assert float(own) == pytest.approx(float(steps.sel(solver="grnbk", power=2)), rel=0.3)


@pytest.mark.slow
def test_the_steps_go_through_run_and_report_compiled(copy):
    assert "runs as Python" not in sweep(copy("own_step") / "methods.toml")
    bregsweep("report", "methods.zarr")
    assert "<td>greedy+HeavyBall</td>" in Path("methods-report/index.html").read_text()
    runs = load("methods.zarr", "sparse")
    assert runs.compiled.all()
    assert (runs.error < 1e-6).all()


@pytest.mark.slow
def test_the_starter_step_runs_compiled(copy):
    bregsweep("init", "my méthod", "--step")
    sweep("my méthod.toml")
    runs = load("my méthod.zarr", "sparse")
    assert runs.compiled.all()
    assert (runs.status == 1).all()
    Path("my méthod.toml").unlink()
    assert "my méthod.py already exists" in bregsweep("init", "my méthod", "--step", code=2)
    assert not Path("my méthod.toml").exists()


@pytest.mark.slow
def test_tomography_from_a_file(copy):
    folder = copy("tomography")
    subprocess.run([sys.executable, folder / "make_matrix.py"], check=True)
    sweep(folder / "tomography.toml")
    runs = load("tomography.zarr", "non_negative")
    assert (runs.error < 0.05 * runs.error_curve.sel(iteration=0)).all()


@pytest.mark.slow
def test_a_family_and_a_geometry_of_ones_own(copy):
    sweep(copy("own_family") / "cubic.toml")
    runs = load("cubic.zarr", "cubic")
    assert runs.compiled.all()
    assert (runs.error < 1e-3).all()
    assert 0.8 < (runs.decay_measured / runs.decay_forecast).median() < 1.25


@pytest.mark.parametrize("page", ["docs/theory.md", "docs/solvers.md"])
def test_the_python_in_the_manual_runs(page, capsys):
    blocks = re.findall(
        r"```python\n(from bregsweep\.solvers.*?|import numpy.*?)```",
        (ROOT / page).read_text(),
        re.S,
    )
    exec("\n".join(blocks), {})
    assert "converged" in capsys.readouterr().out


@pytest.mark.slow
def test_the_manuals_sweep_from_python_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    block = re.findall(r"```python\n(.*?)```", (ROOT / "docs/python.md").read_text(), re.S)[0]
    exec(block, names := {"__name__": "__main__"})
    medians = names["runs"].iterations.load().median(["seed", "sigma"]).squeeze()
    assert (names["runs"].status == 1).all()
    assert medians.sel(solver="greedy+Damped") < 0.7 * medians.sel(solver="Damped")


@pytest.mark.slow
def test_a_shrinking_step_comes_near_least_squares(copy):
    sweep(copy("noisy_step") / "shrinking.toml")
    runs = load("shrinking.zarr", "random_linear")
    assert runs.compiled.all()
    # Least squares has √(d/(n − d)) times the error of full steps, which is 0.42 here.
    ratio = runs.error.sel(solver="shrinking.py:Shrinking") / runs.error.sel(solver="nbk")
    assert ratio.median() == pytest.approx(0.42, rel=0.2)
