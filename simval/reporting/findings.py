"""The verdict in plain words, with what limits it."""

from collections.abc import Iterator, Sequence

from simval.exact.curve import Route
from simval.model import Grid
from simval.reporting.report import SIMULATED_ONLY, Report, ViewReport, heading_of
from simval.reporting.text import MISSING, Row, Table, counted, listed, number, percent
from simval.validation import Audit
from simval.validation.check import Check

# Less probability than this past a grid's end is rounding, and appears only among the methods.
_NOTABLE_MASS = 1e-9
_SOLVENCY_LEVEL = 0.995


def verdict_sentence(report: Report) -> str:
    if report.is_of_table:
        other = "the audited table"
    else:
        other = counted(report.years or 0, f"{report.other_side} year")
    if report.result.verdict == "agree":
        return f"The exact distribution and {other} agree, and no check failed."
    if report.result.verdict == "inconclusive":
        return (
            "No check failed, but the evidence is not sharp enough to say that the exact "
            f"distribution and {other} agree."
        )
    failed = {c.against for view in report.all_views for c in view.checks if c.status == "fail"}
    against = {
        "simulation": other,
        "outside": other,
        "exact": "a second exact calculation",
        "expected": "what the model file expects",
    }
    others = [words for kind, words in against.items() if kind in failed] or ["a check"]
    return (
        f"The exact figures disagree with {listed(dict.fromkeys(others))}. "
        "Find the cause before relying on them."
    )


def diagnoses(report: Report) -> list[str]:
    """For an audit that disagrees; silence would read as though no cause had been sought."""
    if report.audit is None or report.audit.verdict != "disagree":
        return []
    found = [f"{cause.capitalize()}. {evidence}" for cause, evidence in report.audit.diagnoses]
    return found or ["None of the usual causes fits. The failed checks are all the evidence."]


def audited(audit: Audit) -> str:
    return f"{audit.source.path}, as the view {audit.view}: {audit.source.description}."


def tally(report: Report) -> str:
    statuses = report.statuses
    return (
        f"{counted(statuses.total(), 'check')}: {statuses['pass']:,} passed, "
        f"{statuses['fail']:,} failed, {statuses['not testable']:,} not testable."
    )


def false_alarms(report: Report) -> str:
    if report.is_of_table:
        return ""
    alpha = percent(report.model.checks.alpha)
    return f"The chance that sampling alone fails any check is at most {alpha}."


def detectable_errors(report: Report) -> Table:
    title = "Smallest error that would have been caught"
    if report.is_of_table and report.result.solution.grid.span is not None:
        tolerance = number(report.all_views[0].evidence.band, 2)
        rows = [Row([view.heading, tolerance]) for view in report.views]
        return Table(title, ["View", "Any probability"], "ln", rows)
    level = min(report.model.checks.levels, key=lambda level: abs(level - _SOLVENCY_LEVEL))
    how_often = "" if report.is_of_table else " about 99 times in 100"
    wanted = (("distribution", None), ("mean", None), ("quantile", level), ("tvar", level))
    return Table(
        title,
        ["View", "Any probability", "Mean", f"VaR {percent(level)}", f"TVaR {percent(level)}"],
        "lnnnn",
        [
            Row([view.heading, *(_detectable(view, *key) for key in wanted)])
            for view in report.views
        ],
        f"An error of this size fails its check{how_often}. A smaller one may pass.",
    )


def _detectable(view: ViewReport, quantity: str, at: float | None) -> str:
    for check in view.checks:
        beside = check.against in ("simulation", "outside") and check.cap is None
        if beside and (check.quantity, check.at) == (quantity, at):
            if check.detectable is None:
                return "not testable"
            if quantity == "distribution" or not check.exact:
                return number(check.detectable, 2)
            return percent(check.detectable / abs(check.exact), 2)
    return MISSING


def not_testable(report: Report) -> list[str]:
    """A sentence for each view and reason."""
    sentences = []
    for view in report.views:
        capped = {(check.quantity, check.at) for check in view.checks if check.cap is not None}
        groups: dict[tuple[str, bool], list[Check]] = {}
        for check in view.checks:
            if check.status == "not testable":
                instead = check.against == "simulation" and (check.quantity, check.at) in capped
                groups.setdefault((check.note, instead), []).append(check)
        for (note, instead), checks in groups.items():
            how = " by a second exact calculation" if checks[0].against == "exact" else ""
            reason = note.partition(": ")[2] if note.startswith("not testable") else note
            sentence = f"{view.name}: {listed(check.label for check in checks)}{how}"
            sentence += f" ({reason})." if reason else "."
            sentences.append(sentence + " Checked with yearly totals capped instead." * instead)
    return sentences


def cautions(report: Report) -> list[str]:
    """What a reader must know before using the figures, whatever the verdict."""
    grid = report.result.solution.grid
    found = list(report.audit.remarks) if report.audit else []
    if grid.span is not None and report.is_of_table:
        found.append(f"{lattice_caution(grid.span)} So are the bounds.")
    elif grid.span is not None:
        distance = max(view.evidence.lattice_distance for view in report.all_views)
        found.append(
            f"{lattice_caution(grid.span)} Bounds and the checks against {report.other_side} "
            "figures are of the model as written too, so a lattice figure may lie outside them. "
            f"The two models differ by up to {number(distance, 2)} in probability."
        )
    for view in report.views:
        found += route_cautions(view.name, view.evidence.route, view.evidence.reached, grid)
    return found


def lattice_caution(span: float) -> str:
    return (
        f"The grid has a span of {number(span)}: exact VaR, TVaR and stop-loss premiums are "
        "those of that lattice model, while moments are those of the model as written."
    )


def route_cautions(name: str, route: Route | None, reached: float, grid: Grid) -> Iterator[str]:
    if route is None:
        yield (
            f"{name}: {SIMULATED_ONLY}. Its exact distribution is past the size limit, so it "
            "does not count as agreeing."
        )
        return
    if not reached <= grid.tolerance:
        yield (
            f"{name}: the tolerance of {grid.tolerance:g} was missed. Tail probabilities are "
            f"good to a relative error of about {number(reached, 2)}."
        )
    if route.carried > _NOTABLE_MASS:
        yield (
            f"{name}: a probability of {number(route.carried, 2)} lies past the end of the grid, "
            f"at {number(route.reach)}. It is carried, and not spread over the rest."
        )


def never_pays(names: Sequence[str]) -> str:
    return f"{heading_of(names)}: never pays."


def idle_views(report: Report) -> list[str]:
    return [never_pays(view.evidence.names) for view in report.all_views if view.never_pays]
