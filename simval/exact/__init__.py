"""Exact distributions by recursion, transform and closed form. Nothing here is random.

Other packages import from this module alone. docs/public-interface.md says which of its names are
public, and docs/architecture.md follows one solve through the package.
"""

from simval.exact.accuracy import PROMISED_TO, allowed_error, with_rounding
from simval.exact.aggregate.base import Aggregate
from simval.exact.aggregate.large_counts import large_counts_above
from simval.exact.aggregate.scenarios import TOO_MANY_SCENARIOS, QuadratureRule
from simval.exact.curves.base import Curve
from simval.exact.curves.binned import BinnedDistribution
from simval.exact.curves.figures import figures
from simval.exact.curves.info import SIMULATED_ONLY, Method, Route
from simval.exact.derived.approximations import APPROXIMATIONS, approximation, lattice_span
from simval.exact.derived.collective import portfolio_gaps
from simval.exact.derived.intervals import Bounds, Interval
from simval.exact.derived.largest import largest_claim_with_error
from simval.exact.derived.treaty_figures import TreatyFigures
from simval.exact.distribution import Distribution
from simval.exact.grids.spacing import common_unit, lattice_amounts
from simval.exact.methods.aggregate_plan import AggregatePlan, NothingPaid, Offset, Refusal
from simval.exact.methods.analytic import ClosedForm
from simval.exact.methods.lattice.attempts import ByFFT, Length, OnLattice
from simval.exact.methods.multilevel.aggregate import Multilevel
from simval.exact.methods.recursions.aggregate import Recursions
from simval.exact.methods.volterra.solve import Volterra
from simval.exact.plan import (
    AnnualPlan,
    ConditionalPlan,
    FixedAmountsPlan,
    JointPlan,
    Plan,
    ScalePlan,
    ScenarioPlan,
    SumPlan,
    as_written,
)
from simval.exact.queue import NumberInSystem
from simval.exact.solution import Solution, overridden, solve, solvers_of, with_error
from simval.exact.solvers.base import Solver, VarianceSplit
from simval.exact.solvers.registry import Solvers
from simval.exact.solvers.second_method import Comparison
from simval.exact.too_large import TooLarge

__all__ = [
    "APPROXIMATIONS",
    "PROMISED_TO",
    "SIMULATED_ONLY",
    "TOO_MANY_SCENARIOS",
    "Aggregate",
    "AggregatePlan",
    "AnnualPlan",
    "BinnedDistribution",
    "Bounds",
    "ByFFT",
    "ClosedForm",
    "Comparison",
    "ConditionalPlan",
    "Curve",
    "Distribution",
    "FixedAmountsPlan",
    "Interval",
    "JointPlan",
    "Length",
    "Method",
    "Multilevel",
    "NothingPaid",
    "NumberInSystem",
    "Offset",
    "OnLattice",
    "Plan",
    "QuadratureRule",
    "Recursions",
    "Refusal",
    "Route",
    "ScalePlan",
    "ScenarioPlan",
    "Solution",
    "Solver",
    "Solvers",
    "SumPlan",
    "TooLarge",
    "TreatyFigures",
    "VarianceSplit",
    "Volterra",
    "allowed_error",
    "approximation",
    "as_written",
    "common_unit",
    "figures",
    "large_counts_above",
    "largest_claim_with_error",
    "lattice_amounts",
    "lattice_span",
    "overridden",
    "portfolio_gaps",
    "solve",
    "solvers_of",
    "with_error",
    "with_rounding",
]
