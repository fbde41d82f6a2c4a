"""The verdict in plain words, with what limits it."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence

from simval.exact import SIMULATED_ONLY, Route
from simval.files.shared_events import shared_event_cautions
from simval.model import Grid
from simval.reporting.content.report import (
    Report,
    ViewReport,
    heading_of,
)
from simval.reporting.content.text import MISSING, Row, TextTable, counted, listed, number, percent
from simval.validation import Audit
from simval.validation.check import Check
from simval.validation.plan import prices_of
from simval.validation.scope import covers
from simval.validation.wording import check_label, label_of

# Less probability than this past a grid's end is rounding, and appears only among the methods.
_NOTABLE_MASS = 1e-9
_SOLVENCY_LEVEL = 0.995
_TINY = 1e-5

_SEVERAL = {
    "stop_loss": "stop-loss premiums at {} retentions",
    "tvar": "TVaR at {} levels",
    "quantile": "VaR at {} levels",
    "sf": "{} tail probabilities",
}


def verdict_sentence(report: Report) -> str:
    return " ".join([_outcome(report), *coverage(report)])


def coverage(report: Report) -> list[str]:
    """A sentence, if the verdict is not of every view."""
    if not report.is_partial:
        return []
    names = listed(heading_of(view.evidence.names) for view in report.all_views)
    return [f"This verdict covers only {names}: no other view was checked."]


def left_out(report: Report) -> list[str]:
    """The expected figures and the prices that need a view which was not asked for."""
    solution, model = report.result.solution, report.model
    labels: dict[str, list[str]] = {}
    for each in model.expectations:
        if not covers(solution, each.view, each.quantity):
            labels.setdefault(each.view, []).append(label_of(each.quantity, each.at))
    found = []
    if labels:
        count = counted(sum(map(len, labels.values())), "[[expect]] figure")
        by_view = "; ".join(f"{view} ({listed(own)})" for view, own in labels.items())
        found.append(f"{count} left out and not checked: {by_view}.")
    totals = [v for v in solution if prices_of(model, v) and not covers(solution, v, "premium")]
    if totals:
        found.append(
            f"The prices of {listed(totals)} are left out: a total's prices need each of its "
            "lines and treaties among the views."
        )
    return found


def _outcome(report: Report) -> str:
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
    if report.is_audit and "exact" not in failed:
        subject = other[0].upper() + other[1:] if report.is_of_table else f"The {other}"
        verb = "disagrees" if report.years in (None, 1) else "disagree"
        return f"{subject} {verb} with the exact distribution of the model."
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
    rare = _asymptotic(report)
    sentence = (
        f"{counted(statuses.total(), 'check')}: {statuses['pass']:,} passed, "
        f"{statuses['fail']:,} failed, {statuses['not testable']:,} not testable."
    )
    if rare:
        verb = "rests" if rare == 1 else "rest"
        sentence += f" Of those tested, {rare:,} {verb} on an asymptotic interval."
    return sentence


def _asymptotic(report: Report) -> int:
    checks = (check for view in report.views for check in view.checks)
    return sum(check.is_asymptotic and check.status != "not testable" for check in checks)


def false_alarms(report: Report) -> str:
    if report.is_of_table:
        return ""
    alpha = percent(report.model.checks.alpha)
    proviso = ", as far as asymptotic intervals hold" if _asymptotic(report) else ""
    return f"The chance that sampling alone fails any check is at most {alpha}{proviso}."


def detectable_errors(report: Report) -> TextTable:
    title = "Smallest error that would have been caught"
    if report.is_of_table and report.result.solution.grid.span is not None:
        tolerance = number(report.all_views[0].evidence.band, 2)
        rows = [Row([view.heading, tolerance]) for view in report.views]
        return TextTable(title, ["View", "Any listed probability"], "ln", rows)
    level = min(report.model.checks.levels, key=lambda level: abs(level - _SOLVENCY_LEVEL))
    how_often = "" if report.is_of_table else " about 99 times in 100"
    wanted = (("distribution", None), ("mean", None), ("quantile", level), ("tvar", level))
    found = {view.heading: [_detectable(view, *key) for key in wanted] for view in report.views}
    rows = [Row([heading, *(text for text, _ in cells)]) for heading, cells in found.items()]
    caption = f"An error of this size fails its check{how_often}. A smaller one may pass."
    if any(is_capped for cells in found.values() for _, is_capped in cells):
        caption += " Capped: of the figure with yearly totals capped, as it cannot be tested whole."
    headings = [
        "View",
        "Any probability",
        "Mean",
        f"VaR {percent(level)}",
        f"TVaR {percent(level)}",
    ]
    return TextTable(title, headings, "lnnnn", rows, caption)


def _detectable(view: ViewReport, quantity: str, at: float | None) -> tuple[str, bool]:
    """Of the figure itself, or else of its capped form; and whether it is of that form."""
    checks = [
        check
        for check in view.checks
        if check.against in ("simulation", "outside")
        and (check.quantity, check.at) == (quantity, at)
    ]
    for check in checks:
        if check.detectable is None:
            continue
        if math.isinf(check.detectable):
            return "too few years", False
        if quantity == "distribution":
            return number(check.detectable, 2), False
        if not check.exact:
            is_rounding = check.detectable < 1e-6 * view.scale
            return "any" if is_rounding else f"{number(check.detectable, 2)} from 0", False
        share = check.detectable / abs(check.exact)
        size = percent(share, 2) if share >= _TINY else f"under {percent(_TINY)}"
        return (size, False) if check.cap is None else (f"{size} capped", True)
    return "not testable" if checks else MISSING, False


def not_testable(report: Report) -> list[str]:
    """A sentence for each reason, naming the views that share it."""
    sentences: dict[str, list[str]] = {}
    for view in report.views:
        passed = [check for check in view.checks if check.status == "pass"]
        capped = {(c.quantity, c.at) for c in view.checks if c.cap is not None}
        # A second calculation confirms the exact side, which is not what an audit is about.
        second = {(c.quantity, c.at) for c in passed if c.against == "exact" and not report.audit}
        groups: dict[tuple[str, str, bool], list[Check]] = {}
        for check in view.checks:
            if check.status == "not testable":
                instead = check.against != "exact" and (check.quantity, check.at) in capped
                groups.setdefault((check.against, check.why_untested, instead), []).append(check)
        for (against, reason, instead), checks in groups.items():
            sentence = listed(_briefly(checks))
            if against == "exact":
                sentence += ", by a second exact calculation"
            sentence += f" ({reason})." if reason else "."
            if instead:
                confirmed = all((check.quantity, check.at) in second for check in checks)
                sentence += " Checked with yearly totals capped instead"
                sentence += ", and uncapped by a second exact calculation." if confirmed else "."
            sentences.setdefault(sentence, []).append(view.name)
    return [f"{listed(names)}: {sentence}" for sentence, names in sentences.items()]


def _briefly(checks: Sequence[Check]) -> Iterator[str]:
    """Figures of one kind are counted; the table of checks lists each."""
    kinds = Counter(check.quantity for check in checks)
    for quantity, count in kinds.items():
        if count > 1 and quantity in _SEVERAL:
            yield _SEVERAL[quantity].format(count)
        else:
            yield from (check_label(check) for check in checks if check.quantity == quantity)


def cautions(report: Report) -> list[str]:
    """What a reader must know before using the figures, whatever the verdict."""
    grid = report.result.solution.grid
    found = [*(report.audit.remarks if report.audit else left_out(report))]
    found += shared_event_cautions(report.model)
    if grid.span is not None and report.is_of_table:
        found.append(
            "Exact VaR, TVaR and stop-loss premiums are the lattice model's. Moments and bounds "
            "are of the model as written, so the table's own may differ from them."
        )
    elif grid.span is not None:
        distance = max(view.evidence.lattice_distance for view in report.all_views)
        found.append(
            f"{lattice_caution(grid.span)} Bounds and the checks against {report.other_side} "
            "figures are of the model as written too, so a lattice figure may lie outside them. "
            f"The two models differ by up to {number(distance, 2)} in probability."
        )
    for view in report.views:
        found += route_cautions(
            view.name, view.evidence.route, view.evidence.estimated_relative_error, grid
        )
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
    if not route.is_solved:
        yield f"{name}: the lattice model is past the size limit, so its figures are not known."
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
