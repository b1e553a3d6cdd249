"""The seconds of a Python run never stand beside those of a compiled one without a word."""

import numpy as np
import pytest

from bregsweep import analysis
from bregsweep.analysis import figures
from bregsweep.analysis.report.evidence import evidence_of
from bregsweep.analysis.report.scoreboard import scoreboard
from support.datasets import along, geometric, having
from support.reports import study_of, tables_of, told

OWN = "greedy+mine.py:Step"
WARNING = f"{OWN} ran as Python; nbk ran compiled"


def two(**axes):
    return geometric(
        lambda runs: along("solver", [0.1, 0.2]) * runs.get("lam", 1), solver=["nbk", OWN], **axes
    )


@pytest.fixture(scope="module")
def runs():
    grid = two(problem_size=["10x5", "20x5", "40x5"], lam=[1, 2])
    return having(grid, compiled=along("solver", [1, 0]))


@pytest.mark.parametrize(
    ("compiled", "attrs", "expected"),
    [
        (np.nan, {}, ["compiled", "Python"]),
        (np.nan, {"geometry": "mine.py:G"}, ["Python", "Python"]),
        (np.nan, {"family": "mine.py:f"}, ["unknown", "Python"]),
        (along("seed", [np.nan, 1, 1, 1, 1]), {}, ["compiled", "mixed"]),
        (along("seed", [0, 1, 1, 1, 1]), {}, ["mixed", "mixed"]),
    ],
)
def test_how_runs_ran_is_stored_or_follows_from_whose_code_it_was(compiled, attrs, expected):
    runs = having(two(), compiled=compiled).assign_attrs(attrs)
    assert analysis.summarize(runs).ran_as.values.tolist() == expected
    assert ("Seconds do not compare" in told(runs)) == (expected != ["Python", "Python"])


def test_compiled_own_code_needs_no_word():
    runs = having(two(), compiled=1)
    assert "ran_as" not in analysis.summarize(runs).coords
    assert "Python" not in told(runs)


def test_every_result_with_seconds_carries_it_into_latex(runs):
    one = runs.sel(problem_size="10x5", lam=1)
    for result in (
        analysis.summarize(runs)["seconds"],
        analysis.mean_costs(runs),
        analysis.best_parameters(runs, cost="seconds"),
        analysis.performance_profile(runs, "seconds"),
        analysis.scaling_exponents(runs, "seconds"),
        analysis.median_curves(one, against="seconds"),
    ):
        assert set(result.ran_as.sel(solver=OWN).values.ravel()) == {"Python"}
        assert "& compiled &" in analysis.to_latex(result)
    assert analysis.speedup(one, OWN, "nbk").ran_as == "mixed"


def test_every_table_and_sentence_on_seconds_warns(runs):
    tables = {kind: listing.table for kind, listing in tables_of(runs).items()}
    tables["scoreboard"] = scoreboard(evidence_of(study_of(runs)))
    warned = {kind for kind, table in tables.items() if WARNING in "".join(table.warnings)}
    marked = {kind for kind, table in tables.items() if "†" in table.cells.to_string()}
    timed = {"summary", "means", "speedups", "speedups-by-error", "best", "scaling-seconds"}
    assert warned == marked == timed | {"scoreboard"}
    assert told(runs).count(WARNING) == 2  # the speed-up, and the scaling of seconds


def test_every_figure_of_seconds_names_the_python_runs(runs):
    for figure in (
        figures.plot_convergence(runs.sel(problem_size="10x5", lam=1)),
        figures.plot_profiles(runs),
        figures.plot_scaling(runs.sel(lam=1)),
    ):
        assert [text.get_text() for text in figure.legends[-1].texts] == ["nbk", f"{OWN} (Python)"]
    assert (
        figures.plot_heatmap(runs, "seconds", "n", "lam").axes[1].get_title() == f"{OWN} (Python)"
    )
