"""Every reduction of one experiment that the report shows, each computed once."""

import xarray as xr

from ..bounds import THEOREMS, check_bounds
from ..experiment import Experiment
from ..floors import compare_floors
from ..judging import judged, own_measure
from ..means import mean_costs
from ..rates import compare_rates, missing_predictions
from ..scaling import fit_exponents, independent_sizes, quantities_of
from ..sentences.speed import PAPER_PAIRS
from ..speedups import Pair, speedups
from ..stability import predict_stability
from ..summary import summarize
from ..tuning import best_parameters, tunable

_READ_AT_ONCE = 50_000_000  # bytes


class Study:
    """Results that depend on how runs are judged are kept by measure, as `judged` names them."""

    def __init__(self, name: str, experiment: Experiment, baseline: str | None = None) -> None:
        self.iterates = experiment.iterates
        if experiment.data.nbytes <= _READ_AT_ONCE:
            experiment = Experiment(experiment.data.compute())
        self.name, self.experiment, runs = name, experiment, experiment.data
        self.summary = summarize(runs)
        self.rates = compare_rates(runs)
        self.floors = compare_floors(runs)
        self.missing = missing_predictions(experiment)
        self.solvers = experiment.started_solvers
        self.baseline = baseline if baseline in self.solvers else next(iter(self.solvers), None)
        # Where no run recovers, as without a unique solution, the error ranks nothing.
        self.by = own_measure(runs)
        measures = [
            self.by,
            *["error"] * bool(self.by == "residual" and self.count("runs_recovered")),
        ]
        disputed = self.count("runs_missed") + self.count("runs_recovered_only")
        # The error gets tables and figures of its own where it disagrees. Speed-ups may show that.
        self.measures = measures if disputed else [self.by]
        self.tuned = tunable(experiment)
        self.best = {by: best_parameters(runs, by=by) for by in self.measures if self.tuned}
        self.speedups = {by: speedups(judged(runs, by), self._pairs()) for by in measures}
        self.means = {by: mean_costs(runs, self.baseline, by=by) for by in self.measures}
        claims = any(self.rates[f"decay_{name}"].count() for name in THEOREMS if name != "paper")
        self.bounds = check_bounds(runs) if claims else None
        self.stability = predict_stability(experiment)
        self.exponents = self._exponents()

    def count(self, name: str) -> int:
        return int(self.summary[name].sum())

    def _pairs(self) -> list[Pair]:
        """The paper's comparisons, and every solver against the baseline."""
        pairs = [pair for pair in PAPER_PAIRS if set(pair) <= set(self.solvers)]
        rivals = [(one, str(self.baseline)) for one in self.solvers if one != self.baseline]
        return list(dict.fromkeys([*pairs, *rivals]))

    def _exponents(self) -> dict[str, xr.Dataset]:
        """Fits with a size to spare, over at least a doubling: fewer would fit anything."""
        sizes = independent_sizes(self.summary)
        if not sizes or any(size.max() < 2 * size.min() for size in sizes):
            return {}
        fits = {
            quantity: fit_exponents(self.summary, quantity)
            for quantity in quantities_of(self.summary)
        }
        margin = f"exponent_{sizes[0].name}_low"
        return {
            quantity: fit.where(fit[margin].notnull())
            for quantity, fit in fits.items()
            if fit[margin].count()
        }
