"""One row for each solver, over all the experiments of a store."""

import pandas as pd

from ..costs import COSTS
from ..judging import RECOVERY
from ..labels import MISSING, label_text, number, scientific
from ..rows import Table, with_daggers
from ..sentences.cases import Cases, kinds_of, median, solvers_of, span, total
from ..timing import COMPILED, timing_notes
from .evidence import Evidence


def scoreboard(evidence: Evidence) -> Table:
    solvers = solvers_of(evidence.cases)
    frame = pd.DataFrame(
        [_row(evidence, solver) for solver in solvers],
        pd.MultiIndex.from_arrays([list(map(label_text, solvers))], names=["solver"]),
    )
    frame = frame.loc[:, (frame != MISSING).any()]
    kinds = kinds_of(evidence.cases)
    warnings = [f"{one} † marks ratios that this affects." for one in timing_notes(kinds)]
    if warnings:
        base = kinds.get(evidence.baseline, COMPILED)
        unlike = [bool(timing_notes({"a": base, "b": kinds.get(one, base)})) for one in solvers]
        timed = [_title(name) for name, cost in COSTS.items() if cost.timed]
        frame = with_daggers(frame, timed, pd.Series(unlike, frame.index))
    return Table(frame, "", 0, warnings)


def scoreboard_note(evidence: Evidence) -> str:
    return (
        f"Recovered runs ended with an error under {RECOVERY:g} of its start. Speed-ups are over "
        f"{evidence.baseline} and by the residual: medians over the settings that have both "
        "solvers, with their range. Level is the share of the starting residual at which they were "
        "compared; total seconds to a level before a run's end are estimates. "
        "/forecast is measured over forecast decay; ! marks one that leaves out runs "
        "whose forecast was zero or negative."
    )


def _title(cost: str) -> str:
    return f"speed-up in {cost}"


def _row(evidence: Evidence, solver: str) -> dict[str, str]:
    own = evidence.cases[evidence.cases["solver"] == solver]
    solved = own[own["error_left"].notna()]
    race = evidence.pairs.get(("residual", (solver, evidence.baseline)), pd.DataFrame())
    level = race.get("level", pd.Series())
    return {
        "converged": _out_of(own, "converged"),
        "recovered": _out_of(solved, "runs_recovered"),
        **{_title(cost): _with_range(race.get(cost, pd.Series())) for cost in COSTS},
        "level": span(level, scientific) if level.count() else MISSING,
        "/forecast": _with_range(own["ratio_forecast"])
        + "!" * bool(total(own, "negative_forecast")),
    }


def _out_of(cases: Cases, name: str) -> str:
    return f"{total(cases, name):,}/{total(cases, 'finished'):,}" if len(cases) else MISSING


def _with_range(values: pd.Series) -> str:
    extent = span(values, number) if values.count() else ""
    return number(median(values)) + f" ({extent})" * (" to " in extent)
