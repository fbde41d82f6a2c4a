"""Families of claim sizes."""

from simval.distributions.law import Law
from simval.distributions.sizes.bessel import GeneralizedInverseGaussian, NoncentralChiSquared
from simval.distributions.sizes.bounded import Beta, PiecewiseLinear
from simval.distributions.sizes.continuous_mixture import ContinuousMixture
from simval.distributions.sizes.curved import Exponentiated, Power
from simval.distributions.sizes.discrete import Discrete, Empirical, Fixed
from simval.distributions.sizes.from_scipy import Scipy
from simval.distributions.sizes.inverse_gaussian import InverseGaussian
from simval.distributions.sizes.linear import Scaled, Shifted
from simval.distributions.sizes.mixture import ErlangMixture, Mixture, Spliced
from simval.distributions.sizes.power_tailed import GeneralizedPareto, Loggamma, SinglePareto
from simval.distributions.sizes.standard import Exponential, Gamma, Lognormal, Pareto, Uniform
from simval.distributions.sizes.sums import Sum
from simval.distributions.sizes.transformed_beta import Burr, Loglogistic, TransformedBeta
from simval.distributions.sizes.transformed_gamma import (
    InverseGamma,
    InverseTransformedGamma,
    TransformedGamma,
    Weibull,
)
from simval.distributions.sizes.truncated import Truncated

FAMILIES: tuple[type[Law], ...] = (
    Exponential,
    Gamma,
    Lognormal,
    Pareto,
    SinglePareto,
    GeneralizedPareto,
    Weibull,
    Uniform,
    Beta,
    InverseGaussian,
    GeneralizedInverseGaussian,
    NoncentralChiSquared,
    Burr,
    Loglogistic,
    InverseGamma,
    TransformedBeta,
    TransformedGamma,
    InverseTransformedGamma,
    Loggamma,
    ErlangMixture,
    Fixed,
    Discrete,
    Empirical,
    PiecewiseLinear,
    Scipy,
    Mixture,
    ContinuousMixture,
    Sum,
    Spliced,
    Truncated,
    Shifted,
    Scaled,
    Power,
    Exponentiated,
)

__all__ = [
    "Beta",
    "Burr",
    "ContinuousMixture",
    "Discrete",
    "Empirical",
    "ErlangMixture",
    "Exponential",
    "Exponentiated",
    "Fixed",
    "Gamma",
    "GeneralizedInverseGaussian",
    "GeneralizedPareto",
    "InverseGamma",
    "InverseGaussian",
    "InverseTransformedGamma",
    "Loggamma",
    "Loglogistic",
    "Lognormal",
    "Mixture",
    "NoncentralChiSquared",
    "Pareto",
    "PiecewiseLinear",
    "Power",
    "Scaled",
    "Scipy",
    "Shifted",
    "SinglePareto",
    "Spliced",
    "Sum",
    "TransformedBeta",
    "TransformedGamma",
    "Truncated",
    "Uniform",
    "Weibull",
]
