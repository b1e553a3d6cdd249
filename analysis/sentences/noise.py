"""How high the noise floors lie: against each other, and against their prediction."""

from collections.abc import Iterator, Mapping

from ...common.words import counted
from ..floors import FLOORS
from ..labels import number
from ..speedups import Pair
from .cases import Cases, median, spread, total

NEEDED = (
    "runs_floor",
    "ratio_floor",
    *(f"ratio_floor_{end}" for end in ("low", "high", "coverage")),
)

_MOST_TOLD = 8


def heights(pairs: Mapping[Pair, Cases], baseline: str) -> Iterator[str]:
    """Each rival's floor over the baseline's, lowest first: of the error, if that is known."""
    rivals = {pair[0]: cases for pair, cases in pairs.items() if pair[1] == baseline}
    for floor in reversed(FLOORS):
        name = f"ratio_{floor}"
        ratios = {one: median(cases[name]) for one, cases in rivals.items() if cases[name].count()}
        if ratios:
            break
    else:
        return
    ranked = sorted(ratios, key=ratios.__getitem__)
    clauses = [
        f"{number(ratios[one])} for {one}{spread(rivals[one], name, 'setting')}"
        for one in ranked[:_MOST_TOLD]
    ]
    if more := len(ranked[_MOST_TOLD:]):
        clauses.append(f"and no less for {counted(more, 'more solver')}")
    both = sum(total(cases, "both_on_floor") for cases in rivals.values())
    lone = sum(total(cases, "pairs_floor") for cases in rivals.values()) - both
    yield (
        f"In the {counted(both, 'pair')} with both runs on their noise floor, the "
        f"{floor.replace('_', ' ')} over {baseline}'s was {'; '.join(clauses)}. Lower is better."
        + f" Left out, for a run not on its floor: {counted(lone, 'pair')} with no speed-up either."
        * bool(lone)
    )


def prediction(cases: Cases) -> Iterator[str]:
    if runs := total(cases, "runs_floor"):
        floored = total(cases, "runs_on_floor")
        source = f"; {runs:,} of the {floored:,} runs on a floor have this ratio" * (runs < floored)
        yield (
            f"The error floor was {number(median(cases['ratio_floor']))} times the predicted one"
            f"{spread(cases, 'ratio_floor', 'case')}{source}. The prediction is an approximation."
        )
