"""Whole models, by every method's name, against convolution one policy at a time."""

import numpy as np
import pytest
from scipy import stats

import simval
from simval import ExcessOfLoss, Exponential, Line, Model, Portfolio
from tests.exact.individual.books import above, policy_by_policy

METHODS = ("auto", "fft", "convolution", "de_pril", "dhaene_vandebroek", "panjer")


@pytest.mark.parametrize("method", METHODS)
def test_per_policy_terms_under_a_layer_with_probabilities_from_zero_to_one(method):
    rng = np.random.default_rng(1)
    q = np.append(rng.uniform(0, 1, 56), [0, 1, 1, 0.5])
    amount, deductible, limit = (rng.integers(*ends, 60) for ends in ((1, 40), (0, 6), (10, 30)))
    portfolio = Portfolio(claim_probability=q, amount=amount, deductible=deductible, limit=limit)
    layer = ExcessOfLoss(name="layer", attachment=8, limit=10)
    model = Model(lines=[Line(name="book", portfolio=portfolio)], treaties=[layer])
    solution = simval.solve(model, method=method)
    gross = np.clip(amount - deductible, 0, limit)
    ceded = np.clip(gross - 8, 0, 10)
    for view, paid in {"gross": gross, "ceded": ceded, "net": gross - ceded}.items():
        truth = above(policy_by_policy(q, paid))
        x = np.flatnonzero(truth > 1e-8)
        np.testing.assert_allclose(solution[view].sf(x), truth[x], rtol=1e-5, err_msg=view)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("q", [0.3, 0.9])
def test_no_claim_is_too_unlikely_for_a_float(method, q):
    line = Line(name="book", policies=5000, claim_probability=q, amount=2.5)
    gross = simval.solve(Model(lines=[line]), method=method)["gross"]
    claims = stats.binom(5000, q)
    n = claims.ppf([1e-4, 0.5, 1 - 1e-6])
    np.testing.assert_allclose(gross.sf(2.5 * n), claims.sf(n), rtol=1e-6)


def test_certain_claims_of_a_continuous_size():
    line = Line(name="book", policies=3, claim_probability=1, size=Exponential(mean=2))
    levels = [0.01, 0.5, 0.9999]
    found = simval.solve(Model(lines=[line]))["gross"].quantile(levels)
    np.testing.assert_allclose(found, stats.gamma.ppf(levels, 3, scale=2), rtol=1e-4)
