"""One suite over every registered family of claim sizes."""

import pickle

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from simval.distributions.registry import families
from tests.distributions.sizes import checks, reference
from tests.distributions.sizes.strategies import BRANCHES, SLOW, STRATEGIES, sizes, terms_for


def check_everything(law):
    for check in checks.CORE:
        check(law)
    if law.family in reference.FORMULAS:
        checks.survival_matches_mpmath(law)
    copy = pickle.loads(pickle.dumps(law))
    assert copy == law == type(law)(**law.parameters)
    assert hash(copy) == hash(law)


def test_every_family_has_a_strategy_and_a_reference():
    assert set(STRATEGIES) == set(families("size")) == {*reference.FORMULAS, "sum"}


@pytest.mark.parametrize("family", families("size"))
def test_family(family):
    @settings(max_examples=3 if family in SLOW else 4)
    @given(STRATEGIES[family])
    def holds(law):
        assert law.family == family
        check_everything(law)

    holds()


@pytest.mark.parametrize("law", BRANCHES, ids=repr)
def test_each_branch_of_each_sampler(law):
    checks.draws_follow_cdf(law)
    checks.functions_are_consistent(law)
    checks.survival_matches_mpmath(law)


@settings(max_examples=20)
@given(sizes(), st.data())
def test_payments_under_terms(law, data):
    terms = data.draw(terms_for(law))
    payments = [terms.per_loss(law)]
    if terms.payment_probability(law) > 0.01:
        payments.append(terms.per_payment(law))
    for payment in payments:
        for check in checks.CORE:
            check(payment)
