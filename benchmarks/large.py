"""Rules that see the residual, on large systems. Each figure is for a whole `solve`."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from bregsweep.solvers import LinearSystem, Simplex, solve

from .measuring import seconds_of
from .steps import compare


def sparse_matrix(rng: np.random.Generator, n: int, d: int, each: int = 8) -> Any:
    entries = rng.standard_normal(n * each), rng.integers(d, size=n * each), np.arange(n + 1) * each
    return sparse.csr_array(entries, (n, d))


def _step_seconds(system: LinearSystem, **options: Any) -> float:
    steps: int = options["max_iter"]
    return seconds_of(lambda: solve(system, **options)) / steps


def measure(_: Path) -> None:
    rng = np.random.default_rng(0)

    A, x = rng.standard_normal((20_000, 300)), rng.dirichlet(np.ones(300))
    compare(
        "grnbk, simplex, 20,000×300, over A @ x",
        1 / 25,
        lambda: seconds_of(lambda: A @ x, 100),
        *(LinearSystem(A, A @ x), Simplex()),
        **{"tol": 0, "max_iter": 20_000},
    )

    M, y = rng.standard_normal((4097, 50)), rng.standard_normal(50)
    short: dict[str, Any] = {"tol": 0, "max_iter": 200}
    for solver in "grnbk", "max_distance":
        one_more = partial(_step_seconds, LinearSystem(M, M @ y), solver=solver, **short)
        what = f"{solver}, 200 steps, 4096×50 over 4097×50"
        compare(what, 1.3, one_more, LinearSystem(M[1:], M[1:] @ y), solver=solver, **short)

    S = sparse_matrix(rng, 200_000, 100_000)
    system = LinearSystem(S, S @ rng.standard_normal(100_000))
    long: dict[str, Any] = {"tol": 0, "max_iter": 50_000}
    for solver in "max_distance", "max_residual":
        what = f"{solver} over grnbk, sparse"
        compare(what, 2, partial(_step_seconds, system, **long), system, solver=solver, **long)
