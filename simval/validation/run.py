"""Solve, simulate and compare."""

import math
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from simval.exact import Bounds, Solution, TooLarge, solvers_of
from simval.model import Model
from simval.model.treaty import annual_layers
from simval.numerics.arrays import EPSILON, IntArray
from simval.simulation import LARGEST_CLAIM, Bins, Outgo, Progress, Series, run_settings, summarise
from simval.simulation.histogram import Histogram
from simval.simulation.parallel.checkpoint import held_bins
from simval.simulation.views import recorded_series, stored_views
from simval.validation.check import Check
from simval.validation.checks.averages import average_criteria
from simval.validation.checks.expected import expectation_checks
from simval.validation.checks.far_tail import far_tail_checks
from simval.validation.checks.largest import (
    LargestClaimPlan,
    UntestableLargestClaim,
)
from simval.validation.checks.methods import lattice_distance, method_checks, premium_checks
from simval.validation.checks.possible import range_check
from simval.validation.checks.prices import PricePlan
from simval.validation.checks.probabilities import probability_criteria
from simval.validation.checks.repeats import repeat_check
from simval.validation.checks.simulated_only import SimulatedOnlyPlan
from simval.validation.evidence import Evidence, convergence, curves, key_figures
from simval.validation.observed import Criterion, Observed
from simval.validation.plan import CheckPlan
from simval.validation.result import Validation
from simval.validation.scope import chosen_views
from simval.validation.steps import OnStep, announced
from simval.validation.supplement import supplement_of
from simval.validation.verdict import conclusion_of

_BOUND_POINTS = 1 << 16
# Of alpha. The first is spent only in a model with treaties, and the last comes out of the far
# tail's in a model with treaties or prices. The views share the rest equally.
_LARGEST_CLAIM_SHARE = 0.1
_FAR_TAIL_SHARE = 0.1
_PRICE_SHARE = 0.05

CheckPlans: TypeAlias = Mapping[tuple[str, ...], CheckPlan | SimulatedOnlyPlan]
Held: TypeAlias = Mapping[Series, Bins] | None
Largest: TypeAlias = LargestClaimPlan | UntestableLargestClaim | None


def validate(
    model: Model,
    *,
    years: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    alpha: float | None = None,
    progress: Progress | None = None,
    scheduler: str | None = None,
    checkpoint: str | os.PathLike[str] | None = None,
    views: str | Iterable[str] | None = None,
    on_step: OnStep | None = None,
) -> Validation:
    """Check the exact distribution of every view against a simulation.

    No year is kept, so memory does not grow with `years`.

    Parameters
    ----------
    model : Model
        The lines and treaties.
    years, seed, workers : int, optional
        In place of those of `model.simulation`. No result depends on the number of workers.
    alpha : float, optional
        Bounds the chance of any false alarm. In place of that of `model.checks`.
    progress : callable, optional
        Told the years done and the years in all, as the simulation goes.
    scheduler : str, optional
        The address of a Dask cluster to simulate on. It changes no figure.
    checkpoint : str or path, optional
        A folder in which the run is saved as it goes, and from which a killed one resumes.
    views : str or iterable of str, optional
        Solve and check only these. The verdict then says nothing of the other views, nor of the
        figures that the model expects of them.
    on_step : callable, optional
        Told of each step of the exact side as it starts: words such as "Solving net", the steps
        of that kind that are done, and those in all.

    Returns
    -------
    Validation
        The verdict, with every check and the key figures.

    Examples
    --------
    >>> line = simval.Line(name="fire", count=simval.Poisson(mean=2), size=simval.Fixed(value=5))
    >>> simval.validate(simval.Model(lines=[line]), years=20_000, seed=1).verdict
    'agree'
    """
    settings = run_settings(model, years=years, seed=seed, workers=workers)
    model = model.replace(
        simulation=model.simulation.replace(years=settings.years, seed=settings.seed),
        checks=model.checks if alpha is None else model.checks.replace(alpha=alpha),
    )
    solution = Solution(model, model.grid, chosen_views(model, views))
    # Counts cannot move to other edges, and a plan's own depend on the last digits of amounts.
    held = None if checkpoint is None else held_bins(checkpoint)
    plans = plans_for(solution, settings.years, held, on_step)
    largest, prices = largest_claim_plan(solution, plans, held), price_plan(solution, plans, held)
    # A checkpoint of more views keeps them all, so that their run can still resume from it.
    known = (*recorded_series(model), *model.views)
    kept = {k: bins for k, bins in (held or {}).items() if isinstance(k, Outgo) or k in known}
    summary = summarise(
        model,
        kept | bins_of(plans, largest, prices),
        workers=settings.workers,
        progress=progress,
        scheduler=scheduler,
        checkpoint=checkpoint,
    )
    histograms, history = summary.histograms, summary.history
    return judge(solution, plans, histograms, history, largest, prices, True, on_step)


def views_alike(solution: Solution) -> list[tuple[str, ...]]:
    """The sets of views that both sides treat as one. Nothing is solved."""
    solvers, stored = solvers_of(solution), stored_views(solution.model)
    groups: dict[tuple[int, str], list[str]] = {}
    for name in solution:
        groups.setdefault((id(solvers[name]), stored[name]), []).append(name)
    return [tuple(names) for names in groups.values()]


def plans_for(
    solution: Solution, years: int, held: Held = None, on_step: OnStep | None = None
) -> dict[tuple[str, ...], CheckPlan | SimulatedOnlyPlan]:
    """A plan for each set of views that both sides treat as one."""
    model, groups, varying = solution.model, views_alike(solution), 0
    for names in announced("Solving", groups, on_step):
        solver = solvers_of(solution)[names[0]]
        _ = solver.curve
        # A view that never pays cannot raise a false alarm, so it needs no share of alpha.
        varying += solver.cumulants.mean != 0
    left = 1 - _FAR_TAIL_SHARE - (_LARGEST_CLAIM_SHARE if model.treaties else 0.0)
    alpha, rounding = model.checks.alpha * left / max(varying, 1), absolute_rounding(model)
    return {
        names: plan_for(solution, names[0], years, alpha, rounding, (held or {}).get(names[0]))
        for names in announced("Planning the checks of", groups, on_step)
    }


def plan_for(
    solution: Solution,
    name: str,
    years: int,
    alpha: float,
    rounding: float,
    held: Bins | None = None,
) -> CheckPlan | SimulatedOnlyPlan:
    solver, settings = solvers_of(solution)[name], solution.model.checks
    if not solver.curve.info.is_solved:
        bounds = Bounds(solver, _BOUND_POINTS)
        return SimulatedOnlyPlan(name, solver, bounds, settings, years, alpha, rounding, held)
    plan = CheckPlan(name, solver, solver.curve, settings, years, alpha, rounding)
    with np.errstate(all="ignore"):
        _ = plan.bins
        # Other bins than the checkpoint's make it refuse the run.
        return plan if held is None else plan.with_bins(held) or plan


def largest_claim_plan(solution: Solution, plans: CheckPlans, held: Held = None) -> Largest:
    """None without a treaty, as the simulation then keeps no largest claim, or the gross."""
    model, bins = solution.model, (held or {}).get(LARGEST_CLAIM)
    if not model.treaties or "gross" not in solution:
        return None
    gross = next(plan for plan in plans.values() if plan.name == "gross")
    alpha, top = _LARGEST_CLAIM_SHARE * model.checks.alpha, float(gross.bins.edges[-1])
    try:
        return LargestClaimPlan(model, gross.years, alpha, absolute_rounding(model), top, bins)
    except TooLarge as reason:
        return UntestableLargestClaim(str(reason), bins)


def price_plan(solution: Solution, plans: CheckPlans, held: Held = None) -> PricePlan | None:
    """None for a model with neither a treaty nor a price."""
    model, years = solution.model, next(iter(plans.values())).years
    alpha = _PRICE_SHARE * model.checks.alpha
    prices = PricePlan(solution, plans, years, alpha, absolute_rounding(model), held)
    return None if prices.is_empty else prices


def bins_of(
    plans: CheckPlans, largest: Largest, prices: PricePlan | None = None
) -> dict[Series, Bins]:
    """How the simulation is to summarise its years."""
    bins: dict[Series, Bins] = {plan.name: plan.bins for plan in plans.values()}
    if largest is not None:
        bins[LARGEST_CLAIM] = largest.bins
    return bins if prices is None else bins | prices.bins


def absolute_rounding(model: Model) -> float:
    """What subtracting a deductible or an attachment can leave of rounding, or else underflow."""
    terms = (line.terms if line.portfolio is None else line.rows for line in model.lines)
    deductibles = (float(np.max(own.deductible + own.aggregate_deductible)) for own in terms)
    attachments = (getattr(t, "attachment", 0.0) + annual_layers(t)[-1][0] for t in model.treaties)
    return 1000 * EPSILON * (max(deductibles) + sum(attachments)) + 1e-290


def judge(
    solution: Solution,
    plans: CheckPlans,
    histograms: Mapping[Any, Histogram],
    history: Sequence[tuple[int, Mapping[Any, IntArray]]] = (),
    largest: Largest = None,
    prices: PricePlan | None = None,
    far_tail: bool = False,
    on_step: OnStep | None = None,
) -> Validation:
    """Run every check on years that were summarised as the plans ask.

    `history` holds the histograms' counts after some of the years, to show convergence.
    `far_tail` adds the rare-event estimates, which simulate years of their own.
    """
    rows: list[Check] = []
    evidence = []
    for names in announced("Bounding and checking", plans, on_step):
        plan = plans[names]
        with np.errstate(all="ignore"):
            observed = Observed(histograms[plan.name])
            if isinstance(plan, SimulatedOnlyPlan):
                checks, shown = plan.examined(names, observed)
            else:
                checks, shown = _examined(solution, names, plan, observed)
                counts = [(years, so_far[plan.name]) for years, so_far in history]
                shown = replace(shown, convergence=convergence(plan, counts))
                if far_tail:
                    share = _FAR_TAIL_SHARE - (0.0 if prices is None else _PRICE_SHARE)
                    alpha = share * solution.model.checks.alpha / len(plans)
                    seed = solution.model.simulation.seed
                    checks += far_tail_checks(solution, replace(plan, held=None), seed, alpha)
            if largest is not None and "gross" in names:
                checks += largest.checks(Observed(histograms[LARGEST_CLAIM]))
        rows += [replace(check, view=name) for name in names for check in checks]
        # Nothing can be derived from a figure that is not a number.
        broken = any(check.status == "fail" and math.isnan(check.exact) for check in checks)
        if not broken:
            shown = replace(shown, supplement=supplement_of(solution, names))
        evidence.append(shown)
    if prices is not None:
        with np.errstate(all="ignore"):
            rows += list(prices.checks(histograms, rows))
    rows += expectation_checks(solution)
    years = next(iter(plans.values())).years
    conclusion = conclusion_of(rows, evidence, solution.model.checks.resolution, years)
    return Validation(solution, conclusion, rows, evidence)


def sample_checks(plan: CheckPlan, observed: Observed) -> list[Check]:
    """Every check that involves the years."""
    with np.errstate(all="ignore"):
        return [criterion(observed) for criterion in criteria(plan)]


def criteria(plan: CheckPlan) -> list[Criterion]:
    """Those checks before any year is seen. They serve any number of samples."""
    with np.errstate(all="ignore"):
        found = [*probability_criteria(plan), *average_criteria(plan)]
    found.append(partial(range_check, plan.name, plan.years, *plan.plausible))
    return [*found, partial(repeat_check, plan)] if plan.solver.cumulants.variance else found


def _examined(
    solution: Solution, names: Sequence[str], plan: CheckPlan, observed: Observed
) -> tuple[list[Check], Evidence]:
    grid, published = solution.grid, solution[plan.name]
    bounds = Bounds(plan.solver, _BOUND_POINTS)
    on_grid = solvers_of(solution).on_grid(plan.name)
    checks = sample_checks(plan, observed)
    # Checks that involve no years are free of a checkpoint's bins.
    own = plan if plan.held is None else replace(plan, held=None)
    checks += [
        *method_checks(own, on_grid.comparisons(), bounds, grid.tolerance),
        *premium_checks(own, checks, grid.tolerance),
    ]
    curve = on_grid.curve
    distance = 0.0 if grid.span is None else lattice_distance(own, curve)
    return checks, Evidence(
        tuple(names), published.route, published.estimated_relative_error,
        plan.band, plan.numerical_error,
        distance, key_figures(plan, curve, bounds, checks), curves(plan, observed),
        tolerance=grid.tolerance, at_work_limit=curve.info.has_own_limit,
    )  # fmt: skip
