import numpy as np
import pytest

from bregsweep.analysis import performance_profile, speedup
from support.datasets import along, end_as, geometric, put


def race(slow, fast, **options):
    """grnbk against nbk, with a step that costs ten times as much."""
    return geometric(
        along("solver", {"nbk": slow, "grnbk": fast}) * options.pop("difficulty", 1),
        step_seconds=along("solver", {"nbk": 1e-6, "grnbk": 1e-5}),
        solver=["nbk", "grnbk"],
        **options,
    )


def test_converged_pairs_compare_their_stored_costs():
    runs = race(0.04, 0.12)
    result = speedup(runs, "grnbk", "nbk")
    assert result.iterations == pytest.approx(691 / 231)
    assert result.seconds == pytest.approx(691 / 2310)
    assert (result.pairs, result.both_converged) == (5, 5)


def test_pairing_removes_the_spread_between_instances():
    runs = race(0.04, 0.12, difficulty=along("seed", [1, 0.1, 3, 0.3, 2]), max_iter=10_000)
    result = speedup(runs, "grnbk", "nbk")
    assert 2.95 < result.iterations_low <= result.iterations_high < 3.05


@pytest.mark.parametrize(("slow", "only_solver"), [(0.001, 0), (0.02, 5)])
def test_capped_runs_are_compared_at_the_residual_that_both_reached(slow, only_solver):
    result = speedup(race(slow, 4 * slow), "grnbk", "nbk")
    assert result.iterations == pytest.approx(4)
    assert result.seconds == pytest.approx(0.4)
    assert result.level == pytest.approx(np.exp(-slow * 500))
    assert (result.both_converged, result.only_solver, result.only_baseline) == (0, only_solver, 0)


def test_a_level_met_after_the_last_record_uses_the_final_values():
    # grnbk stops at iteration 549, and its last record is at 500.
    result = speedup(race(0.0504 * 0.53, 0.0504), "grnbk", "nbk")
    assert result.iterations == pytest.approx(1000 / 530)


def test_luck_on_the_rounding_floor_decides_nothing():
    runs = race(0.1, 0.3, tol=1e-300)
    floor = along("solver", [1e-15, 1e-16]) * (2 - runs.iteration / 1000)
    put(runs, "residual_curve", np.maximum(runs.residual_curve, floor))
    put(runs, "residual", runs.residual_curve.isel(iteration=-1, drop=True))
    assert speedup(runs, "grnbk", "nbk").iterations == pytest.approx(3, rel=0.01)


def test_swapping_the_solvers_inverts_the_ratio():
    assert speedup(race(0.001, 0.004), "nbk", "grnbk").iterations == pytest.approx(0.25)


def test_a_run_that_diverges_early_is_not_fast():
    runs = race(0.04, 0.12)
    end_as(runs, "diverged", solver="grnbk")
    assert speedup(runs, "grnbk", "nbk").iterations == 0
    assert speedup(runs, "nbk", "grnbk").iterations == np.inf


def test_a_run_that_never_improves_loses():
    assert speedup(race(0.04, 1e-12), "grnbk", "nbk").iterations == 0


def test_incomplete_pairs_are_left_out():
    runs = race(0.04, 0.12)
    end_as(runs, "pending", solver="nbk", seed=0)
    end_as(runs, "failed", solver="grnbk", seed=1)
    end_as(runs, "diverged", seed=2)
    assert speedup(runs, "grnbk", "nbk").pairs == 2


def test_an_unknown_solver_lists_the_known_ones():
    with pytest.raises(ValueError, match=r"baseline must be one of \['nbk', 'grnbk'\]"):
        speedup(race(1, 2), "grnbk", "nkb")


def test_profile_of_a_table_worked_by_hand():
    runs = race(1, 1)
    put(runs, "iterations", runs.iterations.copy(data=[[10, 40, 10, 5, 1], [20, 10, 10, 1, 9]]))
    end_as(runs, "max_iter", solver="grnbk", seed=3)
    end_as(runs, "pending", solver="grnbk", seed=4)
    profile = performance_profile(runs)
    assert profile.problems == 4
    assert profile.tau.values.tolist() == [1, 2, 4]
    assert profile.values.tolist() == [[0.75, 0.75, 1], [0.5, 0.75, 0.75]]


def test_profile_in_seconds_can_reverse_the_order():
    best = [performance_profile(race(1, 3), cost).sel(tau=1) for cost in ("iterations", "seconds")]
    assert [one.values.tolist() for one in best] == [[0, 1], [1, 0]]


def test_profile_is_zero_where_nothing_converged():
    assert performance_profile(race(0.001, 0.002)).values.tolist() == [[0], [0]]
