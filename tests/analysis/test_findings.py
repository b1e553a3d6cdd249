"""The report's sentences follow the data: each test plants a fact and looks for it."""

import json

import numpy as np
import pytest

from bregsweep.analysis.report.evidence import evidence_of, pooled
from bregsweep.analysis.report.findings import headlines
from bregsweep.analysis.report.scoreboard import scoreboard
from bregsweep.solvers.outcomes import Reason, Window
from support.datasets import along, blank, end_as, from_curves, geometric, having, put
from support.reports import study_of, tables_of, told

pytestmark = pytest.mark.filterwarnings("error")


def two(nbk, grnbk, **options):
    return geometric(along("solver", [nbk, grnbk]), solver=["nbk", "grnbk"], **options)


def together(*experiments):
    return pooled([evidence_of(study_of(runs)) for runs in experiments], "nbk")


def test_nothing_is_claimed_before_a_run_finishes():
    assert told(blank()) == "No run has finished yet."


def test_endings_are_counted():
    runs = two(0.001, 0.1)
    end_as(runs, "diverged", solver="grnbk", seed=0)
    assert told(runs).startswith(
        "4 of 10 runs converged: 4 of 5 for grnbk; none for nbk. "
        "Of the rest, 5 reached the spec's cap and 1 diverged. "
        "The spec's cap, not a failure, ended 5 runs whose residual was still falling"
    )


def test_runs_on_a_noisy_floor_are_not_told_to_raise_the_cap():
    noise = np.random.default_rng(0).uniform(1e-3, 2e-3, (1, 50, 1001))
    text = told(from_curves(noise + np.exp(-np.arange(1001) / 5), solver=["nbk"]))
    assert "50 runs reached the cap with no steady fall" in text
    assert "raise max_iter" not in text


def test_a_ratio_against_a_plateau_is_said_to_depend_on_the_cap():
    falling = np.exp(-np.arange(1001) / 100)
    assert "In 1 pair the worse run showed no steady fall" in told(
        from_curves([[falling], [falling.clip(0.1)]])
    )
    assert "steady fall" not in told(from_curves([[falling], [falling**2]]))


def test_the_axis_at_the_grids_edge_is_named():
    runs = geometric(
        lambda runs: runs.lam / (9 + abs(runs.sigma - 2)),
        lam=[1, 2],
        sigma=[1, 2, 3],
        solver=["rnbk"],
    )
    assert "to converge with lam = 2 (the grid's edge) and sigma = 2." in told(runs)


def test_a_speedup_has_both_costs_an_interval_its_level_and_who_converged():
    runs = two(0.001, 0.004, step_seconds=along("solver", [1, 8]), seed=range(6))
    assert (
        "grnbk was 4.00 times as fast as nbk in iterations (95% interval 4.00 to 4.00) and 0.50 "
        "times in seconds (95% interval 0.50 to 0.50), to a median residual of 6.1e-1 of the "
        "start. Neither converged (6 pairs)."
    ) in told(runs)
    text = told(two(0.1, 0.4))
    assert "(93.75% interval 3.96 to 3.96), to the tolerance (a median residual of 9.7e-7" in text
    assert "Both converged in every pair (5)." in text
    assert "Of 5 pairs, grnbk converged in 5 and nbk in 0." in told(two(0.001, 0.1))


def test_a_diverging_solver_loses_outright_and_missing_pairs_are_counted():
    runs = two(0.1, 0.4)
    end_as(runs, "diverged", solver="grnbk")
    end_as(runs, "diverged", seed=0)
    end_as(runs, "failed", solver="nbk", seed=1)
    assert (
        "nbk's median speed-up over grnbk is infinite. Of 4 pairs, grnbk converged in 0 and nbk "
        "in 3. grnbk lost 3 pairs outright, by diverging, stalling or not staying below the start. "
        "The ratios leave out the 1 pair that both lost, and 1 further pair with a failed or "
    ) in told(runs)


def test_a_setting_that_a_solver_lost_shows_in_the_range():
    runs = two(0.001, 0.004, lam=[1.0, 2.0, 8.0])
    end_as(runs, "diverged", solver="grnbk", lam=8.0)
    assert "4.00 times as fast as nbk in iterations (0 to 4.00 over 3 settings)" in told(runs)


MANY = ["nbk", "cyclic", "max_distance", "threshold"]


def test_among_many_solvers_the_winner_of_each_cost_is_named_with_its_level():
    decays, steps = along("solver", [0.001, 0.002, 0.005, 0.003]), along("solver", [1, 1, 10, 10])
    runs = geometric(decays, step_seconds=steps, solver=MANY)
    text = told(runs)
    assert "In iterations, max_distance gained most over nbk. max_distance was 5.00 times" in text
    assert "In seconds, cyclic gained most over nbk. cyclic was 2.00 times" in text
    assert text.count("residual of 6.1e-1 of the start. Neither converged") == 2
    assert "In seconds, no solver was faster than cyclic. nbk was 0.50" in told(runs, "cyclic")


def test_a_gain_and_an_equal_loss_pool_to_no_gain():
    (speed, *_) = headlines(together(two(0.001, 0.01), two(0.01, 0.001)))
    assert speed.startswith(
        "grnbk was 1.00 times as fast as nbk in iterations (0.10 to 10.0 over 2"
    )


def test_total_seconds_are_told_only_where_they_disagree():
    runs = two(0.1, 0.1, step_seconds=along("solver", [60e-5, 1e-5]))
    text = told(having(runs, total_seconds=along("solver", [0.95, 1])))
    assert "and 60.0 times in seconds" in text
    assert "With set-up and the tests for convergence it was 0.95 times in total_seconds" in text
    capped = two(0.001, 0.001, step_seconds=along("solver", [60e-5, 1e-5]))
    assert "it was an estimated 1.00 times in total" in told(having(capped, total_seconds=1))
    for total in 1.5 * runs.seconds, np.nan:
        assert "total_seconds" not in told(having(runs, total_seconds=total))


def test_axes_named_like_newer_variables_are_only_axes():
    runs = two(0.1, 0.4).drop_vars(["compiled", "total_seconds"], errors="ignore")
    runs = runs.expand_dims(compiled=[0], total_seconds=[7.0, 9.0])
    assert "3.96 times as fast" in told(runs)
    assert "Python" not in told(runs)
    assert tables_of(runs)["means"].table.cells.index.names == ["total_seconds", "solver"]


def test_predictions_come_with_their_nature():
    text = told(two(0.01, 0.02))
    assert "1.25 times the forecast (1.25 in each of 2 cases). The forecast is an approx" in text
    assert (
        "2.00 times the asymptotic rate (2.00 in each of 2 cases). The asymptotic rate is" in text
    )
    assert "as printed, which can be false, was violated in 2 of 2 cases" in text
    assert (
        "corrected theorem held in 2 of 2 cases checked (10 runs); the measured decay was 100"
        in text
    )


def test_a_missing_bound_is_explained():
    runs = two(0.01, 0.02)
    for name in ("paper", "bound"):
        put(runs, f"decay_{name}", np.nan)
        put(runs, f"{name}_reason", int(Reason.RANK_DEFICIENT))
    assert "No run has a rate from either theorem (rank deficient)." in told(runs)


def test_nothing_is_predicted_from_the_end_of_a_run_that_blew_up():
    runs = geometric(lambda runs: runs.sigma / 10, sigma=[1.0, 2.0, 3.0, 4.0], solver=["rnbk"])
    put(runs, "theta", along("sigma", [0.3, 0.6, 7, 0.2]))
    end_as(runs, "max_iter", sigma=[3.0, 4.0])
    runs["residual"].loc[{"sigma": [3.0, 4.0]}] = 2
    text, rates = told(runs), study_of(runs).rates.squeeze()
    assert "reached 1 for 5 of the 10 relaxed runs that diverged or" in text
    assert "and for 0 of the 5 that did not." in text
    assert "rnbk needed the fewest iterations to converge with sigma = 2." in text
    np.testing.assert_equal(rates.theta.values, [0.3, 0.6, np.nan, np.nan])
    assert rates.runs_asymptotic.values.tolist() == [5, 5, 0, 0]


def test_scaling_needs_a_size_to_spare():
    runs = geometric(lambda runs: 30 / runs.n**2, problem_size=["10x5", "20x5", "30x5"])
    assert "Iterations scaled as n^1.99 (95% interval " in told(runs)
    assert "scaled as" not in told(runs.isel(problem_size=[0, 2]))


def test_pooled_exponents_come_with_their_range():
    sizes = ["10x5", "20x5", "40x5"]
    runs = geometric(
        lambda runs: 0.25 * (10 / runs.n) ** runs.lam, problem_size=sizes, lam=[1, 1.5]
    )
    assert "Iterations scaled as n^1.25 (1.00 to 1.50 over 2 settings) for nbk" in told(runs)


def test_settled_windows_get_their_own_ratio():
    runs = geometric(0.1, solver=["nbk"])
    runs["window"].loc[{"seed": [0, 1, 2]}] = Window.SUPPORT_CHANGING
    runs["decay_forecast"].loc[{"seed": [0, 1, 2]}] = 1.0
    assert "The measured decay was 0.10 times the forecast" in told(runs)
    assert "in 2 of 5 runs, and there the decay was 1.25 times the forecast" in told(runs)


def test_copies_count_once_but_equal_results_on_other_problems_do_not():
    runs = two(0.01, 0.02, lam=[1, 2], sample_size=[2, 4, 8], sigma=[1.0, 2.0])
    users = {"the problem": ["lam", "seed"], "max_sample+exact": ["sample_size"]}
    runs.attrs["inputs"] = json.dumps({"axes": users})
    text = told(runs)
    assert "corrected theorem held in 4 of 4 cases" in text
    assert "Neither converged (10 pairs)" in text
    assert "No sentence counts the 100 further runs" in text


def test_the_overview_pools_experiments_in_a_scoreboard_and_five_findings():
    slow, troubled = two(0.001, 0.004), geometric(0.1, sigma=[3.0])
    end_as(troubled, "diverged", solver="rnbk")
    troubled["error"].loc[{"solver": "rgrnbk"}] = 0.4
    evidence = together(slow, troubled)
    found = headlines(evidence)
    assert len(found) == 5
    assert "2.00 times as fast as nbk in iterations (1.00 to 4.00 over 2 settings)" in found[0]
    assert "5 of 15 converged runs missed the known solution" in found[3]
    assert "The step is unstable" in found[4]
    cells = scoreboard(evidence).cells
    assert cells.loc["grnbk"].values[0].tolist()[:3] == ["5/10", "5/10", "2.00 (1.00 to 4.00)"]
    assert cells.loc["rgrnbk"].values[0].tolist()[:2] == ["5/5", "0/5"]


def test_an_own_method_gets_its_sentence_among_many_rivals_though_it_does_not_win():
    decays = {"nbk": 0.1, "cyclic": 0.15, "shuffled": 0.4, "mine.py:Step": 0.2}
    text = told(geometric(along("solver", decays), solver=list(decays)))
    assert "mine.py:Step was 1.99 times as fast as nbk in iterations" in text  # 277 over 139
    assert "cyclic was" not in text
