"""Policy terms and layers against hand calculation and exact fractions."""

from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from simval.model import Line, Terms
from simval.simulation.claims.losses import NO_ROWS
from simval.simulation.contracts.layers import SharedLayer, Slices
from simval.simulation.contracts.terms import PolicyTerms


def paid(terms, losses):
    policy = PolicyTerms(Line(name="line", claim_probability=1, amount=1, terms=terms))
    claims = np.array(losses, dtype=np.float64)
    policy.pay(claims, NO_ROWS)
    return policy.with_errors(claims, NO_ROWS)


def payments(terms, losses):
    return paid(terms, losses).values


def split(losses, terms=None, attachment=0, limit=np.inf):
    claims, layer = (
        paid(terms or Terms(), losses),
        SharedLayer(1.0, float(attachment), float(limit)),
    )
    return Slices.left_by([layer])(claims).values.tolist(), Slices.of(layer)(claims).values.tolist()


@pytest.mark.parametrize(
    ("terms", "expected"),
    [
        ({}, [0, 10, 20, 40, 100]),
        ({"deductible": 20}, [0, 0, 0, 20, 80]),
        ({"deductible": 20, "franchise": True}, [0, 0, 0, 40, 100]),
        ({"deductible": 20, "limit": 50}, [0, 0, 0, 20, 50]),
        ({"deductible": 20, "max_covered_loss": 50}, [0, 0, 0, 20, 30]),
        ({"deductible": 20, "franchise": True, "limit": 15}, [0, 0, 0, 15, 15]),
        ({"deductible": 20, "franchise": True, "max_covered_loss": 50}, [0, 0, 0, 40, 50]),
        ({"inflation": 0.5, "deductible": 20, "limit": 50, "coinsurance": 0.5}, [0, 0, 5, 20, 25]),
        ({"inflation": -0.5, "max_covered_loss": 30}, [0, 5, 10, 20, 30]),
        ({"coinsurance": 0.5, "aggregate_deductible": 5, "aggregate_limit": 30}, [0, 0, 5, 15, 30]),
    ],
)
def test_terms_by_hand(terms, expected):
    assert payments(Terms(**terms), [0, 10, 20, 40, 100]).tolist() == expected


def test_a_layer_by_hand():
    losses = [0, 20, 50, 100, 130]
    assert split(losses, attachment=20, limit=80) == ([0, 20, 20, 20, 50], [0, 0, 30, 80, 80])
    assert split(losses, attachment=20) == ([0, 20, 20, 20, 20], [0, 0, 30, 80, 110])


def test_a_huge_claim_keeps_the_retention_exact():
    assert split([1e200], attachment=0.1) == ([0.1], [1e200])


def test_rounding_alone_passes_no_threshold():
    assert 1.1 * 100 > 110
    inflated = Terms(inflation=0.1)
    assert payments(inflated.replace(deductible=110), [100]) == 0
    assert payments(inflated.replace(deductible=110, franchise=True), [100]) == 0
    assert split([100], inflated, attachment=110) == ([110], [0])
    assert split([100], inflated, attachment=0, limit=110) == ([0], [110])
    assert split([1000000.3], Terms(deductible=1e6), attachment=0.3)[1] == [0]


def test_eight_ulp_have_not_passed_and_twenty_have():
    for threshold in (1.0, 1.999, 110.0):
        losses = threshold + np.spacing(threshold) * np.array([8, 20])
        assert (payments(Terms(deductible=threshold), losses) > 0).tolist() == [False, True]
        assert [part > 0 for part in split(losses, attachment=threshold)[1]] == [False, True]


def hundredths(low, high):
    return st.integers(low, high).map(lambda number: Fraction(number, 100))


@settings(max_examples=100)
@given(hundredths(1, 10**8), hundredths(-50, 100), hundredths(0, 99), hundredths(1, 100))
def test_a_payment_that_equals_the_attachment_in_decimals_cedes_nothing(
    loss, inflation, share_deducted, coinsurance
):
    deductible = loss * (1 + inflation) * share_deducted
    payment = coinsurance * (loss * (1 + inflation) - deductible)
    terms = Terms(
        inflation=float(inflation), deductible=float(deductible), coinsurance=float(coinsurance)
    )
    net, ceded = split([float(loss)], terms, attachment=float(payment))
    assert ceded == [0]
    assert net == pytest.approx([float(payment)], rel=1e-12, abs=0)
