"""Terms, factors and a view's part of each payment, against figures worked by hand."""

import math

import numpy as np
import pytest

from simval import ModelError
from simval.distributions import Exponential, Fixed
from simval.distributions.mapped import mapped
from simval.exact.aggregate.individual import MOST_LAWS
from simval.exact.aggregate.individual.count import ClaimCount
from simval.model import Portfolio, Terms
from simval.numerics.piecewise import Piecewise
from tests.exact.individual.books import book, total_of


class Surplus:
    """Keeps 100 of each sum insured."""

    uses_sum_insured = True

    def of_amounts(self, payments, sums_insured):
        return payments * np.minimum(100 / sums_insured, 1)

    def of_law(self, payment, sum_insured):
        return mapped(payment, Piecewise.linear(min(100 / sum_insured, 1)))


@pytest.mark.parametrize(
    ("amount", "terms", "paid"),
    [
        (100, {"inflation": 0.1, "deductible": 30, "coinsurance": 0.5}, 40),
        (100, {"inflation": 0.1, "deductible": 110, "franchise": True}, 0),
        (100, {"deductible": 30, "franchise": True, "limit": 90}, 90),
        (100, {"deductible": 30, "max_covered_loss": 90}, 60),
        (1000000.1, {"deductible": 1e6}, 0.1),
    ],
)
def test_terms_on_a_fixed_amount(amount, terms, paid):
    total = total_of([{"claim_probability": 0.5, "amount": amount, "terms": terms}])
    assert total.support == pytest.approx((0, paid), rel=1e-14)


def test_factors_and_sums_insured():
    rows = [
        {"policies": 2, "claim_probability": 0.1, "amount": 400},
        {"claim_probability": 0.2, "amount": 400, "sum_insured": 800},
        {"claim_probability": 0.3, "size": Exponential(mean=50), "sum_insured": 200},
        {"claim_probability": 0.3, "size": Exponential(mean=50), "sum_insured": 100},
    ]
    total = total_of(rows, Surplus(), count_factor=2, size_factor=3)
    assert total.cumulants.mean == pytest.approx(6 * (20 + 10 + 7.5 + 15))


def test_the_count_of_many_unlike_policies_against_their_product():
    q = np.random.default_rng(1).uniform(0, 1, 300) ** 3
    count = ClaimCount.of(np.ones(300), q)
    for u in (np.expm1(1j * np.linspace(0, np.pi, 40)), np.array([-1, -0.99, 1e-12, 3, 1e200])):
        truth = np.log(1 + np.outer(u, q).astype(np.clongdouble)).sum(axis=1).real.astype(float)
        np.testing.assert_allclose(count.log_pgf(u).real, truth, rtol=1e-12, atol=1e-15)


def test_the_moment_generating_function_at_its_limits():
    total = book([0.5, 1], [2, 3], policies=[2, 1])
    found = total.log_mgf(np.array([-math.inf, -1000, 1e-20, 1000]))
    np.testing.assert_allclose(found, [-math.inf, -3000 - math.log(4), 5e-20, 7000 - math.log(4)])


def test_too_many_laws_are_refused_and_a_fixed_size_is_no_law():
    portfolio = Portfolio(claim_probability=0.1, deductible=np.arange(MOST_LAWS + 1))
    with pytest.raises(ModelError, match="501 different laws of payment"):
        total_of(portfolio, line={"size": Exponential(mean=100)})
    total = total_of(portfolio, line={"size": Fixed(value=1000), "terms": Terms(coinsurance=0.5)})
    assert total.cumulants.mean == pytest.approx(0.1 * 501 * 750 / 2)
