import math

import numpy as np
import polars
import pytest

from simval.distributions import Discrete
from simval.exact.too_large import TooLarge
from simval.model import Terms
from simval.reporting.content.notes import notes_of
from simval.reporting.content.report import Report
from simval.simulation import Histogram
from simval.validation import validate
from simval.validation.checks import largest
from simval.validation.observed import Observed
from tests.validation.books import EXPONENTIAL, book, layer

TENTHS = Discrete(values=[0.3, 0.4, 0.8], probabilities=[0.6, 0.3, 0.1])
LAYERED = book(TENTHS, 2, [layer(0.3, 0.2)], terms=Terms(deductible=0.1))


def test_the_report_shows_both_chances_of_a_claim_above_the_attachment():
    result = validate(LAYERED, years=40_000, workers=1)
    rows = result.checks.filter(polars.col("quantity").str.starts_with("largest"), view="gross")
    assert (result.verdict, set(rows["status"])) == ("agree", {"pass"})
    # 0.4 - 0.1 passes 0.3 by rounding alone, and must not count.
    row = rows.row(by_predicate=polars.col("at") == 0.3, named=True)
    assert row["exact"] == pytest.approx(-math.expm1(-2 * 0.1))
    report = Report(result)
    notes = {
        n.label: (n.value, n.exact) for n in notes_of(report, report.views[0], with_results=False)
    }
    assert notes["chance that it passes 0.3"] == (row["observed"], row["exact"])


@pytest.mark.parametrize(("scale", "status"), [(1.0, "pass"), (1.03, "fail")])
def test_against_maxima_drawn_from_their_closed_form(scale, status):
    plan = largest.LargestClaimPlan(book(EXPONENTIAL, 2), 200_000, 1e-6, 1e-290, 100.0)
    maxima = np.maximum(np.random.default_rng(1).gumbel(math.log(2), 1, 200_000), 0) * scale
    whole, *_ = plan.checks(Observed(Histogram.of(plan.bins, maxima)))
    assert whole.status == status
    assert whole.detectable < 0.011


def test_a_law_past_the_size_limit_is_not_testable(monkeypatch):
    def too_large(*_):
        raise TooLarge("it has too many combinations")

    monkeypatch.setattr(largest, "largest_claim_with_error", too_large)
    result = validate(LAYERED, years=40_000, workers=1)
    row = result.checks.filter(view="gross", quantity="largest_claim").row(0, named=True)
    assert (row["status"], row["note"]) == (
        "not testable",
        "not testable: it has too many combinations",
    )
