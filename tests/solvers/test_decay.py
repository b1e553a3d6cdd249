"""The fit, on curves whose slope is known."""

import numpy as np
import pytest

from bregsweep.solvers import LinearSystem, solve
from bregsweep.solvers.outcomes import Window
from bregsweep.solvers.run import iteration_grid
from bregsweep.solvers.run.decay import fit_decay

K = iteration_grid(10_000)


def fit(norms, ks=K, faces=None, floor=0.0):
    return fit_decay(ks, norms, np.zeros_like(ks) if faces is None else faces, floor)


@pytest.mark.parametrize("floor", [0, 1e-15, 1e-9])
@pytest.mark.parametrize("decay", [3e-3, 2e-2, 0.3])
def test_a_slope_is_recovered_through_noise_a_transient_and_an_unannounced_floor(decay, floor):
    for seed in range(20):
        noise = np.exp(0.1 * np.random.default_rng(seed).standard_normal(K.size))
        clean = np.exp(-decay * K / 2) + 100 * np.exp(-10 * decay * K)
        found = fit((clean + floor) * noise, floor=1e-140)
        assert found.decay == pytest.approx(decay, rel=0.05)
        assert found.window is Window.ASYMPTOTIC


def test_a_slow_phase_after_a_long_fall_is_no_floor():
    assert fit(np.exp(-0.05 * K) + 1e-8 * np.exp(-5e-5 * K)).decay == pytest.approx(1e-4)


def test_a_power_law_is_not_asymptotic():
    assert fit(1 / (1.0 + K)).window is Window.NOT_YET_ASYMPTOTIC


def test_a_handful_of_steps_is_too_short():
    assert fit(0.1 ** K[:5], K[:5]).window is Window.TOO_SHORT
    assert np.isnan(fit(np.ones(1), K[:1]).decay)


def test_the_window_starts_after_the_plateau_of_a_wrong_support():
    norms, faces = np.exp(-0.005 * np.maximum(K - 8000, 0)), (K >= 8000).astype(np.int64)
    found = fit(norms, faces=faces)
    assert found.decay == pytest.approx(0.01)
    assert K[found.first] >= 8000


def test_a_support_that_never_settles_is_marked():
    assert fit(np.exp(-1e-3 * K), faces=K.copy()).window is Window.SUPPORT_CHANGING


def test_a_real_run_far_past_the_rounding_floor_has_the_decay_of_one_that_stops_in_time():
    rng = np.random.default_rng(0)
    A = rng.standard_normal((100, 40))
    system = LinearSystem(A, A @ rng.standard_normal(40))
    stopped = solve(system, solver="nbk", rtol=1e-12, max_iter=10**6)
    overrun = solve(system, solver="nbk", tol=0, max_iter=10**6)
    assert overrun.window_end < 2 * stopped.iterations
    assert overrun.decay_measured == pytest.approx(stopped.decay_measured, rel=0.1)
