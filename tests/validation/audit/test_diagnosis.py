"""Each planted fault gets its own diagnosis and no other."""

import numpy as np
import pytest
from scipy import stats

import simval
from tests.validation.audit.outside import (
    CLAIM,
    LATTICE,
    LINE,
    MODEL,
    UNCERTAIN,
    fft_table,
    outcome,
    totals,
)

pytestmark = pytest.mark.usefixtures("_without_bounds")

# The claim's mean is unchanged, so only the spread of the total differs.
NARROWER = stats.gamma(4, scale=5)
LAYERED = MODEL.replace(treaties=[simval.ExcessOfLoss(name="xl", attachment=30)])
WEATHER = simval.Model(
    factors={"weather": simval.Gamma(mean=1, cv=0.3)}, lines=[LINE.replace(count_factor="weather")]
)


def diverged(span):
    amounts, masses = fft_table(span)
    last = np.searchsorted(amounts, 400)
    masses[last : last + 2] += 1e-4, -1e-4
    return amounts, masses


def scaled(span, factor):
    amounts, masses = fft_table(span)
    return amounts, masses * factor


def ended(span, end, rest):
    amounts, masses = fft_table(span)
    amounts, masses = amounts[amounts < end], masses[amounts < end]
    if rest == "spread":
        masses /= masses.sum()
    if rest == "last":
        masses[-1] += 1 - masses.sum()
    return amounts, masses


def moved(span, by):
    amounts, masses = fft_table(span)
    return amounts + by, masses


TABLES = {
    "diverged": (diverged, ["negative probabilities"]),
    "leaking": (lambda span: scaled(span, 0.995), ["lost mass"]),
    "swollen": (lambda span: scaled(span, 1.005), ["excess mass"]),
    "wrapped a little": (lambda span: fft_table(span, round(400 / span)), ["wrap-around"]),
    "wrapped a lot": (lambda span: fft_table(span, round(128 / span)), ["wrap-around"]),
    "coarse": (lambda _: fft_table(16, 64), ["too coarse a grid"]),
    "stopped": (lambda span: ended(span, 250, "lost"), ["lost mass", "a cut tail"]),
    "renormalised": (lambda span: ended(span, 300, "spread"), ["a cut tail"]),
    "capped": (lambda span: ended(span, 300, "last"), ["a cut tail"]),
    "more claims": (lambda span: fft_table(span, rate=5.05), ["a shifted mean"]),
    "fewer claims": (lambda span: fft_table(span, rate=4), ["a shifted mean"]),
    "moved": (lambda span: moved(span, 1), ["a shifted mean"]),
    "narrower": (lambda span: fft_table(span, claim=NARROWER), []),
    "wider": (lambda span: fft_table(span, shape=20), []),
}


@pytest.mark.parametrize("fault", TABLES)
@pytest.mark.parametrize(("model", "span"), [(MODEL, 0.05), (LATTICE, 1)], ids=["free", "lattice"])
def test_faults_in_a_table(model, span, fault):
    make, causes = TABLES[fault]
    assert outcome(simval.audit(model, distribution=make(span))) == ("disagree", causes)


def test_a_tail_cut_in_the_claim_size():
    claim = stats.lognorm(1.5)
    line = LINE.replace(size=simval.Lognormal(mu=0, sigma=1.5))
    table = fft_table(0.01, 1 << 17, claim=claim, cut=claim.ppf(0.9999))
    result = simval.audit(simval.Model(lines=[line]), distribution=table)
    assert outcome(result) == ("disagree", ["a cut tail"])


def test_a_lattice_that_is_right_but_for_its_rule_or_its_digits():
    rounded_up = simval.audit(LATTICE, distribution=fft_table(1, 1024, move=0))
    assert outcome(rounded_up) == ("disagree", ["another discretization"])
    assert '"round_up"' in rounded_up.diagnoses[0].evidence
    amounts, masses = fft_table(1, 1024)
    printed = simval.audit(LATTICE, distribution=(amounts, masses.round(5)))
    assert outcome(printed) == ("disagree", ["rounded probabilities"])


@pytest.mark.parametrize(
    ("model", "table", "words"),
    [
        (UNCERTAIN, {"shape": 80}, "a draw for each policy"),
        (UNCERTAIN, {}, "fixed at its mean"),
        (WEATHER, {}, "the factor 'weather'"),
    ],
)
def test_a_table_without_the_parameter_risk(model, table, words):
    result = simval.audit(model, distribution=fft_table(**table))
    assert outcome(result) == ("disagree", ["missing parameter risk"])
    assert words in result.diagnoses[0].evidence


def test_parameter_risk_is_not_blamed_when_it_is_there():
    def audited(**faults):
        return outcome(simval.audit(UNCERTAIN, distribution=fft_table(0.1, shape=4, **faults)))

    assert audited() == ("agree", [])
    assert audited(rate=4.9) == ("disagree", ["a shifted mean"])
    assert audited(claim=NARROWER) == ("disagree", [])


@pytest.mark.parametrize(
    ("model", "make", "causes"),
    [
        (MODEL, lambda: totals(rate=5.2), ["a shifted mean"]),
        (MODEL, lambda: totals() * 0.95, ["a shifted mean"]),
        (MODEL, lambda: np.minimum(totals(), 280), ["a cut tail"]),
        (MODEL, lambda: (years := totals())[years < 280], ["a cut tail"]),
        (MODEL, lambda: (years := totals())[years > 0], ["years without claims"]),
        (MODEL, lambda: np.append(totals(), np.zeros(2000)), ["years without claims"]),
        (MODEL, lambda: totals(pays=lambda x: 25 * np.rint(x / 25)), ["too coarse a grid"]),
        (MODEL, lambda: totals(pays=lambda x: NARROWER.ppf(CLAIM.cdf(x))), []),
        (UNCERTAIN, totals, ["missing parameter risk"]),
        (WEATHER, totals, ["missing parameter risk"]),
        (LAYERED, lambda: totals(pays=lambda x: np.minimum(x, 30)), ["another view"]),
    ],
)
def test_faults_in_a_sample(model, make, causes):
    assert outcome(simval.audit(model, sample=make())) == ("disagree", causes)
