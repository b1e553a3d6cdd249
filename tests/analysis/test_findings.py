"""The report's sentences follow the data: each test plants a fact and looks for it."""

import numpy as np
import pytest

from bregsweep.analysis.experiment import Experiment
from bregsweep.analysis.report.findings import findings
from bregsweep.analysis.report.overview import Overview
from bregsweep.analysis.report.study import Study
from bregsweep.solvers.outcomes import Reason, Window
from support.datasets import along, blank, end_as, geometric, put

pytestmark = pytest.mark.filterwarnings("error")


def told(runs):
    return " ".join(findings(Study("a", Experiment(runs))))


def two(nbk, grnbk, **options):
    return geometric(along("solver", [nbk, grnbk]), solver=["nbk", "grnbk"], **options)


def test_nothing_is_claimed_before_a_run_finishes():
    assert told(blank()) == "No run has finished yet."


def test_endings_are_counted():
    runs = two(0.001, 0.1)
    end_as(runs, "diverged", solver="grnbk", seed=0)
    assert told(runs).startswith(
        "4 of 10 runs converged: 4 of 5 for grnbk; none for nbk. "
        "Of the rest, 5 reached the cap and 1 diverged."
    )


def test_speedup_is_given_in_both_costs_and_names_its_goal():
    runs = two(0.001, 0.004, step_seconds=along("solver", [1, 8]))
    sentence = "grnbk was 4.00 times as fast as nbk in iterations and 0.50 times in seconds, to the"
    assert f"{sentence} lowest residual that both reached." in told(runs)
    assert "seconds, to the tolerance." in told(two(0.1, 0.4))


def test_a_diverging_solver_gets_no_speedup():
    runs = two(0.1, 0.4)
    end_as(runs, "diverged", solver="grnbk")
    assert "grnbk mostly diverged or made no progress" in told(runs)


def test_among_many_solvers_the_winner_of_each_cost_is_named():
    runs = geometric(
        along("solver", [0.001, 0.002, 0.005, 0.003]),
        step_seconds=along("solver", [1, 1, 10, 10]),
        solver=["nbk", "cyclic+exact", "max_distance+exact", "threshold+exact"],
    )
    assert "In iterations, max_distance+exact gained most over nbk: it was 5.00 times" in told(runs)
    assert "In seconds, cyclic+exact gained most over nbk: it was 2.00 times" in told(runs)


def test_predictions_come_with_their_nature():
    text = told(two(0.01, 0.02))
    assert "1.25 times the forecast and 2.00 times the asymptotic rate. Both are approx" in text
    assert "as printed, which can be false, was violated in 2 of 2 cases" in text
    assert (
        "corrected theorem held in 2 of 2 cases checked; the measured decay was 100 times" in text
    )


def test_a_missing_bound_is_explained():
    runs = two(0.01, 0.02)
    for name in ("paper", "bound"):
        put(runs, f"decay_{name}", np.nan)
        put(runs, f"{name}_reason", int(Reason.RANK_DEFICIENT))
    assert "No run has a rate from either theorem (rank deficient)." in told(runs)


def test_instability_and_the_best_sigma():
    runs = geometric(lambda runs: runs.sigma / 10, sigma=[1.0, 2.0, 4.0], solver=["rnbk"])
    put(runs, "theta", runs.sigma / 3)
    end_as(runs, "diverged", sigma=4.0)
    assert "in 1 case. There 0 of 5 runs converged and 5 diverged; below 1, 10 of 10" in told(runs)
    assert "rnbk needed the fewest iterations with sigma = 2." in told(runs)


def test_scaling_needs_a_size_to_spare():
    runs = geometric(lambda runs: 30 / runs.n**2, problem_size=["10x5", "20x5", "30x5"])
    assert "Iterations scaled as n^1.99 for nbk" in told(runs)
    assert "scaled" not in told(runs.isel(problem_size=[0, 2]))


def test_a_solver_that_alone_converged_gets_the_credit():
    assert "both reached; only grnbk converged in 5 of 5 pairs." in told(two(0.001, 0.1))


def test_settled_windows_get_their_own_ratio():
    runs = geometric(0.1, solver=["nbk"])
    runs["window"].loc[{"seed": [0, 1, 2]}] = Window.SUPPORT_CHANGING
    runs["decay_forecast"].loc[{"seed": [0, 1, 2]}] = 1.0
    assert "The measured decay was 0.10 times the forecast" in told(runs)
    assert "in 2 of 5 runs, and there the decay was 1.25 times the forecast" in told(runs)


def test_the_overview_counts_settings_across_experiments():
    overview = Overview()
    for step_seconds, forecast in ((2, 0.001), (8, 0.004)):
        runs = two(0.001, 0.004, step_seconds=along("solver", [1, step_seconds]))
        put(runs, "decay_forecast", forecast)
        assert list(overview.sentences()) == []
        overview.add(Study("a", Experiment(runs)))
    speed, forecast = overview.sentences()
    assert "fewer iterations than nbk in 2 of 2 settings, and less time in 1." in speed
    assert "1.00 times (0.25 to 4.00) the forecast" in forecast
    assert forecast.endswith("in 2 of 4 cases.")


def test_settings_where_a_solver_diverged_do_not_stretch_the_range():
    runs = two(0.001, 0.004, sigma=[1.0, 2.0, 8.0])
    end_as(runs, "diverged", solver="grnbk", sigma=8.0)
    assert "grnbk was 4.00 times as fast" in told(runs)
    assert "this leaves out 1 setting where one got nowhere." in told(runs)
