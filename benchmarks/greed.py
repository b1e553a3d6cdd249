"""Whether greed pays: the iterations and seconds of other solvers to a tolerance, over nbk's."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from bregsweep.solvers import Euclidean, Geometry, LinearSystem, Simplex, solve

from .large import sparse_matrix

_SEEDS = 5
_SOLVERS = "nbk", "grnbk", "max_sample", "max_distance"


def _problems(rng: np.random.Generator) -> Iterator[tuple[str, Any, Geometry]]:
    for n in 1000, 20_000:
        yield f"simplex {n:,}×300", rng.standard_normal((n, 300)), Simplex()
    yield "Euclidean 20,000×300", rng.standard_normal((20_000, 300)), Euclidean()
    yield "sparse 20,000×10,000", sparse_matrix(rng, 20_000, 10_000), Euclidean()
    # Uniform rows seldom meet the few equations that say anything of the last coordinates.
    A = rng.standard_normal((20_000, 300))
    A[20:, -10:] = 0
    yield "20 of 20,000 rows fix 10 of 300 unknowns", A, Euclidean()


def measure(_: Path) -> None:
    rng = np.random.default_rng(0)
    for name, A, geometry in _problems(rng):
        d = A.shape[1]
        x = rng.dirichlet(np.ones(d)) if isinstance(geometry, Simplex) else rng.standard_normal(d)
        system, costs = LinearSystem(A, A @ x), []
        for seed in range(_SEEDS):
            runs = [
                solve(system, geometry, solver=solver, rtol=1e-3, max_iter=10**8, seed=seed)
                for solver in _SOLVERS
            ]
            assert all(run.status == "converged" for run in runs)
            costs.append([(run.iterations, run.seconds, run.total_seconds) for run in runs])
        nbk, *others = np.median(costs, axis=0)
        print(
            f"  {name}: nbk takes {nbk[0]:,.0f} iterations, {nbk[1]:.2g} s, {nbk[2]:.2g} s in all"
        )
        for solver, cost in zip(_SOLVERS[1:], others, strict=True):
            iterations, seconds, in_all = cost / nbk
            print(f"    {solver:<14}{iterations:8.2g}{seconds:8.2g}{in_all:8.2g}", flush=True)
