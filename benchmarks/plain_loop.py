"""A sensible NumPy implementation of the four solvers, to estimate what `paper` would cost in it.

It evaluates one equation for a uniform step and the whole residual for a greedy one.
"""

from typing import Any

import numpy as np

from .measuring import seconds_of

_STEPS = 300


def _softmax(dual: Any) -> Any:
    weights = np.exp(dual - dual.max(axis=-1, keepdims=True))
    return weights / weights.sum(axis=-1, keepdims=True)


def _entropy_step(dual: Any, x: Any, g: Any, f: float, exact: bool) -> tuple[Any, Any]:
    if not exact:
        dual = dual - f / (np.abs(g).max(axis=-1) ** 2).sum() * g
        return dual, _softmax(dual)
    target, excess = np.vdot(g, x) - f, f
    while abs(excess) > 1e-9 * abs(f) + 1e-16:
        centred = g - (g * x).sum(axis=-1, keepdims=True)
        t = excess / np.vdot(x, centred**2)
        dual = dual - t / max(1.0, abs(t) * np.abs(centred).max()) * g
        x = _softmax(dual)
        excess = np.vdot(g, x) - target
    return dual, x


def _shrink(dual: Any) -> Any:
    return dual - np.clip(dual, -5, 5)


def _sparse_step(dual: Any, x: Any, g: Any, f: float, exact: bool) -> tuple[Any, Any]:
    t = f / (g @ g)
    if exact:
        kinks = np.sort(np.concatenate([(dual - 5) / g, (dual + 5) / g, [-1e6, 1e6]]))
        t = np.interp(f, (x - _shrink(dual - kinks[:, None] * g)) @ g, kinks)
    return dual - t * g, _shrink(dual - t * g)


def step_seconds(family: str, sizes: tuple[int, int], solver: str) -> float:
    rng, (n, d) = np.random.default_rng(0), sizes
    greedy, exact = "g" in solver, not solver.startswith("r")

    def pick(residual: Any, count: int) -> int:
        if not greedy:
            return int(rng.integers(count))
        sums = np.cumsum(residual() ** 2)
        return int(sums.searchsorted(rng.random() * sums[-1]))

    def quadratic() -> None:
        nonlocal dual, x
        i = pick(lambda: (0.5 * (A @ x) + b) @ x + c, n)
        g = A[i] @ x + b[i]
        dual, x = _sparse_step(dual, x, g, 0.5 * (g + b[i]) @ x + c[i], exact)

    def simplex() -> None:
        nonlocal dual, x
        i = pick(lambda: A @ x - b, n)
        dual, x = _entropy_step(dual, x, A[i], A[i] @ x - b[i], exact)

    def left_stochastic() -> None:
        i, j = divmod(pick(lambda: x @ x.T - A, d * d), d)
        own, g = ([i, j], x[[j, i]]) if i != j else ([i], 2 * x[[i]])
        dual[own], x[own] = _entropy_step(dual[own], x[own], g, x[i] @ x[j] - A[i, j], exact)

    if family == "sparse_quadratic":
        A, b, dual = rng.standard_normal((n, d, d)), rng.standard_normal((n, d)), np.zeros(d)
        A = (A + A.transpose(0, 2, 1)) / 2
        y = np.append(rng.standard_normal(10), np.zeros(d - 10))
        c, x, step = -(0.5 * (A @ y) + b) @ y, np.zeros(d), quadratic
    elif family == "simplex_linear":
        A, dual, x = rng.standard_normal((n, d)), np.zeros(d), np.full(d, 1 / d)
        b, step = A @ rng.dirichlet(np.ones(d)), simplex
    else:
        planted, x = rng.dirichlet(np.ones(n), (2, d))
        A, dual, step = planted @ planted.T, np.log(x), left_stochastic
    seconds_of(step, _STEPS)
    return seconds_of(step, _STEPS)
