"""From a store's experiments to tables.

Figures are in ``bregsweep.analysis.figures`` and the report in ``bregsweep.analysis.report``,
so that importing this package does not import Matplotlib.
"""

from .bounds import check_bounds
from .curves import median_curves
from .export import to_csv, to_latex
from .floors import compare_floors
from .means import mean_costs
from .profiles import performance_profile
from .rates import compare_rates
from .scaling import scaling_exponents
from .speedups import speedup
from .summary import summarize
from .tuning import best_parameters

__all__ = [
    "best_parameters",
    "check_bounds",
    "compare_floors",
    "compare_rates",
    "mean_costs",
    "median_curves",
    "performance_profile",
    "scaling_exponents",
    "speedup",
    "summarize",
    "to_csv",
    "to_latex",
]
