"""What is known of scipy's distributions, by name, for loc = 0 and scale = 1.

Each function takes the distribution's shape parameters in scipy's order.
"""

import math
from collections.abc import Callable, Sequence

from simval.distributions.law import Law
from simval.distributions.sizes.bessel import GeneralizedInverseGaussian, NoncentralChiSquared
from simval.distributions.sizes.bounded import Beta
from simval.distributions.sizes.continuous_mixture import ContinuousMixture
from simval.distributions.sizes.inverse_gaussian import InverseGaussian
from simval.distributions.sizes.power_tailed import GeneralizedPareto, SinglePareto
from simval.distributions.sizes.standard import Exponential, Gamma, Lognormal, Pareto, Uniform
from simval.distributions.sizes.transformed_beta import Burr, Loglogistic, TransformedBeta
from simval.distributions.sizes.transformed_gamma import (
    InverseGamma,
    InverseTransformedGamma,
    TransformedGamma,
    Weibull,
)
from simval.distributions.tail import DOUBLY_EXPONENTIAL, Tail


def _gamma_power(alpha: float, tau: float, scale: float = 1.0) -> Law:
    family = TransformedGamma if tau > 0 else InverseTransformedGamma
    return family(alpha=alpha, tau=abs(tau), scale=scale)


def _beta_power(alpha: float, gamma: float, tau: float, scale: float = 1.0) -> Law:
    return TransformedBeta(alpha=alpha, gamma=gamma, tau=tau, scale=scale)


def _noncentral_f(dfn: float, dfd: float, nc: float) -> Law:
    numerator = NoncentralChiSquared(df=dfn, noncentrality=nc).scaled(dfd / dfn / 2)
    return ContinuousMixture(
        conditional="inverse_gamma", parameter="scale", mixing=numerator, shape=dfd / 2
    )


# The same laws among our families, whose formulas keep the far tail.
EQUIVALENTS: dict[str, Callable[..., Law]] = {
    "arcsine": lambda: Beta(a=0.5, b=0.5),
    "beta": lambda a, b: Beta(a=a, b=b),
    "betaprime": lambda a, b: _beta_power(b, 1, a),
    "burr": lambda c, d: _beta_power(1, c, d),
    "burr12": lambda c, d: Burr(alpha=d, gamma=c, scale=1),
    "chi": lambda df: _gamma_power(df / 2, 2, math.sqrt(2)),
    "chi2": lambda df: Gamma(shape=df / 2, scale=2),
    "erlang": lambda a: Gamma(shape=a, scale=1),
    "expon": lambda: Exponential(mean=1),
    "f": lambda dfn, dfd: _beta_power(dfd / 2, 1, dfn / 2, dfd / dfn),
    "fisk": lambda c: Loglogistic(shape=c, scale=1),
    "gamma": lambda a: Gamma(shape=a, scale=1),
    "gengamma": _gamma_power,
    "geninvgauss": lambda p, b: GeneralizedInverseGaussian(mu=1, beta=1 / b, index=p),
    "genpareto": lambda c: GeneralizedPareto(shape=c, scale=1),
    "gibrat": lambda: Lognormal(mu=0, sigma=1),
    "halfcauchy": lambda: _beta_power(0.5, 2, 0.5),
    "halfgennorm": lambda beta: _gamma_power(1 / beta, beta),
    "halfnorm": lambda: _gamma_power(0.5, 2, math.sqrt(2)),
    "invgamma": lambda a: InverseGamma(shape=a, scale=1),
    "invgauss": lambda mu: InverseGaussian(mean=mu, shape=1),
    "invweibull": lambda c: _gamma_power(1, -c),
    "kappa3": lambda a: _beta_power(1, a, 1 / a, a ** (1 / a)),
    "levy": lambda: InverseGamma(shape=0.5, scale=0.5),
    "lognorm": lambda s: Lognormal(mu=0, sigma=s),
    "lomax": lambda c: Pareto(shape=c, scale=1),
    "maxwell": lambda: _gamma_power(1.5, 2, math.sqrt(2)),
    "mielke": lambda k, s: _beta_power(1, s, k / s),
    "nakagami": lambda nu: _gamma_power(nu, 2, nu**-0.5),
    "ncf": _noncentral_f,
    "ncx2": lambda df, nc: NoncentralChiSquared(df=df, noncentrality=nc),
    "pareto": lambda b: SinglePareto(shape=b, minimum=1),
    "powerlaw": lambda a: Beta(a=a, b=1),
    "rayleigh": lambda: Weibull(shape=2, scale=math.sqrt(2)),
    "rdist": lambda c: Beta(a=c / 2, b=c / 2, high=2),
    "recipinvgauss": lambda mu: InverseGaussian(mean=mu, shape=1).power(-1),
    "rice": lambda b: NoncentralChiSquared(df=2, noncentrality=b * b).power(0.5),
    "foldnorm": lambda c: NoncentralChiSquared(df=1, noncentrality=c * c).power(0.5),
    "semicircular": lambda: Beta(a=1.5, b=1.5, high=2),
    "uniform": lambda: Uniform(low=0, high=1),
    "wald": lambda: InverseGaussian(mean=1, shape=1),
    "weibull_min": lambda c: Weibull(shape=c, scale=1),
}


def _exp(coefficient: float, power: float = 1.0, log_power: float = 0.0) -> Tail:
    """exp(-coefficient x^power (log x)^log_power), to its first term."""
    return Tail.of([((power, log_power, 0), -coefficient)], exact=False)


# The tails of the other unbounded ones. A name that is missing here is refused.
TAILS: dict[str, Callable[..., Tail]] = {
    "alpha": lambda a: Tail.power(1.0),
    "dpareto_lognorm": lambda u, s, a, b: Tail.power(a),
    "exponpow": lambda b: DOUBLY_EXPONENTIAL,
    "exponweib": lambda a, c: Tail.gamma(1.0).raised(1 / c).times(math.log(a)),
    "fatiguelife": lambda c: _exp(0.5 / c**2),
    "foldcauchy": lambda c: Tail.power(1.0, math.log(2 / math.pi)),
    "genexpon": lambda a, b, c: Tail.gamma(1.0).scaled(1 / (a + b)).times(b / c),
    "genextreme": lambda c: Tail.power(-1 / c, 0.0).scaled(-1 / c),
    "gompertz": lambda c: DOUBLY_EXPONENTIAL,
    "halflogistic": lambda: Tail.gamma(1.0).times(math.log(2)),
    "kappa4": lambda h, k: Tail.power(-1 / k) if k else _exp(1.0),
    "kstwobign": lambda: _exp(2.0, 2.0),
    "loglaplace": lambda c: Tail.power(c, math.log(0.5)),
    "powerlognorm": lambda c, s: _exp(c / (2 * s * s), 0.0, 2.0),
    "rel_breitwigner": lambda rho: Tail.power(3.0),
    "truncnorm": lambda a, b: _exp(0.5, 2.0),
    "geom": lambda p: _exp(-math.log1p(-p)),
    "logser": lambda p: _exp(-math.log(p)),
    "nbinom": lambda n, p: _exp(-math.log1p(-p)),
    "planck": _exp,
    "poisson": lambda mu: _exp(1.0, 1.0, 1.0),
}

# Each point of these takes scipy a loop or a quadrature of its own.
TOO_SLOW = ("irwinhall", "ksone", "kstwo", "studentized_range")

# Where a density has a corner.
CORNERS: dict[str, Callable[..., Sequence[float]]] = {
    "loglaplace": lambda c: (1.0,),
    "trapezoid": lambda c, d: (c, d),
    "triang": lambda c: (c,),
}
