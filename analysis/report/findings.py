"""Which sentences the report has: a few for the store, and an experiment's beside its figures."""

from collections.abc import Iterable, Iterator

from ...common.words import counted, listed
from ..costs import COSTS
from ..labels import label_text
from ..problem import is_tomography
from ..rates import APPROXIMATIONS
from ..sentences import endings, noise, parameters, theory
from .evidence import Evidence
from .study import Study

MOST_HEADLINES = 5


def _plain(*groups: Iterable[str]) -> list[str]:
    return [label_text(sentence) for group in groups for sentence in group]


def opening(evidence: Evidence, *, by_solver: bool) -> list[str]:
    """How the runs ended."""
    if evidence.cases.empty:
        return ["No run has finished yet."]
    tally = endings.tally(evidence.cases, by_solver=by_solver)
    if evidence.copied_runs:
        tally += (
            f" No sentence counts the {counted(evidence.copied_runs, 'further run')} that only "
            "repeat others, along an axis that their solver ignores."
        )
    return _plain([tally], endings.goals(evidence.cases), endings.caps(evidence.cases))


def headlines(evidence: Evidence) -> list[str]:
    cases = evidence.cases
    pairs = evidence.own_pairs()
    races = [*noise.heights(pairs, evidence.baseline), *evidence.speed()]
    others = _plain(
        theory.own_theorems(cases),
        theory.approximation(cases, "forecast"),
        theory.theorems(cases),
        endings.disagreements(cases),
        endings.blow_ups(cases),
        noise.prediction(cases),
    )[:MOST_HEADLINES]
    return _plain(races[: min(2, MOST_HEADLINES - len(others))], others)


def findings(study: Study, evidence: Evidence) -> dict[str, list[str]]:
    """Sentences by the kind of figure that they stand beside. Those of "endings" come first."""
    cases = evidence.cases
    if cases.empty:
        return {"endings": opening(evidence, by_solver=True)}
    laws = [cost for cost in COSTS if cost in study.exponents] or list(study.exponents)
    return {
        "endings": _plain(
            opening(evidence, by_solver=True), endings.blow_ups(cases), endings.disagreements(cases)
        ),
        "images": _plain(_missing_images(study)),
        "noise": _plain(noise.heights(evidence.own_pairs(), evidence.baseline)),
        "floors": _plain(noise.prediction(cases)),
        "convergence": _plain(evidence.speed()),
        "rates": _plain(
            theory.own_theorems(cases),
            *(theory.approximation(cases, name) for name in APPROXIMATIONS),
            theory.windows(cases),
            theory.theorems(cases),
            _missing_bound(study),
        ),
        "heatmap": _plain(
            *(
                parameters.tuning(one, study.tuned, by, study.summary)
                for by, one in study.best.items()
            ),
            [] if study.stability is None else theory.stability(study.stability),
        ),
        "scaling": _plain(
            parameters.scaling(study.exponents[one], study.summary, one) for one in laws
        ),
    }


def _missing_images(study: Study) -> Iterator[str]:
    if is_tomography(study.experiment.data) and study.iterates is None:
        yield "To see the reconstructions, set keep_x = true and run the spec into a new store."


def _missing_bound(study: Study) -> Iterator[str]:
    if study.bounds is None and (reasons := study.missing.get("bound")):
        why = listed([reason for reason, _ in reasons.most_common()])
        yield f"No run has a rate from either theorem ({why})."
