"""A count's variance, split into process risk and parameter risk."""

import math
from functools import cache
from typing import Any

from simval.distributions.counts import Binomial, Geometric, NegativeBinomial, Poisson
from simval.distributions.mixed.conditioned import Conditioned
from simval.distributions.mixed.structure import only_uncertain
from simval.distributions.uncertain import Uncertain
from simval.errors import ModelError


def variance_split(count: Any) -> tuple[float, float]:
    """For one policy, the mean of the conditional variance and the variance of the mean."""
    if not isinstance(count, Uncertain):
        return count.variance(), 0.0
    try:
        if (closed := _closed_form(count)) is not None:
            return closed
    except ModelError:
        # The variable has no marginal law, but its own parameters can be conditioned on.
        pass
    mixture = Conditioned(count, 1)
    mean = mixture.mean()

    @cache
    def parts(value: float) -> tuple[float, float]:
        given = mixture.given(value)
        gap = (given.marginal if isinstance(given, Uncertain) else given).mean() - mean
        process, parameter = variance_split(given)
        return process, parameter + gap * gap

    process = mixture.expectation(lambda value: parts(value)[0])
    return process, mixture.expectation(lambda v: parts(v)[1]) if mean < math.inf else math.inf


def _closed_form(count: Uncertain) -> tuple[float, float] | None:
    given = count.parameters
    # Given the parameter x, the mean is a x and the variance b x + c x^2.
    if only_uncertain(count, Poisson, "mean"):
        a, b, c = 1.0, 1.0, 0.0
    elif only_uncertain(count, Geometric, "mean"):
        a = b = c = 1.0
    elif only_uncertain(count, NegativeBinomial, "beta"):
        a = b = c = given["r"]
    elif only_uncertain(count, NegativeBinomial, "r"):
        a, b, c = given["beta"], given["beta"] * (1 + given["beta"]), 0.0
    elif only_uncertain(count, Binomial, "probability"):
        a, b, c = given["trials"], given["trials"], -given["trials"]
    else:
        return None
    if a == 0:
        return 0.0, 0.0
    variable: Any = count.variables[0]
    mean, variance, _ = (
        variable.marginal if isinstance(variable, Uncertain) else variable
    ).cumulants
    process = mean * (b + c * mean) + c * variance if c else b * mean
    return max(process, 0.0), a * a * variance
