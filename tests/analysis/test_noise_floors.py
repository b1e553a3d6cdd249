"""Runs under noise, and runs that stop on their error, against plain NumPy."""

import csv

import numpy as np
import pytest
from rich.console import Console

from bregsweep import analysis
from bregsweep.analysis import figures
from bregsweep.analysis.experiment import Experiment
from bregsweep.analysis.figures.rates import rate_points
from bregsweep.analysis.means import store_baseline
from bregsweep.analysis.report.evidence import evidence_of
from bregsweep.analysis.report.plates import plates
from bregsweep.analysis.report.scoreboard import scoreboard
from bregsweep.cli import results
from support.datasets import along, end_as, from_curves, geometric, put, write_store
from support.reports import study_of, tables_of, told

K = np.arange(1001)
HEIGHTS = np.outer([0.04, 0.01], 1 + np.arange(8) / 10)  # by solver and seed


@pytest.fixture
def noisy():
    """All runs level off. Of nbk's, one diverges, one fails and one is pending; σ is ignored."""
    runs = from_curves(np.maximum(np.exp(-K / 20), HEIGHTS[..., None]))
    for name in "residual_floor", "error_floor", "relative_error":
        runs[name].values[...] = HEIGHTS
    runs["error_floor_predicted"].values[0] = HEIGHTS[0] / 1.1
    chance = {"decay_measured": -4e-6, "decay_forecast": 1e-6, "decay_own": 0.1, "window": 2}
    for name, value in (chance | {"window_start": 500, "window_end": 1000}).items():
        put(runs, name, value)
    for seed, status in enumerate(["diverged", "failed", "pending"]):
        end_as(runs, status, solver="nbk", seed=seed)
    for name in "residual_floor", "error_floor", "decay_measured":
        runs[name].loc[{"solver": "nbk", "seed": 0}] = np.nan
    return runs.expand_dims(noise=[0.1], sigma=[1.0, 2.0]).copy(deep=True)


def test_floors_are_counted_once_and_compared_by_height(noisy):
    text = told(noisy)
    assert "13 runs of nbk and grnbk ended on the floor" in text
    assert "In the 5 pairs with both runs on their noise floor" in text
    assert "error floor over nbk's was 0.25 for grnbk" in text
    assert "The error floor was 1.10 times the predicted one" in text
    assert "raise max_iter" not in text
    assert "speed-up over" not in text
    assert "times as fast" not in text
    board = scoreboard(evidence_of(study_of(noisy))).cells
    assert board["floor ratio"].tolist() == ["-", "0.25"]
    assert "speed-up in iterations" not in board
    race = analysis.speedup(noisy, "grnbk", "nbk").isel(sigma=0, noise=0)
    assert (race.pairs_floor, race.baseline_lost, race.pairs, race.pairs_incomplete) == (5, 1, 1, 2)
    floors = analysis.compare_floors(noisy).isel(sigma=0, noise=0)
    assert floors.error_floor.values == pytest.approx([np.median(HEIGHTS[0, 3:]), 0.0135])
    [marker, _] = figures.plot_floors(noisy.sel(sigma=1)).axes[0].lines
    assert marker.get_xydata()[0] == pytest.approx([0.06 / 1.1, 0.06])


def test_no_decay_of_a_run_on_its_floor_is_printed_drawn_or_exported(noisy, tmp_path):
    console, table = Console(record=True, width=80), tmp_path / "rates.csv"
    results.show_rates(write_store(tmp_path / "s.zarr", {"a": noisy}), table, None, console)
    text = console.export_text()
    assert "-4.0" not in text
    assert "leave out 26 runs on a noise floor" in " ".join(text.split())
    rows = list(csv.DictReader(table.read_text().splitlines()))
    assert {row[name] for row in rows for name in ("ratio_forecast", "decay_measured")} == {""}
    assert float(rows[0]["ratio_floor"]) == pytest.approx(1.1)
    assert set(tables_of(noisy)["summary"].table.cells["iterations"]) == {"floor"}
    assert not figures.plot_rates(noisy).axes[0].lines
    assert len(figures.plot_convergence(noisy.sel(sigma=1)).axes[0].lines) == 2
    assert not analysis.check_bounds(noisy).runs_own.any()


def test_a_level_run_that_the_floor_test_missed_has_no_ratio_either(noisy):
    for name in "residual_floor", "error_floor":
        noisy[name].loc[{"seed": 7}] = np.nan
    rates = analysis.compare_rates(noisy).isel(sigma=0, noise=0)
    assert (rates.runs_levelled - rates.runs_on_floor).values.tolist() == [1, 1]
    assert not rates.fitted.any()
    assert (analysis.speedup(noisy, "grnbk", "nbk").pairs_floor == 5).all()
    own_parameter = noisy.assign_attrs(family="mine.py:make")
    assert (analysis.compare_rates(own_parameter).fitted == 1).all()


def test_a_run_on_its_floor_loses_outright_to_one_that_converged(noisy):
    end_as(noisy, "converged", solver="grnbk")
    assert (analysis.speedup(noisy, "grnbk", "nbk").iterations == np.inf).all()
    text = told(noisy.sel(seed=slice(3, None)))
    assert "nbk lost 5 pairs outright, by sitting on the noise floor." in text


def test_a_run_that_fits_the_noise_is_not_told_to_go_on():
    runs = geometric(0.001, noise=[0.1], solver=["nbk"])
    assert "raise max_iter" in told(runs)
    put(runs, "error_curve", 0.1 + abs(runs.iteration - 200) / 1000)
    put(runs, "error", 0.2)
    put(runs, "error_curve", runs.error_curve.where(runs.iteration > 0, 1))
    for floor in np.nan, 0.5:
        put(runs, "residual_floor", floor)
        assert "In 5 noisy runs of nbk the error was rising again" in told(runs)
        assert "raise max_iter" not in told(runs)


def test_under_noise_a_falling_error_is_progress_too():
    runs = geometric(0.001, noise=[0.1], solver=["nbk"])
    put(runs, "residual_curve", runs.residual_curve.clip(min=0.95))
    assert "5 runs whose residual or error was still falling" in told(runs)


def test_the_default_baseline_has_rivals_if_it_can():
    solvers = ["cgls"], ["row_norm", "shuffled"]
    groups = [Experiment(geometric(0.1, solver=names)) for names in solvers]
    assert store_baseline(groups, None) == "row_norm"


def test_the_error_is_drawn_against_the_noise():
    runs = geometric(0.001, noise=[0.1, 0.01], solver=["nbk"], seed=range(3))
    put(runs, "relative_error", runs.noise * along("seed", [1, 2, 9]))
    runs["residual_floor"].loc[{"noise": 0.1}] = 1
    every, filled = figures.plot_noise(runs).axes[0].lines
    assert every.get_xydata().tolist() == [[0.01, 0.02], [0.1, 0.2]]
    np.testing.assert_array_equal(filled.get_ydata(), [np.nan, 0.2])
    with pytest.raises(ValueError, match="against"):
        figures.plot_noise(runs, "outliers")


@pytest.mark.parametrize(
    ("levels", "clean_error", "drawn"),
    [([0, 0.01, 0.1], 1e-9, [0.01, 0.1]), ([0, 0.01, 0.1], 1e-3, None), ([0, 0.1], 1e-9, None)],
)
def test_the_level_0_is_left_out_where_it_would_squeeze_the_others(levels, clean_error, drawn):
    runs = geometric(0.1, noise=levels, solver=["nbk"], seed=[0])
    put(runs, "relative_error", runs.noise + clean_error)
    assert figures.plot_noise(runs).axes[0].lines[0].get_xdata().tolist() == (drawn or levels)


def test_an_early_fall_to_the_floor_is_spread_over_a_logarithmic_axis():
    runs = from_curves([[np.maximum(np.exp(-K / 5), 0.01)]], solver=["nbk"])
    assert figures.plot_convergence(runs, against="iterations").axes[0].get_xscale() == "linear"
    put(runs, "residual_floor", 0.01)
    axes = figures.plot_convergence(runs, against="iterations").axes[0]
    assert (axes.get_xscale(), axes.get_xlim()[0]) == ("log", 1)


@pytest.fixture
def clean_and_noisy():
    """Runs converge without noise, and with it sit on a floor."""
    decay = along("noise", [0.1, 0.001, 0.001])
    runs = geometric(decay, noise=[0, 0.01, 0.1], sigma=[1.0, 2.0], solver=["rnbk"], seed=[0])
    for name in "residual_floor", "error_floor", "error":
        put(runs, name, (runs.noise * runs.sigma).where(runs.noise > 0, runs[name]))
    return runs


def test_a_map_over_the_noise_shows_the_error_and_not_who_converged(clean_and_noisy):
    study = study_of(clean_and_noisy)
    (plate,) = (p for p in plates(study, rate_points(study.experiment)) if p.kind == "heatmap")
    assert plate.title == "Error over noise and σ"
    assert plate.figure.axes[0].collections[-1].get_array().tolist() == [[0.01, 0.1], [0.02, 0.2]]


def test_mean_costs_have_no_rows_for_a_setting_that_noise_left_no_mean(clean_and_noisy):
    assert tables_of(clean_and_noisy)["means"].table.cells["iterations"].tolist() == ["277"] * 2


def test_error_tol_judges_by_the_error():
    """Residuals stay level, as under outliers, while nbk's error is still falling at the cap."""
    runs = geometric(along("solver", [0.01, 0.04]), solver=["nbk", "quantile"])
    put(runs, "relative_error", runs.error)
    for name in "residual", "residual_curve":
        put(runs, name, 0.5 + 0 * runs[name])
    runs.attrs = {"family": "random_linear", "error_tol": 1e-6, "reference": "limit"}
    assert analysis.speedup(runs, "quantile", "nbk").iterations == pytest.approx(4)
    assert analysis.mean_costs(runs).mean_iterations.values.tolist() == [np.inf, 691]
    text = told(runs)
    assert "Judged by error_tol, quantile was 4.00 times as fast" in text
    assert "5 runs whose error was still falling" in text
    assert "errors are to the limit" in text
    assert "disagree" not in text


@pytest.mark.parametrize(
    ("attrs", "named"),
    [
        ({"family": "linear_file"}, True),
        ({"family": "sparse_linear", "geometry": "sparse"}, True),
        ({"family": "linear_file", "reference": "limit"}, False),
        ({"family": "linear_file", "geometry": "box"}, False),
        ({"family": "sparse_quadratic"}, False),
    ],
)
def test_the_limit_is_the_remedy_where_it_exists(attrs, named):
    runs = geometric(0.1, solver=["nbk"]).assign_attrs(attrs)
    put(runs, "error", 0.4)
    assert "Residual and error disagree" in told(runs)
    assert ('Set reference = "limit"' in told(runs)) == named
