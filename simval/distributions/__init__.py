"""Probability laws of claim counts and claim sizes."""

from simval.distributions.count import Count
from simval.distributions.counts.panjer_class import (
    Binomial,
    FixedCount,
    Geometric,
    NegativeBinomial,
    Poisson,
)
from simval.distributions.law import Law
from simval.distributions.sizes.discrete import Discrete, Empirical, Fixed
from simval.distributions.sizes.standard import Exponential, Gamma, Lognormal, Pareto, Uniform

__all__ = [
    "Binomial",
    "Count",
    "Discrete",
    "Empirical",
    "Exponential",
    "Fixed",
    "FixedCount",
    "Gamma",
    "Geometric",
    "Law",
    "Lognormal",
    "NegativeBinomial",
    "Pareto",
    "Poisson",
    "Uniform",
]
