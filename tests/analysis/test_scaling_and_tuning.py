import numpy as np
import pytest
from scipy import stats

from bregsweep.analysis import best_parameters, scaling_exponents
from support.datasets import along, end_as, geometric


def test_crossed_sizes_get_an_exponent_each():
    sizes = [f"{n}x{d}" for n in (100, 200, 400) for d in (10, 30)]
    runs = geometric(lambda runs: runs.n**0.5 / runs.d**2, problem_size=sizes)
    fit = scaling_exponents(runs, of="decay_measured")
    np.testing.assert_allclose(fit.exponent_n, 0.5)
    np.testing.assert_allclose(fit.exponent_d, -2)


def test_exponent_and_interval_equal_scipys_regression():
    decay = along("problem_size", [0.9, 0.5, 0.2, 0.13])
    runs = geometric(decay, problem_size=["10x5", "20x10", "40x20", "80x40"], solver=["nbk"])
    expected = stats.linregress(np.log(runs.n), np.log(runs.iterations[:, 0, 0]))
    fit = scaling_exponents(runs).squeeze()
    assert "exponent_d" not in fit
    assert fit.exponent_n == pytest.approx(expected.slope)
    assert fit.exponent_n_high - fit.exponent_n == pytest.approx(
        stats.t.ppf(0.975, 2) * expected.stderr
    )


def test_capped_sizes_do_not_flatten_the_fit():
    runs = geometric(
        lambda runs: along("solver", [1.0, 0.3]) / runs.d,
        problem_size=["99x10", "99x20", "99x30", "99x1000"],
        solver=["nbk", "rnbk"],
    )
    fit = scaling_exponents(runs)
    assert fit["sizes"].values.tolist() == [3, 1]
    assert fit.sizes_left_out.values.tolist() == [1, 3]
    np.testing.assert_allclose(fit.exponent_d, [1, np.nan], atol=0.01)


def test_one_size_has_no_exponent():
    with pytest.raises(ValueError, match="two problem sizes"):
        scaling_exponents(geometric(1.0, problem_size=["9x3"]))


def hill(height, sigma=(4.0, 0.5, 1.0, 2.0)):
    """rnbk is best at lam = 5 and sigma = 2. nbk is best at lam = 5, and ignores sigma."""

    def decay(runs):
        relaxed = along("solver", [0, 1])
        return height / (1 + abs(runs.lam - 5) + relaxed * abs(runs.sigma - 2))

    return geometric(decay, lam=[10.0, 2.0, 5.0], sigma=sigma, solver=["nbk", "rnbk"])


@pytest.mark.parametrize(("height", "iterations"), [(0.1, 277), (0.001, np.inf)])
def test_the_best_values_are_found_whether_or_not_runs_converge(height, iterations):
    best = best_parameters(hill(height))
    np.testing.assert_equal(best.lam.values, [5, 5])
    np.testing.assert_equal(best.sigma.values, [np.nan, 2])
    assert (best.iterations == iterations).all()
    assert not best.at_edge.any()


def test_a_best_value_at_the_edge_is_marked():
    assert best_parameters(hill(0.1, sigma=[1.0, 2.0])).at_edge.values.tolist() == [False, True]


@pytest.mark.parametrize("status", ["diverged", "pending"])
def test_a_choice_without_converged_runs_cannot_win(status):
    runs = hill(0.1)
    end_as(runs, status, sigma=2.0, solver="rnbk")
    assert best_parameters(runs).sigma.sel(solver="rnbk") == 1


def test_choices_are_compared_on_the_seeds_that_they_share():
    # Later seeds are harder, and only the better choice has met them.
    runs = geometric(
        lambda runs: runs.sigma * along("seed", [1, 1, 0.1, 0.1, 0.1]),
        sigma=[1, 2],
        solver=["rnbk"],
    )
    end_as(runs, "pending", sigma=1, seed=[2, 3, 4])
    best = best_parameters(runs).squeeze()
    assert (best.sigma, best.seeds, best.iterations) == (2, 2, 14)


def test_there_is_no_best_among_choices_that_all_blew_up():
    runs = hill(0.1)
    end_as(runs, "diverged")
    runs["residual"] *= 1e30
    assert best_parameters(runs)[["lam", "sigma"]].to_dataarray().isnull().all()


def test_runs_that_the_clock_ended_do_not_make_an_ignored_axis_matter():
    runs = hill(0.1).sel(solver=["nbk"], lam=5, seed=[0, 1, 2])
    end_as(runs, "timeout", seed=[1, 2])
    runs["residual"].loc[{"seed": [1, 2]}] *= runs.sigma * 100
    assert best_parameters(runs).sigma.isnull().all()


def test_by_the_error_the_fastest_choice_loses_if_it_misses_the_solution():
    runs = hill(0.1)
    runs["error"].loc[{"lam": 5}] = 0.4
    assert best_parameters(runs).lam.values.tolist() == [5, 5]
    best = best_parameters(runs, by="error")
    assert (best.lam.values.tolist(), best.share_recovered.values.tolist()) == ([2, 2], [1, 1])


def test_other_axes_are_kept():
    best = best_parameters(hill(0.1), over="sigma").sel(solver="rnbk")
    assert best.sigma.to_series().to_dict() == {2: 2, 5: 2, 10: 2}


def test_an_axis_that_is_not_there_is_named():
    with pytest.raises(ValueError, match=r"over must be one of \['lam', 'sigma'\], not 'mu'"):
        best_parameters(hill(0.1), over="mu")
