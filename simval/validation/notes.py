"""Figures that inform a report and are never judged."""

import math
import warnings
from collections.abc import Iterator, Sequence

import numpy as np

from simval.errors import AccuracyWarning, ModelError
from simval.exact import Solution
from simval.exact.approximations import approximation, lattice_span
from simval.exact.curve import Curve
from simval.exact.individual import Individual
from simval.exact.individual.approximations import approximation_gaps
from simval.exact.solution import problems
from simval.exact.sum_view import SumView
from simval.exact.unsolved import SIMULATED_ONLY, curve_or_unsolved
from simval.exact.view import View
from simval.model.treaty import Treaty
from simval.validation.check import amount_text
from simval.validation.evidence import Note

_APPROXIMATIONS = {
    "normal": "normal",
    "normal_corrected": "normal with continuity correction",
    "normal_power": "normal power",
    "translated_gamma": "translated gamma",
    "lognormal": "lognormal",
}
_LEVEL = 0.995
_PRICES = {
    "pure_premium": "pure premium",
    "premium": "premium",
    "expected_profit": "expected profit",
    "chance_of_loss": "chance of a loss",
}


def notes_of(solution: Solution, names: Sequence[str]) -> tuple[Note, ...]:
    """The notes on views that are the same by construction, all of the model as written."""
    views = problems(solution)
    view = views.named[names[0]]
    curve = curve_or_unsolved(view, views.as_written)
    notes: list[Note] = []
    with np.errstate(all="ignore"):
        for treaty in solution.model.treaties:
            notes += _treaty_notes(solution, treaty) if treaty.name in names else ()
        if "net" in names and solution.model.treaties:
            notes += _dependence_notes(solution)
        notes += _price_notes(solution, names)
        if curve.route.method != SIMULATED_ONLY and view.cumulants.variance > 0:
            notes += _variance_notes(solution, names[0], view)
            notes += _approximation_notes(view, curve)
            notes += _collective_notes(view, curve, solution)
    return tuple(notes)


def _treaty_notes(solution: Solution, treaty: Treaty) -> Iterator[Note]:
    figures = solution.treaty(treaty.name)
    before = "at 100%" + ", before annual terms" * treaty.is_annual
    per_loss = None
    if figures.losses and figures.payments is not None:
        per_loss = (figures.mean_payment or 0.0) * figures.payments / figures.losses
    rows = [
        ("chance that it attaches", figures.attaches, "any recovery in the year"),
        ("chance of a total loss to the layer", figures.total_loss, "one claim takes the limit"),
        ("chance that it exhausts", figures.exhausts, "the year reaches the annual limit"),
        ("expected claims, zero payments counted", figures.losses, ""),
        ("mean payment, zero payments counted", per_loss, before),
        ("expected claims with a payment", figures.payments, "the thinned count"),
        ("mean of a positive payment", figures.mean_payment, before),
    ]
    if figures.reinstated:
        each = ", ".join(f"{used:.3g}" for used in figures.reinstated[:6])
        remark = f"in order: {each}" + ", \u2026" * (len(figures.reinstated) > 6)
        rows.append(("expected reinstatements used", sum(figures.reinstated), remark))
    for label, value, remark in rows:
        if value is not None and not math.isnan(value):
            yield Note(f"treaty {treaty.name}", label, value, remark=remark)


def _dependence_notes(solution: Solution) -> Iterator[Note]:
    section, covariance = "net and ceded", solution.covariance()
    if math.isnan(covariance):
        remark = "not computed: a variance is infinite, or a view is simulated only"
        yield Note(section, "covariance", covariance, remark=remark)
        return
    yield Note(section, "covariance", covariance)
    net, ceded = (problems(solution).named[view].cumulants.sd for view in ("net", "ceded"))
    if net > 0 and ceded > 0:
        yield Note(section, "correlation", min(max(covariance / net / ceded, -1.0), 1.0))


def _price_notes(solution: Solution, names: Sequence[str]) -> Iterator[Note]:
    model = solution.model
    shown = set()
    for name in names:
        parts = model.priced_by(name)
        loaded = all(part.loading is not None for part in parts)
        reinstated = name != "net" and any(getattr(p, "reinstatements", None) for p in parts)
        # A total of one part has that part's prices, and so has the net of no treaty.
        key = tuple(part.name for part in parts)
        if not parts or key in shown or not (loaded or reinstated):
            continue
        shown.add(key)
        whose = "the reinsurer's" if isinstance(parts[0], Treaty) else "the insurer's"
        for quantity, label in _PRICES.items():
            if loaded or quantity == "pure_premium":
                with warnings.catch_warnings(record=True) as doubts:
                    warnings.simplefilter("always", AccuracyWarning)
                    value = solution.evaluate(name, quantity)
                remark = "before any reinstatement premium" * (reinstated and "premium" in label)
                if doubts:
                    remark = str(doubts[0].message).rpartition(f"{quantity} ")[2]
                yield Note(f"prices of {name}: {whose} side", label, value, remark=remark)


def _variance_notes(solution: Solution, name: str, view: View) -> Iterator[Note]:
    lines = view.book.lines if isinstance(view, SumView) else []
    if not any(line.is_uncertain or line.count_factor or line.size_factor for line in lines):
        return
    variance = view.cumulants.variance
    labels = ("process risk", "parameter risk")
    for label, part in zip(labels, solution.variance_split(name), strict=True):
        remark = f"{100 * part / variance:.3g}% of the variance" * math.isfinite(variance)
        if math.isnan(part):
            remark = "not known: the variance is infinite, or has too many parameters"
        yield Note("variance by source", label, part, remark=remark)


def _approximation_notes(view: View, curve: Curve) -> Iterator[Note]:
    level = np.array([_LEVEL])
    quantile = curve.quantile(level)
    exact = float(quantile[0]), float(curve.sf(quantile)[0])
    tails = []
    for name, label in _APPROXIMATIONS.items():
        try:
            fitted = approximation(name, view.cumulants, lattice_span(curve))
        except ModelError:
            continue
        section = f"approximations of the {100 * _LEVEL:g}% quantile"
        yield Note(section, label, fitted.quantile(_LEVEL), exact[0])
        section = f"approximations of P(total > {amount_text(exact[0])})"
        tails.append(Note(section, label, fitted.sf(exact[0]), exact[1]))
    yield from tails if exact[1] > 0 else ()


def _collective_notes(view: View, curve: Curve, solution: Solution) -> Iterator[Note]:
    if not isinstance(view, SumView) or not isinstance(view.total, Individual):
        return
    retentions = np.append(0.0, curve.quantile(np.linspace(0.01, 0.99, 99)))
    for gap in approximation_gaps(view.total, curve, retentions, problems(solution).as_written):
        remark = f"proven to be at most {gap.bound:.3g}"
        yield Note("largest gaps from the individual model", gap.label, gap.measured, remark=remark)
