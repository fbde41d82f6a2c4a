"""What every law must satisfy. Each check compares two routes that share no formula."""

import math
from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import gammaincc

from tests.distributions.sizes import reference

DRAWS = 100_000
# Dvoretzky-Kiefer-Wolfowitz at 1e-9 a law, so that a thousand laws fail by chance once in 1e6.
BAND = math.sqrt(math.log(2 / 1e-9) / (2 * DRAWS))
LEVELS = np.array([1e-6, 0.01, 0.2, 0.5, 0.8, 0.99, 1 - 1e-6])
ROUNDING = 1e-12
_LAST_CUTS = {}


def draws_follow_cdf(law):
    claims = np.sort(law.draw(np.random.default_rng(1), DRAWS))
    assert claims.shape == (DRAWS,)
    assert claims.dtype == np.float64
    assert (
        law.support[0] * (1 - ROUNDING)
        <= claims[0]
        <= claims[-1]
        <= law.support[1] * (1 + ROUNDING)
    )
    # A part of the order statistics is enough: the band holds at all amounts at once.
    ranks = np.arange(0, DRAWS, 100)
    claims = claims[ranks]
    slack = ROUNDING * (claims + (claims[900] if len(law.atoms) else 0))
    assert ((ranks + 1) / DRAWS - law.cdf(claims + slack)).max() < BAND
    assert (law.cdf(claims - slack - 1e-300) - ranks / DRAWS).max() < BAND


def functions_are_consistent(law):
    x = np.concatenate([[-np.inf, -1, 0, 1e-300], law.quantile(LEVELS), [1e300, np.inf]])
    assert_allclose(law.cdf(x) + law.sf(x), 1, atol=1e-12)
    assert (law.sf(-1), law.sf(np.inf)) == pytest.approx((1, 0), abs=1e-14)
    assert (law.pdf(x) >= 0).all()
    assert law.pdf([-np.inf, -1, np.inf]).tolist() == [0, 0, 0]
    assert law.continuous_mass + law.atoms.total == pytest.approx(1, abs=1e-13)


def quantile_inverts_cdf(law):
    x = law.quantile(LEVELS)
    assert (law.cdf(x) >= LEVELS * (1 - 1e-11)).all()
    assert (law.cdf(x * (1 - 1e-10) - 1e-300) <= LEVELS * (1 + 1e-11)).all()
    tails = np.array([1e-3, 1e-12, 1e-40])
    far = law.isf(tails)
    assert (law.sf(far) <= tails).all()
    assert (law.sf(far * (1 - 1e-10) - 1e-300) >= tails).all()


def survival_matches_mpmath(law):
    for x in law.isf([0.6, 1e-3, 1e-20, 1e-100]):
        if law.pmf(x) > 0:
            x += 1e-3 * (x or 1e-3)
        if not x < min(law.support[1] * (1 - 1e-6), 1e250):
            continue
        # No formula can do better than the rounding of x itself allows.
        rounding = 1e-15 * x * law.pdf(x)
        expected = float(reference.survival(law, x))
        assert abs(law.sf(x) - expected) <= 1e-10 * expected + rounding


def _cuts(law, *more):
    """Ends of intervals inside which the law is smooth."""
    if id(law) not in _LAST_CUTS:
        points = [law.quantile(LEVELS), law.isf([1e-12, 1e-30]), law.breakpoints, law.support]
        points += [points[0][points[0] > 0][:1] * share for share in (1e-2, 1e-6)]
        _LAST_CUTS.clear()
        _LAST_CUTS[id(law)] = law, np.concatenate([*points, law.atoms.values[:400], [0]])
    return np.unique(np.minimum(np.append(_LAST_CUTS[id(law)][1], more), law.support[1]))


def _integrals(function, cuts):
    """Over each interval, by the tanh-sinh rule in log x, which the package does not use."""
    steps = np.arange(-3.2, 3.2, 1 / 24)
    shares = 1 / (1 + np.exp(-np.pi * np.sinh(steps)))
    weights = np.pi * np.cosh(steps) * shares * (1 - shares) / 24
    ends = np.log(np.clip(cuts, 1e-280, 1e280))
    x = np.exp(ends[:-1, None] + np.diff(ends)[:, None] * shares)
    with np.errstate(all="ignore"):
        return (function(x) * x) @ weights * np.diff(ends)


def density_integrates_to_cdf(law):
    cuts = _cuts(law)
    cuts = cuts[(law.cdf(cuts) >= 0.009) & (law.sf(cuts) >= 0.009)]
    inner = np.array([[a + (b - a) / 10, b - (b - a) / 10] for a, b in pairwise(cuts)])
    for a, b in inner[:4]:
        area = _integrals(law.pdf, np.array([a, b]))[0]
        assert area == pytest.approx(law.cdf(b) - law.cdf(a), rel=1e-7, abs=1e-11)


def moments_match_quadrature(law):
    def integrated(order):
        def integrand(x):
            return order * np.exp((order - 1) * np.log(x) + np.log(law.sf(x)))

        return _integrals(integrand, _cuts(law)).sum()

    # Nearer to the tail index than this, a moment lies partly beyond floating point.
    raw = [integrated(order) for order in (1, 2, 3) if order < 0.9 * law.tail_index]
    for order, expected in enumerate(raw, start=1):
        assert law.moment(order) == pytest.approx(expected, rel=1e-8, abs=1e-270)
    mean, variance, third = law.cumulants
    from_cumulants = [mean, variance + mean**2, third + 3 * mean * variance + mean**3]
    assert_allclose(from_cumulants[: len(raw)], raw, rtol=1e-8, atol=1e-270)
    for order, value in enumerate(law.cumulants, start=1):
        assert math.isfinite(value) == law.has_moment(order) == (order < law.tail_index)
        assert math.isfinite(law.moment(order)) == law.has_moment(order)


def limited_means_match_quadrature(law):
    limits = law.quantile([0.2, 0.8, 0.99])
    cuts = _cuts(law, *limits)
    areas = np.append(0, np.cumsum(_integrals(law.sf, cuts)))
    expected = areas[np.searchsorted(cuts, limits)]
    assert_allclose(law.limited_mean(limits), expected, rtol=1e-9, atol=1e-270)
    assert_allclose(law.limited_mean(limits) + law.stop_loss(limits), law.mean(), rtol=1e-9)


def cell_averages_match_limited_moments(law):
    top = law.quantile(0.95) * 1.01 or 1.0
    edges = np.linspace(0, top, 2001)
    averages = law.cell_averages(edges)
    span, coarse = edges[1], slice(None, None, 500)
    areas = np.append(0, np.cumsum(averages.survival)) * span
    assert_allclose(areas[coarse], law.limited_mean(edges[coarse]), rtol=1e-10)
    # Spreading each claim over its two nearest edges adds span^2 t (1 - t) to its square.
    second = span * ((edges[:-1] + edges[1:]) @ averages.survival - span * averages.spread.sum())
    assert second == pytest.approx(law.limited_moment(top, 2), rel=1e-9)
    whole = law.cell_averages(np.array([0, top]))
    assert top**2 * (whole.survival - whole.spread)[0] == pytest.approx(second, rel=1e-7)


def mgf_matches_quadrature(law):
    unit, rate = law.quantile(0.9) or 1.0, law.tail.rate
    arguments = [-1 / unit, -1e-9 / unit]
    if rate > 0:
        arguments.append(min(rate / 4, 0.5 / unit, 20 / (law.isf(1e-30) or 1.0)))
    for t, value in zip(arguments, law.log_mgf(arguments), strict=True):
        cuts = _cuts(law, 1 / abs(t), 40 / abs(t))
        area = _integrals(lambda x, t=t: np.exp(t * x + np.log(law.sf(x))), cuts).sum()
        assert value == pytest.approx(math.log1p(t * area), rel=1e-7, abs=1e-270)
    assert law.log_mgf(0) == 0
    if rate < math.inf:
        assert law.mgf(1.001 * rate + 1e-300) == math.inf


def gamma_mixture_is_the_law(law):
    mixture = law.gamma_mixture()
    if mixture is not None:
        x = law.quantile(LEVELS)[:, None] + 1e-300
        tails = np.where(mixture.shapes > 0, gammaincc(mixture.shapes, x / mixture.scale), 0)
        assert_allclose(tails @ mixture.weights, law.sf(x[:, 0]), rtol=1e-9, atol=1e-16)


CORE = [
    draws_follow_cdf,
    functions_are_consistent,
    quantile_inverts_cdf,
    density_integrates_to_cdf,
    moments_match_quadrature,
    limited_means_match_quadrature,
    cell_averages_match_limited_moments,
    mgf_matches_quadrature,
    gamma_mixture_is_the_law,
]
