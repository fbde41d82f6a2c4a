"""The families that a model file can name."""

from collections.abc import Mapping

from simval.distributions import counts, sizes
from simval.distributions.parameters import Family, Role


def families(role: Role) -> Mapping[str, type[Family]]:
    """The families of claim counts or of claim sizes, by name."""
    registered = counts.FAMILIES if role == "count" else sizes.FAMILIES
    return {family.family: family for family in registered}
