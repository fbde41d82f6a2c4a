"""Policy terms against the Loss models course notes and the aggregate-loss slides."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from simval import distributions as d
from simval.errors import ModelError
from simval.model import Line, Terms, merged, per_payment

PARETO = d.Pareto(shape=4, scale=10)
MIXED = d.Mixture(weights=[0.5, 0.5], components=[d.Exponential(mean=m) for m in (250, 550)])


def area(low, high):
    """The integral of PARETO's survival function."""
    return 10 / 3 * ((1 + low / 10) ** -3 - (1 + high / 10) ** -3)


def paid(loss, inflation=0, deductible=0, franchise=False, coinsurance=1, **cap):
    loss = min(loss * (1 + inflation), cap.get("max_covered_loss", math.inf))
    payment = (loss if franchise else loss - deductible) if loss > deductible else 0
    return coinsurance * min(payment, cap.get("limit", math.inf))


@given(
    st.fixed_dictionaries(
        {"deductible": st.integers(1, 8)},
        optional={
            "inflation": st.sampled_from([-0.5, 0.25]),
            "franchise": st.booleans(),
            "coinsurance": st.just(0.75),
        },
    ),
    st.sampled_from([{}, {"limit": 3}, {"limit": 12}, {"max_covered_loss": 9}]),
)
def test_against_the_contract_applied_to_each_loss(given, cap):
    terms, losses = Terms(**given, **cap), np.arange(21.0)
    size, payments = d.Empirical(values=losses), np.array([paid(x, **given, **cap) for x in losses])
    for law, sample in (
        (terms.per_loss(size), payments),
        (terms.per_payment(size), payments[payments > 0]),
    ):
        values, counts = np.unique(sample, return_counts=True)
        assert_allclose([law.atoms.values, law.atoms.masses], [values, counts / sample.size])
    assert terms.payment_probability(size) == pytest.approx((payments > 0).mean())
    inflated = losses.mean() * (1 + terms.inflation)
    assert terms.loss_elimination_ratio(size) == pytest.approx(1 - payments.mean() / inflated)


def test_notes_4_4_averages_per_loss_and_per_payment():
    size = d.Empirical(values=[0, 0, 1, 2])
    assert (Terms().per_loss(size).mean(), Terms().per_payment(size).mean()) == (0.75, 1.5)


def test_notes_4_4_1_and_4_4_2_ordinary_deductible():
    terms, y = Terms(deductible=6, max_covered_loss=11), np.array([0, 1, 4.9])
    loss, payment, chance = terms.per_loss(PARETO), terms.per_payment(PARETO), PARETO.sf(6)
    assert_allclose(loss.pmf([0, 5]), [PARETO.cdf(6), PARETO.sf(11)])
    assert_allclose(loss.cdf(y), PARETO.cdf(y + 6))
    assert_allclose(payment.pmf([0, 5]), [0, PARETO.sf(11) / chance])
    assert_allclose(payment.cdf(y), (PARETO.cdf(y + 6) - PARETO.cdf(6)) / chance)
    assert_allclose([loss.mean(), payment.mean()], [area(6, 11), area(6, 11) / chance], rtol=1e-12)


def test_notes_4_4_3_and_4_4_4_franchise_deductible():
    terms = Terms(deductible=6, franchise=True, max_covered_loss=11)
    loss, payment, chance = terms.per_loss(PARETO), terms.per_payment(PARETO), PARETO.sf(6)
    assert_allclose(loss.cdf([0, 3, 8, 11]), [*PARETO.cdf([6, 6, 8]), 1])
    assert loss.mean() == pytest.approx(6 * chance + area(6, 11), rel=1e-12)
    assert_allclose(payment.cdf([3, 8, 11]), [0, 1 - PARETO.sf(8) / chance, 1])
    assert payment.mean() == pytest.approx(6 + area(6, 11) / chance, rel=1e-12)
    assert payment.quantile(0) == pytest.approx(6)


def test_notes_4_4_5_example_on_mixed_exponentials():
    terms, y, means = Terms(deductible=500), np.array([0, 100, 1199.0]), np.array([250, 550])
    weights = np.exp(-500 / means) / np.exp(-500 / means).sum()
    payment = terms.per_payment(MIXED)
    assert_allclose(payment.sf(y), np.exp(-y[:, None] / means) @ weights)  # (a)
    assert payment.mean() == pytest.approx(weights @ means)  # (b)
    ratio = 1 - weights @ means * np.exp(-500 / means).mean() / 400
    assert terms.loss_elimination_ratio(MIXED) == pytest.approx(ratio)  # (c)
    loss = Terms(deductible=500, max_covered_loss=2000, coinsurance=0.8).per_loss(MIXED)
    assert_allclose(loss.sf(y), np.exp(-(y[:, None] / 0.8 + 500) / means).mean(axis=1))  # (d)
    assert loss.cdf(1200) == 1


def test_notes_6_3_2_payment_rounded_to_a_span():
    terms = Terms(deductible=6, max_covered_loss=11)
    assert terms.payment_probability(PARETO) == pytest.approx(0.15259, abs=5e-6)
    masses = np.diff(terms.per_payment(PARETO).cdf([0, 1.25, 3.75, 6.25]))
    assert_allclose(masses, [0.25984, 0.30942, 0.43074], atol=1e-5)


def test_slides_3_36_to_3_39_deductible_and_limit():
    policy, x = (
        d.Mixture(weights=[0.8, 0.2], components=[d.Fixed(value=0), PARETO]),
        np.array([1, 5]),
    )
    deducted, limited = Terms(deductible=3), Terms(limit=7)
    assert deducted.per_loss(policy).pmf(0) == pytest.approx(0.8 + 0.2 * PARETO.cdf(3))
    assert_allclose(deducted.per_loss(policy).pdf(x), 0.2 * PARETO.pdf(x + 3))
    assert_allclose(deducted.per_payment(PARETO).pdf(x), PARETO.pdf(x + 3) / PARETO.sf(3))
    assert_allclose(limited.per_loss(policy).pmf([0, 7]), [0.8, 0.2 * PARETO.sf(7)])
    assert_allclose(limited.per_loss(PARETO).pdf([5, 8]), [PARETO.pdf(5), 0])


def test_a_remote_deductible_leaves_an_exponential_unchanged():
    payment = Terms(deductible=300).per_payment(d.Exponential(mean=1))
    assert_allclose(payment.cumulants, [1, 1, 2], rtol=1e-10)


def test_a_tiny_elimination_keeps_its_digits():
    ratio = Terms(deductible=1e-12).loss_elimination_ratio(d.Exponential(mean=1))
    assert ratio == pytest.approx(1e-12, rel=1e-9, abs=0)


def test_a_loss_inflated_exactly_to_a_franchise_is_not_paid():
    terms = Terms(inflation=0.1, deductible=110, franchise=True)
    assert terms.payment_probability(d.Fixed(value=100)) == 0


def test_figures_without_a_meaning_are_refused():
    with pytest.raises(ModelError, match="no law per payment"):
        Terms(deductible=2).per_payment(d.Uniform(low=0, high=1))
    with pytest.raises(ModelError, match="finite mean"):
        Terms(deductible=2).loss_elimination_ratio(d.Pareto(shape=1, scale=1))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"limit": 1, "max_covered_loss": 2}, "not both"),
        ({"deductible": 2, "max_covered_loss": 2}, "must exceed the deductible"),
        ({"franchise": True}, "needs a deductible"),
        ({"coinsurance": 0}, "coinsurance"),
    ],
)
def test_inconsistent_terms_are_refused(given, message):
    with pytest.raises(ModelError, match=message):
        Terms(**given)


def test_annual_terms_take_a_loss_to_be_the_only_one():
    terms = Terms(deductible=2, coinsurance=0.5, aggregate_deductible=1, aggregate_limit=3)
    # Half of the loss from 4 to 10 is paid.
    assert terms.per_loss(PARETO).mean() == pytest.approx(area(4, 10) / 2)
    assert terms.loss_elimination_ratio(PARETO) == pytest.approx(1 - area(4, 10) / 2 / (10 / 3))


def test_a_line_per_payment_keeps_annual_terms_on_several_losses():
    terms = Terms(deductible=10, aggregate_limit=3)
    line = Line(name="a", count=d.Poisson(mean=32), size=PARETO, terms=terms)
    paying = per_payment(line)
    assert paying.terms == Terms(aggregate_limit=3)
    assert (paying.count.mean(), paying.size.mean()) == pytest.approx((2, 20 / 3))
    with pytest.raises(ModelError, match="annual terms cannot be merged"):
        merged([line])
