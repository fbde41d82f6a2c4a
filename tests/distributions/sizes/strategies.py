"""Hypothesis strategies for claim sizes: one for each registered family."""

import math
from itertools import accumulate

from hypothesis import strategies as st

from simval import distributions as d
from simval.model import Terms


def spread(low, high):
    """Numbers of three digits, even on a logarithmic scale."""
    steps = st.integers(0, 1000)
    return steps.map(lambda step: float(f"{low * (high / low) ** (step / 1000):.3g}"))


def shares(count):
    parts = st.lists(st.integers(1, 20), min_size=count, max_size=count)
    return parts.map(lambda values: [value / sum(values) for value in values])


scales = spread(0.01, 1e5)
# Gamma and beta samplers change method at shape 1.
shapes = spread(0.2, 1) | st.just(1.0) | spread(1, 60)
indices = spread(0.6, 8)
amounts = st.integers(0, 400).map(lambda quarters: quarters / 4)


@st.composite
def discrete(draw):
    values = draw(st.lists(amounts, min_size=1, max_size=12))
    return d.Discrete(values=values, probabilities=draw(shares(len(values))))


@st.composite
def piecewise_linear(draw):
    values = sorted(draw(st.lists(st.integers(0, 6), min_size=2, max_size=7)))
    cdf = [min(level, 1.0) for level in accumulate(draw(shares(len(values))))]
    if draw(st.booleans()):
        cdf[0] = 0.0
    return d.PiecewiseLinear(values=[7.5 * value for value in values], cdf=cdf)


def _on_interval(family, **others):
    def build(low, width, **given):
        return family(low=low, high=low + width, **given)

    return st.builds(build, amounts, spread(0.5, 1e4), **others)


near_scales = spread(2, 200)
smooth = st.one_of(
    st.builds(d.Gamma, shape=spread(0.5, 9), scale=near_scales),
    st.builds(d.Lognormal, mu=spread(0.5, 4), sigma=spread(0.3, 1.5)),
    st.builds(d.Pareto, shape=indices, scale=near_scales),
    st.builds(d.Weibull, shape=spread(0.6, 2.5), scale=near_scales),
)
parts = smooth | _on_interval(d.Uniform) | discrete() | piecewise_linear()


@st.composite
def mixture(draw):
    components = draw(st.lists(parts, min_size=2, max_size=3))
    return d.Mixture(weights=draw(shares(len(components))), components=components)


@st.composite
def erlang_mixture(draw):
    count = draw(st.sampled_from([2, 3, 12]))
    given = {"weights": draw(shares(count)), "scale": draw(scales)}
    if draw(st.booleans()):
        given["shapes"] = draw(st.lists(st.integers(0, 40), min_size=count, max_size=count))
    return d.ErlangMixture(**given)


@st.composite
def truncated(draw):
    base = draw(smooth)
    above, below = draw(st.sampled_from([(0.7, 0.1), (0.5, 0), (1e-6, 0), (1, 0.4), (1, 0.999)]))
    ends = {"low": base.isf(above)} | ({"high": base.isf(below)} if below else {})
    return d.Truncated(base=base, **ends)


@st.composite
def spliced(draw):
    body = draw(smooth)
    threshold = body.quantile(0.8)
    tail = d.GeneralizedPareto(shape=draw(spread(0.05, 1.2)), scale=threshold, location=threshold)
    return d.Spliced(weights=draw(shares(2)), components=[body, tail], thresholds=[threshold])


def _drawn(conditional, parameter, mixing, **fixed):
    names = {"conditional": st.just(conditional), "parameter": st.just(parameter)}
    return st.builds(d.ContinuousMixture, **names, mixing=mixing, **fixed)


def _scipy(name, **keywords):
    return st.builds(d.Scipy, name=st.just(name), **keywords)


STRATEGIES = {
    "exponential": st.builds(d.Exponential, mean=scales) | st.builds(d.Exponential, rate=scales),
    "gamma": st.builds(d.Gamma, shape=shapes, scale=scales)
    | st.builds(d.Gamma, shape=shapes, rate=scales)
    | st.builds(d.Gamma, mean=scales, cv=spread(0.03, 2)),
    "lognormal": st.builds(d.Lognormal, mu=st.integers(-3, 12), sigma=spread(0.02, 3))
    | st.builds(d.Lognormal, mean=scales, cv=spread(0.05, 10)),
    "pareto": st.builds(d.Pareto, shape=indices, scale=scales),
    "single_pareto": st.builds(d.SinglePareto, shape=indices, minimum=scales),
    "generalized_pareto": st.builds(
        d.GeneralizedPareto,
        shape=spread(0.01, 1.5) | st.just(0.0) | spread(0.05, 1.5).map(lambda shape: -shape),
        scale=near_scales,
        location=amounts,
    ),
    "weibull": st.builds(d.Weibull, shape=shapes, scale=scales),
    "uniform": _on_interval(d.Uniform),
    "beta": _on_interval(d.Beta, a=shapes, b=shapes),
    "inverse_gaussian": st.builds(d.InverseGaussian, mean=near_scales, beta=scales)
    | st.builds(d.InverseGaussian, mean=near_scales, shape=scales)
    | st.builds(d.InverseGaussian, mean=near_scales, variance=scales),
    "generalized_inverse_gaussian": st.builds(
        d.GeneralizedInverseGaussian,
        mu=near_scales,
        beta=spread(0.1, 1000),
        index=st.integers(-40, 40).map(lambda tenths: tenths / 10),
    ),
    "noncentral_chi_squared": st.builds(
        d.NoncentralChiSquared, df=shapes, noncentrality=spread(0.1, 100) | st.just(0.0)
    ),
    "burr": st.builds(d.Burr, alpha=spread(0.5, 9), gamma=indices, scale=scales),
    "loglogistic": st.builds(d.Loglogistic, shape=indices, scale=scales),
    "inverse_gamma": st.builds(d.InverseGamma, shape=indices, scale=scales),
    "transformed_beta": st.builds(
        d.TransformedBeta, alpha=spread(0.5, 9), gamma=indices, tau=shapes, scale=scales
    ),
    "transformed_gamma": st.builds(d.TransformedGamma, alpha=shapes, tau=indices, scale=scales),
    "inverse_transformed_gamma": st.builds(
        d.InverseTransformedGamma, alpha=spread(0.5, 9), tau=indices, scale=scales
    ),
    "loggamma": st.builds(d.Loggamma, shape=spread(0.5, 9), rate=indices),
    "erlang_mixture": erlang_mixture(),
    "fixed": st.builds(d.Fixed, value=amounts),
    "discrete": discrete(),
    "empirical": st.builds(d.Empirical, values=st.lists(amounts, min_size=1, max_size=30)),
    "piecewise_linear": piecewise_linear(),
    "scipy": st.one_of(
        _scipy("levy", loc=amounts, scale=near_scales),
        _scipy("fatiguelife", c=spread(0.2, 3), scale=scales),
        _scipy("foldcauchy", c=spread(0.2, 3)),
        _scipy("nbinom", n=spread(0.5, 9), p=spread(0.1, 0.9)),
    ),
    "mixture": mixture(),
    "continuous_mixture": st.one_of(
        _drawn("exponential", "rate", st.builds(d.Gamma, shape=indices, rate=near_scales)),
        _drawn(
            "gamma", "scale", st.builds(d.InverseGamma, shape=indices, scale=scales), shape=shapes
        ),
        _drawn("pareto", "shape", st.builds(d.Uniform, low=indices, high=st.just(9)), scale=scales),
    ),
    "sum": st.builds(
        d.Sum,
        components=st.tuples(parts, parts),
        weights=st.tuples(spread(0.5, 2), spread(0.5, 2)),
    ),
    "spliced": spliced(),
    "truncated": truncated(),
    "shifted": st.builds(d.Shifted, base=parts, by=amounts),
    "scaled": st.builds(d.Scaled, base=parts, by=scales),
    "power": st.builds(d.Power, base=parts, exponent=spread(0.3, 1.5))
    | st.builds(d.Power, base=smooth, exponent=st.sampled_from([-1, -0.4])),
    "exponentiated": st.builds(
        d.Exponentiated,
        base=st.builds(d.Gamma, shape=spread(0.5, 5), rate=indices)
        | st.builds(d.Weibull, shape=spread(1.5, 4), scale=spread(0.5, 2))
        | st.builds(d.Uniform, low=st.just(0), high=spread(1, 9)),
    ),
}

# A case on each side of every choice that a sampler makes, whatever Hypothesis happens to draw.
BRANCHES = [
    d.Gamma(shape=0.05, scale=3),
    d.Gamma(shape=1, scale=3),
    d.Gamma(shape=2500, scale=3),
    d.Beta(a=0.4, b=0.7),
    d.Beta(a=0.4, b=7, low=2, high=5),
    d.GeneralizedPareto(shape=0, scale=2),
    d.GeneralizedPareto(shape=-0.5, scale=2, location=1),
    d.InverseGaussian(mean=1e6, shape=1e-9),
    d.GeneralizedInverseGaussian(mu=1, beta=1, index=200.5),
    d.GeneralizedInverseGaussian(mu=1, beta=1.25, index=-0.7),
    d.GeneralizedInverseGaussian(mu=1, beta=50, index=0.3),
    d.GeneralizedInverseGaussian(mu=1, beta=50, index=0),
    d.NoncentralChiSquared(df=0.5, noncentrality=3),
    d.NoncentralChiSquared(df=3, noncentrality=2),
    d.NoncentralChiSquared(df=3, noncentrality=0),
    d.TransformedGamma(alpha=0.004, tau=100, scale=1),
    d.Burr(alpha=0.004, gamma=1000, scale=1),
    d.ErlangMixture(weights=[0.3, 0.7], shapes=[0, 2], scale=5),
    d.Truncated(base=d.Exponential(mean=1), low=0.5, high=2),
    d.Truncated(base=d.Exponential(mean=1), low=40),
    d.Truncated(base=d.Lognormal(mu=0, sigma=1), high=0.01),
    d.Truncated(base=d.Discrete(values=[1, 2, 3], probabilities=[0.997, 0.002, 0.001]), low=1),
    d.Truncated(base=d.NoncentralChiSquared(df=3, noncentrality=2), low=19.5),
]

# These fit an interpolant, which takes a good part of a second.
SLOW = ("sum", "continuous_mixture", "scipy", "generalized_inverse_gaussian")


def sizes(slow=False):
    """A claim size of any family; with `slow`, also those that are costly to set up."""
    return st.one_of(*(law for name, law in STRATEGIES.items() if slow or name not in SLOW))


@st.composite
def terms_for(draw, law):
    """Policy terms that bite on this law."""
    low, high = law.quantile(draw(st.sampled_from([(0.3, 0.9), (0.05, 0.5), (0.8, 0.999)])))
    given = {
        "inflation": draw(st.sampled_from([0.0, 0.1, -0.2])),
        "coinsurance": draw(st.sampled_from([1.0, 0.8])),
        "deductible": low,
        "franchise": bool(low > 0) and draw(st.booleans()),
    }
    cap = draw(st.sampled_from([None, "limit", "max_covered_loss"]))
    return Terms(**given, **({cap: high} if cap and low < high < math.inf else {}))
