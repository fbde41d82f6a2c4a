"""Hypothesis strategies for lines and treaty programmes that a Model accepts.

Amounts are small multiples of `unit`, so claims often land exactly on a threshold. With a unit of
one tenth they do so only in decimals, which tests the handling of rounding.
"""

from hypothesis import assume
from hypothesis import strategies as st

from simval.distributions import Binomial, Discrete
from simval.errors import ModelError
from simval.model import ExcessOfLoss, Line, QuotaShare, StopLoss, Surplus, Terms
from simval.model.programme import check_programme

SHARES = st.sampled_from([1.0, 0.5, 0.25, 0.3, 0.7])


def amounts(least, most, unit=1):
    return st.integers(least, most).map(lambda units: round(units * unit, 12))


def _some(**optional):
    return st.fixed_dictionaries({}, optional=optional)


def terms(unit=1):
    """Keywords of Terms."""
    return _some(
        deductible=amounts(1, 3, unit),
        limit=amounts(1, 12, unit),
        inflation=st.sampled_from([0.1, 1.0]),
        coinsurance=SHARES,
        aggregate_deductible=amounts(1, 3, unit),
        aggregate_limit=amounts(1, 12, unit),
    )


@st.composite
def annual_lines(draw, name, unit=1):
    """A few policies with up to three losses each of two amounts, under annual terms."""
    values = draw(st.lists(amounts(1, 9, unit), min_size=2, max_size=2, unique=True))
    own = draw(terms(unit).filter(lambda drawn: Terms(**drawn).is_annual))
    return Line(
        name=name, count=Binomial(trials=draw(st.integers(2, 3)), probability=0.4),
        size=Discrete(values=values, probabilities=[0.75, 0.25]), terms=Terms(**own),
        policies=draw(st.integers(1, 2)), sum_insured=draw(amounts(1, 20, unit)),
    )  # fmt: skip


@st.composite
def portfolio_lines(draw, name, unit=1, most_classes=3, with_terms=True):
    """A few policies with fixed amounts and sums insured: small enough to enumerate."""
    own = {"sum_insured": amounts(1, 20, unit)} | ({"terms": terms(unit)} if with_terms else {})
    policy = st.fixed_dictionaries(
        {
            "policies": st.integers(1, 2),
            "claim_probability": st.sampled_from([0.5, 0.25, 0.9, 1.0]),
            "amount": amounts(1, 16, unit),
        },
        optional=own,
    )
    return Line(name=name, portfolio=draw(st.lists(policy, min_size=1, max_size=most_classes)))


@st.composite
def _treaty(draw, kind, unit, **common):
    annual = _some(aggregate_deductible=amounts(1, 8, unit), aggregate_limit=amounts(1, 12, unit))
    width = st.none() | amounts(1, 8, unit)
    common |= {"share": draw(SHARES)}
    if kind is StopLoss:
        return StopLoss(attachment=draw(amounts(0, 20, unit)), limit=draw(width), **common)
    common |= draw(st.just({}) | annual)
    if kind is QuotaShare:
        return QuotaShare(**common)
    if kind is Surplus:
        return Surplus(retention=draw(amounts(1, 8, unit)), capacity=draw(width), **common)
    limit = draw(width)
    if limit and "aggregate_limit" not in common:
        common |= draw(_some(reinstatements=st.lists(st.sampled_from([0.0, 1.0]), max_size=2)))
    return ExcessOfLoss(attachment=draw(amounts(0, 10, unit)), limit=limit, **common)


@st.composite
def _with_corridor(draw, treaty, unit):
    """About one treaty in four gets one."""
    start, width = draw(st.integers(0, 5)), draw(st.integers(1, 4))
    corridor = [round(units * unit, 12) for units in (start, start + width)]
    if draw(st.integers(0, 3)) < 3 or corridor[0] >= treaty.annual_terms[1] * (1 - 1e-9):
        return treaty
    return treaty.replace(loss_corridor=corridor)


@st.composite
def programmes(draw, lines, unit=1, most_treaties=5):
    """Treaties over `lines`. One that the model would refuse is left out, so few cases are lost."""
    names = [line.name for line in lines]
    scopes = st.none() | st.lists(st.sampled_from(names), min_size=1, unique=True)
    kinds = st.sampled_from([ExcessOfLoss, ExcessOfLoss, QuotaShare, Surplus, StopLoss])
    treaties, priority = [], 1
    for number in range(draw(st.integers(1, 2 * most_treaties))):
        priority += draw(st.integers(0, 1))
        common = {"name": f"treaty {number}", "priority": priority, "lines": draw(scopes)}
        candidate = draw(_with_corridor(draw(_treaty(draw(kinds), unit, **common)), unit))
        try:
            check_programme([*treaties, candidate], lines)
        except ModelError:
            continue
        treaties.append(candidate)
    assume(treaties)
    return treaties[:most_treaties]
