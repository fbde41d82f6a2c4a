"""Families of claim sizes."""

from simval.distributions.law import Law
from simval.distributions.sizes.discrete import Discrete, Empirical, Fixed
from simval.distributions.sizes.linear import Scaled, Shifted
from simval.distributions.sizes.standard import Exponential, Gamma, Lognormal, Pareto, Uniform

FAMILIES: tuple[type[Law], ...] = (
    Exponential,
    Gamma,
    Lognormal,
    Pareto,
    Uniform,
    Fixed,
    Discrete,
    Empirical,
    Shifted,
    Scaled,
)

__all__ = [
    "Discrete",
    "Empirical",
    "Exponential",
    "Fixed",
    "Gamma",
    "Lognormal",
    "Pareto",
    "Scaled",
    "Shifted",
    "Uniform",
]
