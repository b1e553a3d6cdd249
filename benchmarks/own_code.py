"""What a user's own step and rule cost, over a built-in step."""

import runpy
from pathlib import Path
from typing import Any

import numpy as np
import psutil

from bregsweep.solvers import LinearSystem, solve

from .measuring import seconds_of, show
from .steps import compare

_STEPS = 200_000


def _any_row(n: int, rng: np.random.Generator) -> Any:
    return rng.integers(n)


def measure(_: Path) -> None:
    methods = runpy.run_path(str(Path(__file__).parents[1] / "examples/own_step/methods.py"))
    rng, heavy_ball = np.random.default_rng(0), methods["HeavyBall"]
    A = rng.standard_normal((1000, 200))
    system = LinearSystem(A, A @ rng.standard_normal(200))

    def built_in() -> float:
        return seconds_of(lambda: solve(system, solver="rnbk", tol=0, max_iter=_STEPS)) / _STEPS

    built_in()
    long = {"tol": 0, "max_iter": _STEPS}
    compare("the heavy ball over rnbk, 1000×200", 5, built_in, system, solver=heavy_ball, **long)
    compare("an own uniform rule", 3, built_in, system, solver=(_any_row, "relaxed"), **long)
    as_python = {"solver": heavy_ball, "compile": False, "tol": 0, "max_iter": 5000}
    compare("the heavy ball as Python", 0, built_in, system, **as_python)

    before = psutil.Process().memory_info().rss
    solve(system, solver=heavy_ball, tol=0, max_iter=10**7)
    growth = psutil.Process().memory_info().rss / before
    show("memory after 10⁷ steps of the heavy ball, over before", growth, "ratio", most=1.01)
