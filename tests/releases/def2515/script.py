"""Uses every name that the manual of release def2515 shows, and prints what comes out as JSON."""

import json
from pathlib import Path

import numpy as np
import own

from bregsweep import analysis, solvers, sweep
from bregsweep.analysis import figures, report
from bregsweep.sweep.files import FileError, content_hash, read_matrix, read_vector

rng, out = np.random.default_rng(0), {}
A, x = rng.standard_normal((30, 8)), rng.dirichlet(np.ones(8))
system = solvers.LinearSystem(A, A @ x)


def note(name, *given, **options):
    result = solvers.solve(*given, max_iter=40, seed=3, **options)
    out[name] = [result.iterations, result.residual, result.fallbacks, *result.x.ravel()]
    assert result.status == "max_iter"
    assert "max_iter" in result.status.message
    return result


class Counter:
    def __init__(self):
        self.calls = 0

    def __call__(self, n):
        self.calls += 1
        return 7 * self.calls % n


def named_like_later_keywords(n, rng, compile=1, error_tol=1):
    return rng.integers(n // compile) // error_tol


result = note("grnbk", system, solvers.Simplex(), solver="grnbk", solution=x, theory=True)
assert isinstance(result, solvers.Result)
assert isinstance(result.theory, solvers.Theory)
out["curves"] = [*result.iteration, *result.error_curve, *result.bregman_curve]
out["theory"] = [result.decay_measured, result.theory.decay_asymptotic, result.theory.theta]
note("rows", system, solvers.Euclidean(), solver="rnbk", sigma=0.5, rows=[3, 1, 4], dual0=-x)
note("by_power", system, solvers.Sparse(lam=1), solver=own.by_power, beta=3)
note("sample", system, solvers.Sparse(1), solver=(own.low_of_sample, "relaxed"), quantile=0.5)
note("any_row", system, solvers.Sparse(1), solver=own.any_row, tol=0, timeout=60)
note("keywords", system, solvers.Sparse(), solver=named_like_later_keywords, compile=2, error_tol=3)
counter = Counter()
note("object", system, solvers.Box(0, np.inf), solver=(counter, "averaged"), block_size=2)
out["calls"] = [counter.calls]
problem = own.cubic(rng, 30, 8)
assert isinstance(problem, solvers.Problem)
note("functions", problem.system, own.Ramp(0.5), solver="nbk", solution=problem.solution)
quadratic = solvers.QuadraticSystem(rng.standard_normal((30, 8, 8)), A, x @ A.T)
out["residuals"] = [*quadratic.residual(x), quadratic.n, *quadratic.shape]
out["residuals"] += [*solvers.LeftStochasticSystem(np.eye(2), rank=4).residual(x.reshape(4, 2))]

np.save("A.npy", A)
np.savetxt("b.csv", A @ x)
out["files"] = [int(content_hash(read_matrix(Path("A.npy")))[:8], 16), *read_vector(Path("b.csv"))]
try:
    read_matrix(Path("missing.mtx"))
except FileError:
    out["refusals"] = [1]

keys = {"family": "simplex_linear", "n": [20, 40], "d": 5, "sigma": [1, 2], "seeds": 3}
keys |= {"solver": ["nbk", "rnbk"], "rtol": 1e-4, "max_iter": 10**5}
sweep.run({"experiments": {"e": keys}}, "s.zarr", workers=1, retry_failed=True)
for error, call in (
    (sweep.SpecError, lambda: sweep.run({"family": "none"}, "t.zarr")),
    (sweep.StoreError, lambda: sweep.open_store("t.zarr")),
):
    try:
        call()
    except error:
        out["refusals"].append(1)
tree = sweep.open_store("s.zarr")
runs = tree["e"].to_dataset()
one = runs.sel(problem_size="20x5", sigma=1)
out["summary"] = [*analysis.summarize(runs).iterations.values.ravel()]
out["rates"] = [*analysis.compare_rates(runs).ratio_forecast.values.ravel()]
speedup = analysis.speedup(runs, "nbk", baseline="rnbk")
out["speedup"] = [*speedup.iterations.values.ravel(), *speedup.pairs.values.ravel()]
assert {"seconds", "level", "both_converged"} <= set(speedup.data_vars)
analysis.check_bounds(runs)
analysis.scaling_exponents(runs, of="iterations")
analysis.best_parameters(runs, over=None, cost="iterations")
analysis.performance_profile(runs, cost="seconds")
analysis.median_curves(one, of="residual", against="iterations")
analysis.to_csv(speedup, "speedup.csv")
assert "tabular" in analysis.to_latex(speedup, caption=None)
figures.plot_convergence(one, theory=["forecast"])
figures.plot_rates(runs)
figures.plot_scaling(runs.sel(sigma=1))
figures.plot_profiles(runs)
assert callable(figures.plot_heatmap)
assert figures.solver_style("nbk")
report.write_report(tree, "report")
assert Path("report/index.html").exists()
print(json.dumps({name: [float(value) for value in values] for name, values in out.items()}))
