"""The cost of one step through the public `solve`, recording included, over a yardstick."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import kaczmarz
import numpy as np

from bregsweep.solvers import (
    LeftStochasticSystem,
    LinearSystem,
    QuadraticSystem,
    Simplex,
    Sparse,
    solve,
)

from .measuring import seconds_of, show

_ROUNDS = 9


def compare(
    what: str, most: float, yardstick: Callable[[], float], *given: Any, **options: Any
) -> None:
    def step(seed: int) -> float:
        results = []
        seconds = seconds_of(lambda: results.append(solve(*given, seed=seed, **options)))
        return seconds / results[0].iterations

    step(0)
    yardstick()
    # In turns, so that a change in the machine's load meets both alike.
    ours, theirs = np.transpose([(step(seed), yardstick()) for seed in range(_ROUNDS)])
    times = f"{np.median(ours) * 1e6:.3g} of {np.median(theirs) * 1e6:,.1f} µs"
    show(f"{what} ({times})", float(np.median(ours / theirs)), "ratio", most=most)


def measure(_: Path) -> None:
    rng = np.random.default_rng(0)

    A = rng.standard_normal((1000, 200))
    b = A @ rng.standard_normal(200)

    def package() -> float:
        iterates = kaczmarz.UniformRandom(A, b, tol=None, maxiter=3000)
        return seconds_of(lambda: list(iterates)) / 3000

    long = {"tol": 0, "max_iter": 200_000}
    compare("nbk, Euclidean, 1000×200", 1 / 80, package, LinearSystem(A, b), solver="nbk", **long)

    M, x = rng.standard_normal((400, 300)), rng.dirichlet(np.ones(300))
    simplex = LinearSystem(M, M @ x), Simplex()

    def product() -> float:
        return seconds_of(lambda: M @ x, 3000)

    compare("nbk, simplex, 400×300", 1 / 20, product, *simplex, solver="nbk", **long)
    compare("grnbk, simplex, 400×300", 0.8, product, *simplex, tol=0, max_iter=10_000)

    X, start = rng.dirichlet(np.ones(100), (2, 90)).transpose(0, 2, 1).copy()
    gram = X.T @ X
    compare(
        "grnbk, left stochastic 100×90",
        1 / 8,
        lambda: seconds_of(lambda: X.T @ X - gram, 1000),
        *(LeftStochasticSystem(gram, 100), Simplex()),
        **{"dual0": np.log(start), "tol": 0, "max_iter": 50_000},
    )

    Q, linear = rng.standard_normal((500, 100, 100)), rng.standard_normal((500, 100))
    y = np.append(rng.standard_normal(10), np.zeros(90))
    c = -(0.5 * Q @ y + linear) @ y
    compare(
        "grnbk, quadratic 500×100, whole run",
        1 / 50,
        lambda: seconds_of(lambda: (0.5 * (Q @ y) + linear) @ y + c, 20),
        *(QuadraticSystem(Q, linear, c), Sparse(5)),
        **{"dual0": rng.standard_normal(100), "tol": 1e-12, "max_iter": 1000},
    )
