"""Many tiny runs, and one large sparse matrix, on two workers."""

from pathlib import Path

import numpy as np
from scipy import sparse

from bregsweep.solvers import LinearSystem, Simplex, solve
from bregsweep.sweep.schema import CURVES, MEASURED, STATUS

from .measuring import Usage, command, seconds_of, show

SOLVERS = ["nbk", "rnbk", "grnbk", "rgrnbk"]
SIGMAS = [0.2, 0.4, 0.6, 0.8, 1.0]


def tiny_spec(folder: Path, runs: int) -> Path:
    spec = folder / f"tiny{runs}.toml"
    spec.write_text(
        f'family = "simplex_linear"\nproblem_size = [8, 4]\nmax_iter = 20\ntheory = false\n'
        f"sigma = {SIGMAS}\nsolver = {SOLVERS}\nseeds = {runs // 20}\n"
    )
    return spec


def _tiny_run(solver: str, sigma: float, seed: int) -> tuple[object, ...]:
    """The same work for xyzpy: the same solve, and the same scalars and curves to store."""
    rng = np.random.default_rng(seed)
    A, x = rng.standard_normal((8, 4)), rng.dirichlet(np.ones(4))
    options = {"solver": solver, "sigma": sigma, "max_iter": 20, "seed": seed, "solution": x}
    result = solve(LinearSystem(A, A @ x), Simplex(), **options)
    curves = np.full((len(CURVES), 21), np.nan, np.float32)
    for row, variable in zip(curves, CURVES, strict=True):
        row[: result.iterations + 1] = getattr(result, variable.name)
    return result.status.code, *(getattr(result, v.name) + 0 for v in MEASURED), *curves


def _sweep(folder: Path, runs: int, memory: bool = False) -> Usage:
    return command(
        "run", tiny_spec(folder, runs), "--workers", 2, "-o", folder / f"{runs}.zarr", memory=memory
    )


def tiny(folder: Path) -> None:
    import xyzpy

    def both(place: Path) -> tuple[float, float]:
        place.mkdir()
        harvester = xyzpy.Harvester(runner, str(place / "xyzpy.h5"))
        theirs = seconds_of(lambda: harvester.harvest_combos(combos, num_workers=2, verbosity=0))
        return _sweep(place, 100_000).seconds, theirs

    runner = xyzpy.Runner(
        _tiny_run,
        [variable.name for variable in (STATUS, *MEASURED, *CURVES)],
        var_dims={variable.name: ["iteration"] for variable in CURVES},
        var_coords={"iteration": np.arange(21)},
    )
    combos = {"solver": SOLVERS, "sigma": SIGMAS, "seed": range(5000)}
    _sweep(folder, 200)
    # In turns, so that a change in the machine's load meets both alike.
    ours, theirs = np.transpose([both(folder / str(turn)) for turn in range(3)])
    show(
        "100,000 tiny runs, each, with start-up and storage", np.median(ours) / 100, "ms", most=0.3
    )
    turns = ", ".join(f"{ratio:.1f}" for ratio in theirs / ours)
    show(f"faster than xyzpy's Harvester ({turns})", np.median(theirs / ours), "times", least=5)


def million(folder: Path) -> None:
    _sweep(folder, 200)
    tenth, whole = (_sweep(folder, runs, memory=True) for runs in (100_000, 1_000_000))
    store = folder / "1000000.zarr"
    growth = whole.seconds / tenth.seconds
    show(f"a million runs ({whole.seconds:.0f} s) over 100,000", growth, "times", most=11)
    show("the driver's memory", whole.driver, "MB", most=500)
    files = sum(path.is_file() for path in store.rglob("*"))
    show("runs for each file", 1e6 / files, "", least=100)
    show("a resume with nothing to do", _sweep(folder, 1_000_000).seconds, "s", most=5)
    for name in "rates", "report":
        usage = command(name, store, memory=True)
        show(f"memory of `{name}` ({usage.seconds:.0f} s)", usage.total, "MB", most=2000)


def sparse_file(folder: Path) -> None:
    rng = np.random.default_rng(0)
    places = np.repeat(np.arange(100_000), 10), rng.integers(20_000, size=1_000_000)
    matrix = sparse.csr_array((rng.standard_normal(1_000_000), places), shape=(100_000, 20_000))
    sparse.save_npz(folder / "A.npz", matrix)
    spec = folder / "large.toml"
    spec.write_text('family = "linear_file"\nmatrix = "A.npz"\nseeds = 2\nmax_iter = 1e6\n')
    usage = command("run", spec, "--workers", 2, "-o", folder / "large.zarr", memory=True)
    what = f"a worker's memory, 100,000 × 20,000 with 10⁶ non-zeros ({usage.seconds:.0f} s)"
    show(what, usage.worker, "MB", most=1000)


def iterates(folder: Path) -> None:
    def driver(seeds: int) -> float:
        spec = folder / f"kept{seeds}.toml"
        spec.write_text(
            'family = "random_linear"\nproblem_size = [2, 100_000]\nreference = "limit"\n'
            f'solver = "nbk"\nmax_iter = 5\ntheory = false\nkeep_x = true\nseeds = {seeds}\n'
        )
        return command("run", spec, "--workers", 2, "-o", spec.with_suffix(""), memory=True).driver

    few, many = driver(250), driver(2000)
    show(
        f"the driver's memory with 1.6 GB of x over 0.2 GB ({many:.0f} MB)",
        many / few,
        "ratio",
        most=1.25,
    )
