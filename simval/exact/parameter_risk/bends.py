"""The values of a size factor that take a fixed amount across a deductible, a limit or a layer."""

import numpy as np
from scipy import special

from simval.distributions.law import Law
from simval.distributions.mapped import Mapped
from simval.distributions.sizes import Exponential
from simval.exact.aggregate.builder import AggregateBuilder
from simval.exact.aggregate.claim_part import ClaimPart
from simval.exact.parameter_risk.variable import SizeFactor, shared_size_variables
from simval.model import Line
from simval.model.line import pays_by_year
from simval.numerics.atoms import Atoms
from simval.numerics.piecewise import IDENTITY, Piecewise

_ANY_CLAIM = Exponential(mean=1.0)
_MOST_BENDS, _FURTHEST_SCORE = 8, 5.5


def payment_function(line: Line, part: ClaimPart) -> Piecewise:
    """What the part takes of a ground-up loss. Not for a portfolio."""
    law = part.of_law(line.terms.per_loss(_ANY_CLAIM), line.sums_insured[0])
    return law.function if isinstance(law, Mapped) else IDENTITY


def bends(builder: AggregateBuilder) -> tuple[float, ...]:
    """The normal scores at which most claims cross, if the one size variable is a smooth factor."""
    variables = shared_size_variables(builder)
    if len(variables) != 1 or not isinstance(variables[0], SizeFactor):
        return ()
    if len((factor := variables[0].law).atoms) or factor.breakpoints.size:
        return ()
    lines = (x for x in builder.lines if x.size_factor == variables[0].name and not pays_by_year(x))
    crossings = []
    for line in lines:
        if line.portfolio is None and isinstance(size := line.loss_size, Law):
            amounts, rates = size.atoms.values, size.atoms.masses * line.expected_losses
            knots = (
                payment_function(line, builder.parts[line.name]).knots[1:] if amounts.any() else ()
            )
            crossings += [Atoms(x / amounts[amounts > 0], rates[amounts > 0]) for x in knots]
    joined = Atoms.joined(*crossings)
    scores = special.ndtri(factor.cdf(joined.values))
    scores, rates = (own[np.abs(scores) < _FURTHEST_SCORE] for own in (scores, joined.masses))
    likeliest = np.argsort(-rates * np.exp(-(scores**2) / 2), kind="stable")[:_MOST_BENDS]
    return tuple(np.unique(scores[likeliest]).tolist())
