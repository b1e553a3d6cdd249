"""A user's matrix in a sweep."""

import gzip

import numpy as np
import pytest
from scipy import io, sparse

from bregsweep.solvers import LinearSystem, solve
from bregsweep.sweep import SpecError, StoreError

rng = np.random.default_rng(0)
A = rng.standard_normal((30, 8)) * (rng.random((30, 8)) < 0.4)
KEYS = {"family": "linear_file", "solver": ["nbk", "grnbk"], "seeds": 2, "theory": False}


def test_one_matrix_saved_in_every_format_gives_one_result(sweep):
    np.save("a.npy", A)
    sparse.save_npz("a.npz", sparse.csc_array(A))
    io.savemat("a.mat", {"A": A})
    io.mmwrite("a.mtx", A)
    with gzip.open("a.mtx.gz", "wb") as file:
        io.mmwrite(file, sparse.coo_array(A))
    with open("feuille é.csv", "w", encoding="utf-8-sig") as file:
        file.writelines(";".join(map(repr, row)).replace(".", ",") + "\r\n" for row in A.tolist())
    runs = sweep(
        KEYS | {"matrix": ["a.npy", "a.npz", "a.mat", "a.mtx", "a.mtx.gz", "feuille é.csv"]}
    )
    assert (runs.status == 1).all()
    assert (runs.error < 1e-7).all()
    assert (runs.residual == runs.residual.isel(matrix=0)).all()
    assert np.unique(runs.initial_residual).size == 2  # a solution is planted for each seed
    assert runs.n.values.tolist() == [30] * 6


def test_a_given_rhs_is_solved_and_a_changed_file_is_never_mixed_in(sweep):
    b = A @ np.arange(8)
    np.save("a.npy", A)
    np.savetxt("b.csv", b)
    keys = KEYS | {"matrix": "a.npy", "rhs": "b.csv", "solver": "cyclic", "max_iter": 40}
    runs = sweep(keys)
    np.testing.assert_allclose(
        runs.residual, solve(LinearSystem(A, b), solver="cyclic", max_iter=40).residual
    )
    assert runs.error.isnull().all()
    np.savetxt("b.csv", 2 * b)
    with pytest.raises(StoreError, match=r"a\.npy, or of its `rhs` or `solution`, has changed"):
        sweep(keys | {"seeds": 3})


@pytest.mark.parametrize(
    "geometry",
    [
        {"geometry": "sparse", "nonzeros": 2, "lam": [1, 2]},
        {"geometry": "simplex"},
        {"geometry": "box", "upper": [1, np.inf]},
    ],
)
def test_a_planted_solution_is_feasible(sweep, geometry):
    np.save("a.npy", A)
    assert (
        sweep(KEYS | geometry | {"matrix": "a.npy", "solver": "nbk", "max_iter": 1e6}).error < 1e-6
    ).all()


def test_files_that_do_not_fit_are_named(sweep):
    np.save("a.npy", A)
    np.save("b.npy", np.ones(7))
    with pytest.raises(SpecError, match=r"e\.rhs` .*b\.npy has 7 entries, but a\.npy has 30 rows"):
        sweep(KEYS | {"matrix": "a.npy", "rhs": "b.npy"})
    with pytest.raises(SpecError, match=r"e\.matrix` .*nowhere\.mtx"):
        sweep(KEYS | {"matrix": "nowhere.mtx"})
