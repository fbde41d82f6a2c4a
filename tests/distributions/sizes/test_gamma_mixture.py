"""Gamma mixtures against the survival functions of the laws they stand for."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from simval import distributions as d
from simval.errors import ModelError
from simval.model import Terms
from tests.distributions.sizes.checks import gamma_mixture_is_the_law

ERLANGS = d.ErlangMixture(weights=[0.1, 0.6, 0.3], shapes=[0, 2, 7], scale=4)
GAMMA, EXPONENTIAL = d.Gamma(shape=0.7, scale=9), d.Exponential(mean=2)
BOTH = d.Mixture(weights=[0.5, 0.3, 0.2], components=[GAMMA, EXPONENTIAL, d.Fixed(value=0)])


@pytest.mark.parametrize(
    "law",
    [
        GAMMA,
        ERLANGS,
        BOTH,
        BOTH.scaled(3),
        d.Sum(components=[GAMMA, EXPONENTIAL], weights=[0.5, 3]),
        d.Sum(components=[d.Gamma(shape=2.5, scale=30), GAMMA, EXPONENTIAL]),
        d.Weibull(shape=1, scale=3),
        d.Scipy(name="chi2", df=3, scale=10),
        d.NoncentralChiSquared(df=3, noncentrality=1e5),
        Terms(inflation=0.1, coinsurance=0.8).per_loss(BOTH),
        Terms(inflation=0.1, deductible=11, coinsurance=0.8).per_loss(ERLANGS),
        Terms(deductible=300).per_payment(ERLANGS),
    ],
    ids=lambda law: repr(law)[:40],
)
def test_the_record_is_the_law(law):
    mixture = law.gamma_mixture()
    assert mixture.weights.sum() == pytest.approx(1, abs=1e-13)
    assert (np.diff(mixture.shapes) > 0).all()
    gamma_mixture_is_the_law(law)


@pytest.mark.parametrize(
    "law",
    [
        d.Pareto(shape=3, scale=1),
        GAMMA.shifted(1),
        Terms(deductible=1).per_loss(GAMMA),
        Terms(deductible=1, franchise=True).per_loss(ERLANGS),
        Terms(limit=50).per_loss(ERLANGS),
        d.Truncated(base=EXPONENTIAL, low=1),
        d.Mixture(weights=[0.5, 0.5], components=[EXPONENTIAL, d.Exponential(mean=1e9)]),
    ],
    ids=lambda law: repr(law)[:40],
)
def test_other_laws_have_none(law):
    assert law.gamma_mixture() is None


def test_rescaling_keeps_the_laplace_transform_and_the_atom():
    before, s = ERLANGS.gamma_mixture(), np.array([[-0.05], [0.1], [3.0]])
    after = before.rescaled(0.3)
    assert (after.scale, after.shapes[0], after.weights[0]) == (0.3, 0, pytest.approx(0.1))
    assert_allclose(
        (1 + 0.3 * s) ** -after.shapes @ after.weights, ERLANGS.mgf(-s[:, 0]), rtol=1e-12
    )


@pytest.mark.parametrize(
    ("scale", "message"), [(5, "not exceed"), (0, "positive"), (1e-9, "too many")]
)
def test_impossible_scales_are_refused(scale, message):
    with pytest.raises(ModelError, match=message):
        ERLANGS.gamma_mixture().rescaled(scale)
