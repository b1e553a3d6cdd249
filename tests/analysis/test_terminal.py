import csv
import io
import subprocess
import sys

import pytest
from rich.console import Console

from bregsweep.cli import results
from support.datasets import along, blank, end_as, geometric, write_store

LONG = "my_rules.py:the_largest_of_a_few+averaged"
MARKUP = "[/bold]\x1b[2J"


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    runs = geometric(
        along("solver", [0.1, 0.001, 0.1, 0.1]) * along("seed", [0.8, 0.9, 1, 1.1, 1.25]),
        entries=["uniform(0.9,1)", MARKUP],
        sigma=[1.0],
        solver=["nbk", "rnbk", "grnbk", LONG],
    )
    end_as(runs, "diverged", solver="grnbk")
    runs["decay_forecast"].loc[{"solver": "grnbk", "seed": [0, 1, 2]}] = float("nan")
    huge = geometric(1.0, lam=range(100), solver=["nbk"], seed=[0], max_iter=30)
    experiments = {"small": runs, "huge": huge, "[red]waiting": blank()}
    return write_store(tmp_path_factory.mktemp("terminal") / "my runs.zarr", experiments)


def shown(function, *arguments, width=80, encoding="utf-8"):
    output = io.TextIOWrapper(io.BytesIO(), encoding)
    function(*arguments, Console(file=output, width=width))
    output.seek(0)
    return output.read()


@pytest.fixture(scope="module")
def summary(store):
    return shown(results.print_summary, store)


def row(text, solver):
    return next(line for line in text.splitlines() if line.startswith(f"{solver} ")).split()[1:]


def test_a_row_has_medians_with_their_spread(summary):
    assert row(summary, "nbk")[:5] == ["5/5", "277", "±10%", "2.8e-3", "±10%"]
    assert row(summary, "nbk")[-3:] == ["1.0e-1", "±10%", "1.25"]


def test_capped_and_diverged_runs_show_no_cost_to_converge(summary):
    assert row(summary, "rnbk")[:3] == ["0/5", ">1,000", ">0.010"]
    assert row(summary, "grnbk")[:3] == ["0/5", "diverged", "-"]


def test_a_ratio_from_few_of_the_runs_is_marked(summary):
    assert row(summary, "grnbk")[-1] == "1.25*"


def test_constant_axes_go_in_the_title_and_experiments_keep_their_order(summary):
    titles = [line for line in summary.splitlines() if "synthetic" in line]
    assert titles[0] == "small: synthetic, tol = 1e-06, max_iter = 1,000, sigma = 1"
    assert [title.split(":")[0] for title in titles] == ["small", "huge", "[red]waiting"]
    assert "Runs: 20 pending." in summary


def test_it_fits_80_columns_with_labels_whole_and_inert(summary):
    assert max(len(line) for line in summary.splitlines() if "--csv" not in line) <= 80
    assert LONG in summary
    assert r"entries = [/bold]\x1b[2J:" in summary


def test_a_huge_grid_says_how_to_get_every_row(summary, store):
    assert f"40 more rows. For all of them: bregsweep rates '{store}' --csv" in summary


@pytest.mark.parametrize("width", [30, 200])
def test_no_width_or_encoding_cuts_a_number(store, width):
    text = shown(results.print_summary, store, width=width, encoding="ascii")
    assert " ".join(text.split()).count("5/5 277 ?10% 2.8e-3 ?10%") == 4


def test_rates_states_each_predictions_nature_and_exports_every_row(store, tmp_path):
    text = shown(results.show_rates, store, tmp_path / "a.csv", tmp_path / "a.tex")
    assert "0.50 100 2.00 [2.00, 2.00] 1.25 [1.25, 1.25]" in " ".join(text.split())
    latex = (tmp_path / "a.tex").read_text("utf-8")
    for nature in ("printed, which can be false", "corrected theorem", "an approximation"):
        assert nature in text
        assert nature in latex
    assert latex.count("\n99 & nbk") == 2
    with open(tmp_path / "a.csv", encoding="utf-8", newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["experiment"] == "huge"]
    assert [(row["iterations"], row["ratio_bound"]) for row in rows] == [("28.0", "100.0")] * 100


def test_the_report_command_names_the_page(tmp_path):
    store = write_store(tmp_path / "a.zarr", {"a": blank()})
    page = tmp_path / "[b]" / "index.html"
    assert shown(results.write_report, store, page.parent) == f"Wrote {page}\n"
    assert "No run has finished yet." in page.read_text("utf-8")


def test_heavy_libraries_wait_until_they_are_needed(store):
    script = """
import pathlib, sys, rich.console
from bregsweep.cli import results
assert not {"xarray", "dask"} & set(sys.modules)
results.print_summary(pathlib.Path(sys.argv[1]), rich.console.Console())
assert not {"matplotlib", "numba"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script, store], check=True, capture_output=True)
