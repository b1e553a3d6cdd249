"""How near the forecasts come in the bundled spec `predictions`, as docs/theory.md has it."""

import sys
from pathlib import Path

import pandas as pd

from bregsweep.sweep import open_store

from .measuring import command, show


def ratios(store: Path) -> pd.Series:
    """The median of measured over forecast decay, by geometry, matrix, rule and step."""
    medians = {}
    for name, node in open_store(store).children.items():
        runs = node.to_dataset().squeeze()
        found = (runs["decay_measured"] / runs["decay_forecast"]).compute().median("seed")
        for solver, ratio in found.to_series().items():
            rule, _, step = solver.partition("+")
            medians[*name.split("_", 1), rule, step or "exact"] = ratio
    return pd.Series(medians).rename_axis(["geometry", "matrix", "rule", "step"])


def tabulate(store: Path) -> None:
    found = ratios(store)
    near, nearer = found.between(0.8, 1.25), found.between(0.9, 1.1)
    show(f"of {found.size} cases, within 0.8 to 1.25", 100 * near.mean(), "%", least=90)
    show("within 0.9 to 1.1", 100 * nearer.mean(), "%", least=50)
    for level in "rule", "step", "matrix", "geometry":
        columns = {"median": found.groupby(level).median(), "within": near.groupby(level).sum()}
        print(pd.DataFrame(columns).round(2))
    print(found[~near].round(2).to_string())


def measure(folder: Path) -> None:
    command("run", "predictions", "-o", folder / "predictions.zarr")
    tabulate(folder / "predictions.zarr")


if __name__ == "__main__":
    tabulate(Path(sys.argv[1]))
