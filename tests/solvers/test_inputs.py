"""Arrays as people have them."""

import numpy as np
import pytest
from scipy import sparse

from bregsweep.solvers import (
    Box,
    FunctionSystem,
    LeftStochasticSystem,
    LinearSystem,
    QuadraticSystem,
    Simplex,
    Sparse,
    solve,
)

rng = np.random.default_rng(0)
A = rng.integers(-4, 5, (30, 8))
X = rng.integers(-3, 4, 8)
SYSTEM = LinearSystem(A, A @ X)


def read_only(array):
    array = array.astype(float)
    array.flags.writeable = False
    return array


def with_split_entries(array):
    coo = sparse.coo_matrix(array / 2)
    return sparse.coo_matrix((np.tile(coo.data, 2), (np.tile(coo.row, 2), np.tile(coo.col, 2))))


FORMS = [np.array, np.ndarray.tolist, np.float32, np.asfortranarray, read_only, with_split_entries]
FORMS += [getattr(sparse, f"{kind}_array") for kind in ("csr", "csc", "coo", "lil", "dok", "bsr")]
FORMS += [sparse.dia_matrix, sparse.csr_matrix]


@pytest.mark.parametrize("form", FORMS, ids=lambda form: form.__name__)
def test_every_form_of_a_matrix_gives_the_solution(form):
    result = solve(LinearSystem(form(A), read_only(A @ X)), dual0=read_only(np.ones(8)), rtol=1e-12)
    np.testing.assert_allclose(result.x, X, atol=1e-10)


def test_inputs_are_not_modified():
    matrix, b, dual0 = with_split_entries(A), (A @ X).astype(float), np.ones(8)
    before = matrix.data.copy(), b.copy(), dual0.copy()
    solve(LinearSystem(matrix, b), dual0=dual0)
    for now, then in zip((matrix.data, b, dual0), before, strict=True):
        assert (now == then).all()


@pytest.mark.parametrize(
    "solver", ["nbk", "rnbk", "grnbk", "max_distance", "threshold", "row_norm"]
)
@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
def test_zero_rows_are_skipped(solver, form):
    padded = np.insert(A, [0, 7, 30], 0, axis=0)
    result = solve(LinearSystem(form(padded), padded @ X), solver=solver, rtol=1e-12)
    np.testing.assert_allclose(result.x, X, atol=1e-10)


@pytest.mark.parametrize("solver", ["nbk", "rnbk", "grnbk", "rgrnbk"])
@pytest.mark.parametrize("geometry", [Sparse(1), Simplex()], ids=repr)
@pytest.mark.parametrize("scale", [1e-12, 1e12])
def test_the_units_of_the_equations_do_not_matter(solver, geometry, scale):
    x = np.arange(1, 9) / 36
    scaled, unit = (
        solve(LinearSystem(s * A, s * A @ x), geometry, solver=solver, max_iter=10**5)
        for s in (scale, 1)
    )
    assert scaled.status == "converged"
    assert scaled.iterations == pytest.approx(unit.iterations, rel=0.1)
    np.testing.assert_allclose(scaled.x, x, atol=1e-7)


def spoilt(array):
    array = np.array(array, dtype=float)
    array.flat[1] = np.nan
    return array


@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("A", lambda: LinearSystem(spoilt(A), A @ X)),
        ("A", lambda: LinearSystem(sparse.csr_array(spoilt(A)), A @ X)),
        ("A", lambda: LinearSystem(A * 1j, A @ X)),
        ("A", lambda: LinearSystem(X, X)),
        ("A", lambda: LinearSystem(np.empty((0, 3)), [])),
        ("b", lambda: LinearSystem(A, spoilt(A @ X))),
        ("b", lambda: LinearSystem(A, X)),
        ("A", lambda: QuadraticSystem(np.ones((2, 3, 4)), np.ones((2, 3)), np.ones(2))),
        ("c", lambda: QuadraticSystem(np.ones((2, 3, 3)), np.ones((2, 3)), np.ones(3))),
        ("A", lambda: LeftStochasticSystem(A, 2)),
        ("rank", lambda: LeftStochasticSystem(np.eye(2), 0)),
        ("lam", lambda: Sparse(-1)),
        ("lower", lambda: Box(2, 1)),
        ("upper", lambda: solve(SYSTEM, Box(0, np.ones(3)))),
        ("dual0", lambda: solve(SYSTEM, dual0=np.ones(3))),
        ("dual0", lambda: solve(SYSTEM, dual0=spoilt(X))),
        ("sigma", lambda: solve(SYSTEM, sigma=0)),
        ("tol", lambda: solve(SYSTEM, tol=float("nan"))),
        ("max_iter", lambda: solve(SYSTEM, max_iter=1.5)),
        ("rows", lambda: solve(SYSTEM, rows=[30])),
        ("rows", lambda: solve(SYSTEM, rows=[-1])),
        ("seed", lambda: solve(SYSTEM, seed=-1)),
        ("sample_size", lambda: solve(SYSTEM, solver="max_sample", sample_size=0)),
        ("solver", lambda: solve(SYSTEM, solver="grnkb")),
        ("residual", lambda: solve(FunctionSystem(lambda x: x, lambda i, x: x, 3, 2))),
    ],
)
def test_an_error_begins_with_the_argument_at_fault(name, call):
    with pytest.raises(ValueError, match=rf"^{name} "):
        call()


def test_a_misspelt_keyword_gets_a_suggestion():
    with pytest.raises(TypeError, match="Did you mean 'max_iter'"):
        solve(SYSTEM, maxiter=3)


def test_finite_differences_pass_a_right_gradient_and_name_a_wrong_one():
    def residual(x):
        return np.array([x[0] ** 2 + x[1] - 4, np.sin(x[1])])

    def right(i, x):
        return [[2 * x[0], 1], [0, np.cos(x[1])]][i]

    system = FunctionSystem(residual, right, 2, 2, check_at=[1, 0.5])
    np.testing.assert_allclose(solve(system, dual0=[2.2, 0.1], tol=1e-10).x, [2, 0], atol=1e-9)
    with pytest.raises(ValueError, match=r"gradient\(0, x\) has 1 in entry 0 .* give 2"):
        FunctionSystem(
            residual, lambda i, x: [x[0], 1] if i == 0 else right(i, x), 2, 2, check_at=[1, 0.5]
        )
