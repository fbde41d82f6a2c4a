"""A view's supplementary figures, with their section titles, labels and remarks."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import NamedTuple

from simval.model import Model
from simval.model.treaty import Treaty
from simval.numerics.propagation import WithError
from simval.reporting.content.report import Report, ViewReport
from simval.validation.check import Check
from simval.validation.supplement import Approximations, Dependence, TreatyUse, VarianceSources
from simval.validation.wording import amount_text, label_of

_APPROXIMATIONS = {
    "normal": "normal",
    "normal_corrected": "normal with continuity correction",
    "normal_power": "normal power",
    "translated_gamma": "translated gamma",
    "lognormal": "lognormal",
}
_MOST_REINSTATEMENTS = 6
# An error this small, in a figure near zero, is not worth a remark.
_NEGLIGIBLE = 1e-12


class Note(NamedTuple):
    """A figure in a named section of the report. `error` is that of `value`, if it is known.

    `simval verify` matches a recorded note by its section and label, so those must not change.
    """

    section: str
    label: str
    value: float
    exact: float | None = None
    remark: str = ""
    error: float | None = None


def notes_of(report: Report, view: ViewReport, *, with_results: bool) -> Iterator[Note]:
    """`with_results` adds those that the page has in its tables of prices and by layer."""
    supplement, tolerance = view.evidence.supplement, report.result.solution.grid.tolerance
    for treaty in report.model.treaties:
        if treaty.name in supplement.treaties:
            yield from _treaty(treaty, supplement.treaties[treaty.name], tolerance, with_results)
    if supplement.dependence is not None:
        yield from _dependence(supplement.dependence, tolerance)
    if with_results:
        for name, prices in supplement.prices.items():
            yield from _prices(report.model, name, prices, tolerance)
    if supplement.variance is not None:
        yield from _variance(supplement.variance, tolerance)
    if supplement.approximations is not None:
        yield from _approximations(supplement.approximations)
    for label, gap, bound in supplement.collective_gaps:
        remark = f"proven to be at most {bound:.3g}"
        yield Note("largest gaps from the individual model", label, gap, remark=remark)
    yield from _largest_claim(view.checks)


def misses(figure: WithError, tolerance: float) -> bool:
    """Whether its error is known to be above the tolerance."""
    return figure.error > tolerance * abs(figure.value) + _NEGLIGIBLE


def _note(section: str, label: str, figure: WithError, tolerance: float, remark: str = "") -> Note:
    """A figure that misses the tolerance says so."""
    value, error = figure
    if misses(figure, tolerance):
        remark = "; ".join(filter(None, [remark, f"may be wrong by {error:.1g}"]))
    return Note(section, label, value, None, remark, None if math.isnan(error) else error)


def _treaty(treaty: Treaty, use: TreatyUse, tolerance: float, with_results: bool) -> Iterator[Note]:
    before = "at 100%, before annual terms" if treaty.is_annual else "at 100%"
    each = [f"{part:.3g}" for part in use.reinstated[:_MOST_REINSTATEMENTS]]
    if len(use.reinstated) > _MOST_REINSTATEMENTS:
        each.append("\u2026")
    by_layer = [
        ("chance that it attaches", "attaches", "any recovery in the year; among the checks"),
        ("chance that it exhausts", "exhausts", "the annual limit is reached; among the checks"),
        ("expected loss", "mean", "for the placed share; among the checks, as the mean"),
        ("loss on line", "loss_on_line", "expected loss / (share x limit); checked as the mean"),
        ("rate on line", "rate_on_line", "premium / (share x limit); checked as the premium"),
    ]
    rows = [
        *(by_layer if with_results else ()),
        ("chance of a total loss to the layer", "total_loss", "one claim takes the limit"),
        ("expected claims, zero payments counted", "losses", ""),
        ("mean payment, zero payments counted", "mean_per_loss", before),
        ("expected claims with a payment", "payments", "the thinned count"),
        ("mean of a positive payment", "mean_payment", before),
        ("expected reinstatements used", "reinstatements_used", f"in order: {', '.join(each)}"),
    ]
    for label, quantity, remark in rows:
        if quantity in use.figures and not math.isnan(use.figures[quantity].value):
            yield _note(f"treaty {treaty.name}", label, use.figures[quantity], tolerance, remark)


def _dependence(dependence: Dependence, tolerance: float) -> Iterator[Note]:
    section, (covariance, correlation) = "net and ceded", dependence
    if math.isnan(covariance.value):
        remark = "not computed: a variance is infinite, or a view is simulated only"
        yield Note(section, "covariance", math.nan, remark=remark)
    else:
        yield _note(section, "covariance", covariance, tolerance)
    if correlation is not None:
        yield _note(section, "correlation", correlation, tolerance)


def _prices(
    model: Model, view: str, prices: Mapping[str, WithError], tolerance: float
) -> Iterator[Note]:
    parts = model.priced_by(view)
    reinstated = view != "net" and any(getattr(part, "reinstatements", None) for part in parts)
    whose = "the reinsurer's" if isinstance(parts[0], Treaty) else "the insurer's"
    section = f"prices of {view}: {whose} side"
    for quantity, figure in prices.items():
        remark = ""
        if math.isnan(figure.value):
            remark = "is not known"
        elif reinstated and quantity in ("pure_premium", "premium"):
            remark = "before any reinstatement premium"
        yield _note(section, label_of(quantity, None), figure, tolerance, remark)


def _variance(variance: VarianceSources, tolerance: float) -> Iterator[Note]:
    for label, part in (("process risk", variance.process), ("parameter risk", variance.parameter)):
        remark = ""
        if math.isnan(part.value):
            remark = "not known: the variance is infinite, or has too many parameters"
        elif math.isfinite(variance.total):
            remark = f"{100 * part.value / variance.total:.3g}% of the variance"
        yield _note("variance by source", label, part, tolerance, remark)


def _approximations(found: Approximations) -> Iterator[Note]:
    for subject, exact, figures in (
        (f"the {100 * found.level:g}% quantile", found.amount, found.quantiles),
        (f"P(total > {amount_text(found.amount)})", found.chance, found.chances),
    ):
        for name, (value, error) in figures.items():
            yield Note(
                f"approximations of {subject}", _APPROXIMATIONS[name], value, exact, "", error
            )


def _largest_claim(checks: Iterable[Check]) -> Iterator[Note]:
    """The simulated chances beside the exact ones."""
    for check in checks:
        if check.quantity != "largest_claim_sf" or check.at is None or check.observed is None:
            continue
        label, remark = f"chance that it passes {amount_text(check.at)}", ""
        if 1e-15 < check.exact < 0.2:
            remark = f"about once in {amount_text(float(format(1 / check.exact, '.2g')))} years"
        yield Note(
            "simulated largest claim of the year", label, check.observed, check.exact, remark
        )
