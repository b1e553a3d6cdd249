"""Every reduction of one experiment that the report shows, each computed once."""

import json
from collections import Counter
from dataclasses import dataclass

import numpy as np
import xarray as xr

from ..bounds import THEOREMS, check_bounds
from ..experiment import Experiment
from ..labels import setting_text
from ..rates import compare_rates, missing_predictions
from ..scaling import QUANTITIES, fit_exponents, independent_sizes
from ..speedups import speedups
from ..summary import summarize
from ..tuning import pick_best, tunable

# (solver, baseline): what greedy rows buy with each step, and what the exact step buys.
PAPER_PAIRS = (("grnbk", "nbk"), ("rgrnbk", "rnbk"), ("nbk", "rnbk"))

_READ_AT_ONCE = 50_000_000  # bytes


@dataclass(frozen=True)
class Failure:
    message: str
    runs: int
    example: str


class Study:
    def __init__(self, name: str, experiment: Experiment) -> None:
        if experiment.data.nbytes <= _READ_AT_ONCE:
            experiment = Experiment(experiment.data.compute())
        self.name, self.experiment = name, experiment
        self.summary = summarize(experiment.data)
        self.rates = compare_rates(experiment.data)
        self.missing = missing_predictions(experiment)
        self.solvers = [
            solver for solver in experiment.labels("solver") if self.count("finished", solver)
        ]
        self.speedups = speedups(experiment, self._pairs())
        has_theorem = any(self.rates[f"decay_{name}"].count() for name in THEOREMS)
        self.bounds = check_bounds(experiment.data) if has_theorem else None
        self.tuned = tunable(self.summary)
        self.best = pick_best(self.summary, self.tuned, "iterations") if self.tuned else None
        self.exponents = self._exponents()
        self.failures = self._failures() if self.count("failed") else []

    def count(self, status: str, solver: str | None = None) -> int:
        counts = self.summary[status]
        return int((counts if solver is None else counts.sel(solver=solver)).sum())

    def _pairs(self) -> list[tuple[str, str]]:
        """The paper's comparisons, and every solver that they leave out against the first."""
        pairs = [pair for pair in PAPER_PAIRS if set(pair) <= set(self.solvers)]
        compared = {solver for pair in pairs for solver in pair}
        return pairs + [(one, self.solvers[0]) for one in self.solvers[1:] if one not in compared]

    def _exponents(self) -> dict[str, xr.Dataset]:
        """Fits with a size to spare, over at least a doubling: fewer would fit anything."""
        sizes = independent_sizes(self.summary)
        if not sizes or any(size.max() < 2 * size.min() for size in sizes):
            return {}
        fits = {quantity: fit_exponents(self.summary[quantity]) for quantity in QUANTITIES}
        margin = f"exponent_{sizes[0].name}_low"
        return {
            quantity: fit.where(fit[margin].notnull())
            for quantity, fit in fits.items()
            if fit[margin].count()
        }

    def _failures(self) -> list[Failure]:
        experiment = self.experiment
        counts: Counter[str] = Counter()
        examples = {}
        for region, block in experiment.blocks(["failure"]):
            failed = block.flagged("status", "failed")
            table = json.loads(experiment.data["failure"].attrs.get("messages", "{}"))
            messages = [table.get(str(int(key)), "") for key in block["failure"][failed]]
            for message, cell in zip(messages, np.argwhere(failed), strict=True):
                if message not in counts:
                    examples[message] = setting_text(
                        {
                            dim: experiment.data[dim].values[part][position]
                            for dim, part, position in zip(
                                experiment.dims, region, cell, strict=True
                            )
                        }
                    )
                counts[message] += 1
        return [Failure(message, runs, examples[message]) for message, runs in counts.most_common()]
