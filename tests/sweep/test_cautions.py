"""What `run` says before it starts, and data of extreme scale."""

import numpy as np
import pytest

from support.sweeps import TINY

pytestmark = pytest.mark.slow

rng = np.random.default_rng(0)
A, X = rng.standard_normal((12, 5)), rng.standard_normal(5)
FILES = {"family": "linear_file", "matrix": "A.npy", "solver": "nbk", "theory": False}


def test_an_axis_that_no_solver_uses_is_pointed_out(sweep, caplog):
    sweep(TINY | {"solver": ["nbk", "rnbk"], "sigma": [1, 2]})
    assert not caplog.messages
    sweep(TINY | {"solver": ["nbk", "grnbk"], "sigma": [1, 2]}, "other.zarr")
    assert "e: `sigma` varies, but no listed solver uses it" in caplog.text
    assert "+relaxed" in caplog.text


def test_an_axis_that_grows_out_of_order_is_pointed_out(sweep, caplog):
    sweep(TINY | {"solver": "rnbk", "sigma": [1, 4]})
    grown = sweep(TINY | {"solver": "rnbk", "sigma": [2, 3]})
    (notice,) = caplog.messages
    assert '.sortby("sigma")' in notice
    assert grown.sortby("sigma").sel(sigma=slice(2, 4)).sigma.values.tolist() == [2, 3, 4]
    sweep(TINY | {"solver": ["rnbk", "rgrnbk"], "sigma": [2, 3]})
    assert caplog.messages == [notice]
    sweep(TINY | {"solver": "rnbk", "sigma": 0.5})
    assert caplog.messages == [notice, notice]


def test_an_axis_that_an_update_puts_out_of_order_is_pointed_out(sweep, caplog):
    keys = TINY | {"solver": "rnbk", "rtol": 0.5}
    sweep(keys | {"sigma": [1e-6, 1.5]})  # only the first reaches the cap, and so leaves the axis
    updated = sweep(keys | {"sigma": [1, 1.5], "max_iter": 300}, update=True)
    assert updated.sigma.values.tolist() == [1.5, 1]
    assert '.sortby("sigma")' in caplog.text


@pytest.mark.parametrize("copies", [1, 4], ids=["dense", "sparse"])
def test_zero_rows_and_badly_scaled_ones_are_named(sweep, caplog, copies):
    scales = np.array([1, 1, 0, 1, 1e10, *[1] * 7])[:, None]
    np.save("A.npy", np.hstack([scales * A] + [0 * A] * (copies - 1)))
    np.save("b.npy", np.ones(12))
    sweep(FILES | {"rhs": "b.npy", "max_iter": 5})
    zero, scaled = caplog.messages
    assert zero.startswith("e: A.npy: A has 1 zero row where b is not zero: 2, counted from 0")
    assert scaled.startswith("e: A.npy: A is badly scaled: row 4 is")


@pytest.mark.parametrize("scale", [1e-25, 1e25])
def test_curves_keep_their_meaning_at_any_scale(sweep, scale):
    np.save("A.npy", A)
    np.save("x.npy", X)
    np.save("scaled.npy", scale * X)
    keys = FILES | {"tol": 0, "max_iter": 50}
    unit = sweep(keys | {"solution": "x.npy"})
    scaled = sweep(keys | {"solution": "scaled.npy"}, "scaled.zarr")
    for curve, power in ("residual_curve", 1), ("error_curve", 1), ("bregman_curve", 2):
        np.testing.assert_allclose(scaled[curve] / scale**power, unit[curve], rtol=3e-7)
