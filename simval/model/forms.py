"""Other ways to write a line that leave the law of its yearly total as it is."""

from collections.abc import Sequence

from simval.distributions.count import Count
from simval.distributions.counts import Poisson
from simval.distributions.law import Law
from simval.distributions.sizes import Mixture
from simval.errors import ModelError, located
from simval.model.line import Line, pays_by_year
from simval.model.terms import Terms


def per_payment(line: Line) -> Line:
    """The line with only the losses that lead to a payment counted, and its terms applied.

    Parameters
    ----------
    line : Line
        One with no portfolio, uncertain parameter or size factor.

    Returns
    -------
    Line
        Its yearly total has the same law. It has no terms but annual ones on sums of losses.

    Examples
    --------
    >>> count, size = simval.Poisson(mean=10), simval.Uniform(low=0, high=100)
    >>> line = simval.Line(name="glass", count=count, size=size, terms=simval.Terms(deductible=25))
    >>> paid = simval.per_payment(line)
    >>> print(f"{paid.count.mean():g} payments of {paid.size.mean():g}")
    7.5 payments of 37.5
    """
    count, size = _known_laws(line)
    terms, kept = line.terms, Terms()
    if pays_by_year(line):
        kept = Terms(
            aggregate_deductible=terms.aggregate_deductible, aggregate_limit=terms.aggregate_limit
        )
        terms = terms.without_annual_terms()
    with located(f"line {line.name!r}"):
        return Line(
            name=line.name,
            count=count.thinned(terms.payment_probability(size)),
            size=terms.per_payment(size),
            terms=kept,
            policies=line.policies,
            sum_insured=line.sum_insured or line.amount,
            count_factor=line.count_factor,
            loading=line.loading,
        )


def merged(lines: Sequence[Line], name: str = "merged") -> Line:
    """Compound Poisson lines as one, whose payments are a mixture of theirs.

    Parameters
    ----------
    lines : sequence of Line
        Their counts are Poisson, and all have the same `count_factor` or none.
    name : str, default "merged"
        The new line's name.

    Returns
    -------
    Line
        Its yearly total has the law of the sum of theirs.

    Examples
    --------
    >>> small = simval.Line(name="a", count=simval.Poisson(mean=3), size=simval.Fixed(value=10))
    >>> large = simval.Line(name="b", count=simval.Poisson(mean=1), size=simval.Fixed(value=50))
    >>> both = simval.merged([small, large])
    >>> print(f"{both.count.mean():g} claims of {both.size.mean():g}")
    4 claims of 20
    """
    if len({line.count_factor for line in lines}) != 1:
        raise ModelError("lines: give at least one, and all with the same count_factor or none")
    rates, payments = [], []
    for line in lines:
        count, size = _known_laws(line)
        if count.poisson_rate is None:
            raise ModelError(f"line {line.name!r}: only lines with Poisson counts can be merged")
        if pays_by_year(line):
            raise ModelError(f"line {line.name!r}: policies with annual terms cannot be merged")
        rates.append(line.policies * count.poisson_rate)
        payments.append(line.terms.per_loss(size))
    count, payment = merged_poisson(rates, payments)
    return Line(name=name, count=count, size=payment, count_factor=lines[0].count_factor)


def merged_poisson(rates: Sequence[float], payments: Sequence[Law]) -> tuple[Count, Law]:
    total = sum(rates)
    if len(payments) == 1 or total == 0:
        return Poisson(mean=total), payments[0]
    weights = [rate / total for rate in rates]
    return Poisson(mean=total), Mixture(weights=weights, components=list(payments))


def _known_laws(line: Line) -> tuple[Count, Law]:
    if line.portfolio is not None or line.is_uncertain or line.size_factor is not None:
        raise ModelError(
            f"line {line.name!r}: a portfolio, an uncertain parameter or a size_factor has no "
            "single count and size to rewrite"
        )
    count, size = line.loss_count, line.loss_size
    assert isinstance(count, Count)
    assert isinstance(size, Law)
    return count, size
