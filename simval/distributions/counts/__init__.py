"""Families of claim counts."""

from simval.distributions.count import Count
from simval.distributions.counts.panjer_class import (
    Binomial,
    FixedCount,
    Geometric,
    NegativeBinomial,
    Poisson,
)

FAMILIES: tuple[type[Count], ...] = (Poisson, Binomial, NegativeBinomial, Geometric, FixedCount)

__all__ = ["Binomial", "FixedCount", "Geometric", "NegativeBinomial", "Poisson"]
