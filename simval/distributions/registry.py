"""The families that a model file can name."""

from collections.abc import Mapping

from simval.distributions.counts.panjer_class import (
    Binomial,
    FixedCount,
    Geometric,
    NegativeBinomial,
    Poisson,
)
from simval.distributions.parameters import Family, Role
from simval.distributions.sizes.discrete import Discrete, Empirical, Fixed
from simval.distributions.sizes.standard import Exponential, Gamma, Lognormal, Pareto, Uniform

_REGISTERED: tuple[type[Family], ...] = (
    Poisson,
    Binomial,
    NegativeBinomial,
    Geometric,
    FixedCount,
    Exponential,
    Gamma,
    Lognormal,
    Pareto,
    Uniform,
    Fixed,
    Discrete,
    Empirical,
)


def families(role: Role) -> Mapping[str, type[Family]]:
    """The families of claim counts or of claim sizes, by name."""
    return {family.family: family for family in _REGISTERED if family.role == role}
