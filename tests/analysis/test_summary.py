import numpy as np
import pytest
import xarray as xr

from bregsweep.analysis import compare_rates, summarize
from bregsweep.solvers.outcomes import Window
from support.datasets import RATIOS, along, blank, end_as, geometric, put


def needing(iterations, **axes):
    """Runs of nbk that converge after exactly these iterations, one for each seed."""
    decay = -2 * np.log(1e-6) / (along("seed", iterations) - 0.5)
    return geometric(decay, solver=["nbk"], seed=range(len(iterations)), **axes)


def test_medians_and_quartiles_over_seeds():
    row = summarize(needing([100, 500, 200, 400, 300])).squeeze()
    assert [row.iterations_q1, row.iterations, row.iterations_q3] == [200, 300, 400]
    assert row.seconds == pytest.approx(300e-5)
    assert (row.converged, row.finished, row.share_converged) == (5, 5, 1)


def test_a_capped_run_is_slower_than_any_converged_one():
    row = summarize(needing([100, 200, 300, 5000, 5000])).squeeze()
    assert (row.iterations, row.iterations_q3, row.max_iter) == (300, np.inf, 2)


def test_mostly_capped_runs_have_no_median_cost():
    row = summarize(needing([100, 200, 5000, 5000, 5000])).squeeze()
    assert (row.iterations, row.seconds, row.iterations_spent) == (np.inf, np.inf, 1000)


def test_half_written_pending_cells_are_ignored():
    runs = needing([100, 200, 300, 900, 900])
    end_as(runs, "pending", seed=[3, 4])
    row = summarize(runs).squeeze()
    assert (row.iterations, row.iterations_spent, row.finished, row.pending) == (200, 200, 3, 2)
    assert compare_rates(runs).squeeze().settled == 3


def test_failed_runs_count_as_not_converged():
    runs = needing([100, 200, 300, 400, 500])
    end_as(runs, "failed", seed=[0])
    row = summarize(runs).squeeze()
    assert (row.iterations, row.failed, row.share_converged) == (400, 1, 0.8)


def test_a_run_that_blew_up_to_nan_has_an_infinite_residual():
    runs = needing([100, 200, 300])
    end_as(runs, "diverged", seed=[0, 1])
    runs["residual"].loc[{"seed": [0, 1]}] = np.nan
    assert summarize(runs).residual.item() == np.inf


def test_an_experiment_that_has_not_started_is_nan():
    summary = summarize(blank(sigma=[1.0]))
    assert summary.finished.sum() == 0
    assert summary[["iterations", "residual", "share_converged"]].to_dataarray().isnull().all()


@pytest.mark.parametrize("name", RATIOS)
def test_each_prediction_is_compared_with_its_own_variable(name):
    rates = compare_rates(geometric(0.1))
    np.testing.assert_allclose(rates[f"ratio_{name}"], RATIOS[name])
    np.testing.assert_allclose(rates[f"decay_{name}"], 0.1 / RATIOS[name])


def test_ratios_are_paired_by_run():
    runs = geometric(along("seed", [1.0, 2, 3]), seed=range(3), solver=["nbk"])
    put(runs, "decay_forecast", along("seed", [0.1, 4, 1]))
    row = compare_rates(runs).squeeze()
    assert [row.ratio_forecast_low, row.ratio_forecast, row.ratio_forecast_high] == [0.5, 3, 10]


def test_short_windows_and_missing_predictions_are_left_out():
    runs = geometric(along("seed", [1.0, 2, 3, 4, 50]), solver=["nbk"])
    runs["window"].loc[{"seed": 4}] = Window.TOO_SHORT
    runs["window"].loc[{"seed": 3}] = Window.NOT_YET_ASYMPTOTIC
    runs["decay_bound"].loc[{"seed": [0, 1]}] = [[np.nan, 0]]
    row = compare_rates(runs).squeeze()
    assert (row.decay_measured, row.fitted, row.settled, row.runs_bound) == (2.5, 4, 3, 2)


def test_labels_are_sorted_and_keep_their_values():
    runs = geometric(
        lambda runs: runs.n / 100 + runs.lam,
        problem_size=["100x20", "20x60"],
        lam=[5.0, 2.0],
        solver=["cyclic+exact", "grnbk", "nbk"],
    )
    decay = summarize(runs).decay_measured
    assert decay.problem_size.values.tolist() == ["20x60", "100x20"]
    assert decay.solver.values.tolist() == ["nbk", "grnbk", "cyclic+exact"]
    np.testing.assert_allclose(decay.sel(solver="nbk"), [[2.2, 5.2], [3, 6]])


def test_a_whole_tree_is_refused_with_the_way_out():
    with pytest.raises(ValueError, match="one experiment"):
        summarize(xr.DataTree(children={"a": xr.DataTree(blank())}))
