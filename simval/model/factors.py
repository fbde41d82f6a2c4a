"""What a shared factor can be, and what it can multiply."""

from collections.abc import Mapping, Sequence

import numpy as np

from simval.distributions.count import Count
from simval.distributions.counts import Binomial, Geometric, NegativeBinomial, Poisson
from simval.distributions.law import Law
from simval.distributions.uncertain import Uncertain
from simval.errors import ModelError, located, unknown
from simval.model.line import MOST_EXPECTED_CLAIMS, NEVER, Line

# A count factor f multiplies the intensity of losses: the pgf P(1 + u) becomes P(1 + f u).
# That is the Poisson mean, the negative binomial's beta, or the binomial probability.
_INTENSITY_FAMILIES = (Poisson, NegativeBinomial, Geometric, Binomial)


def check_factors(factors: Mapping[str, Law | Uncertain], lines: Sequence[Line]) -> None:
    for line in lines:
        for key, name in (("count_factor", line.count_factor), ("size_factor", line.size_factor)):
            with located(f"line {line.name!r}: {key}"):
                if name is not None and not factors:
                    raise ModelError(f"{name!r} is not defined; add it under [factors]")
                if name is not None and name not in factors:
                    raise unknown("factor", name, factors)
        if line.count_factor is not None:
            factor = factors[line.count_factor]
            with located(f"line {line.name!r}: count_factor"):
                _check_count_factor(
                    line, factor.marginal if isinstance(factor, Uncertain) else factor
                )
        if line.size_factor is not None:
            factor = factors[line.size_factor]
            law = factor.typical if isinstance(factor, Uncertain) else factor
            with located(f"line {line.name!r}: with its size_factor"), np.errstate(all="ignore"):
                line.check_amounts(float(law.isf(NEVER)))
    used = {name for line in lines for name in (line.count_factor, line.size_factor)}
    for name in factors:
        if name not in used:
            raise ModelError(
                f"factors: no line uses {name!r}; name it as a count_factor or size_factor, "
                "or remove it"
            )


def _check_count_factor(line: Line, factor: Law) -> None:
    if not line.expected_losses * factor.mean() <= MOST_EXPECTED_CLAIMS:
        raise ModelError(
            f"with it, more than {MOST_EXPECTED_CLAIMS:g} claims a year are expected; "
            "check the factor's mean"
        )
    if line.portfolio is not None:
        likeliest = float(line.rows.claim_probability.max())
    else:
        count: Count | Uncertain = line.loss_count
        family = count.template if isinstance(count, Uncertain) else type(count)
        if family not in _INTENSITY_FAMILIES or "p0" in count.parameters:
            raise ModelError(
                "can multiply only a claim_probability, or a poisson, negative_binomial, "
                "geometric or binomial count without p0"
            )
        probability = count.parameters.get("probability", 0.0)
        if isinstance(probability, Uncertain):
            probability = probability.marginal
        likeliest = probability.support[1] if isinstance(probability, Law) else probability
    if likeliest > 0 and likeliest * factor.support[1] > 1:
        raise ModelError(
            f"it could raise a claim probability of {likeliest:g} above 1; keep the factor at "
            f"or below {1 / likeliest:g}, for example with family truncated, which also lowers "
            "its mean"
        )
