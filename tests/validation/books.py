"""Small models for the tests of the checks, and the kinds on which false alarms are counted."""

from typing import NamedTuple

from simval.distributions import (
    Discrete,
    Exponential,
    Fixed,
    FixedCount,
    Gamma,
    Lognormal,
    Pareto,
    Poisson,
)
from simval.model import ExcessOfLoss, Line, Model, QuotaShare, Terms

LOGNORMAL = Lognormal(mu=0, sigma=1)
EXPONENTIAL = Exponential(mean=1)


def line(size=LOGNORMAL, claims=3, name="book", **more):
    return Line(name=name, count=Poisson(mean=claims), size=size, **more)


def book(size=LOGNORMAL, claims=3, treaties=(), **more):
    return Model(lines=[line(size, claims, **more)], treaties=treaties)


def layer(attachment, limit, **more):
    return ExcessOfLoss(name="layer", attachment=attachment, limit=limit, **more)


def uncertain_book(parameter_risk):
    """Ten policies whose claim rates have a mean of 0.3 and a coefficient of variation of 0.2."""
    return book(claims=Gamma(mean=0.3, cv=0.2), policies=10, parameter_risk=parameter_risk)


def lives(claim_probability, policies):
    line = Line(name="book", policies=policies, claim_probability=claim_probability, amount=1)
    return Model(lines=[line])


class Kind(NamedTuple):
    model: Model
    years: int = 50_000


_TENTHS = Discrete(values=[0.1, 0.2, 0.3, 0.7], probabilities=[0.4, 0.3, 0.2, 0.1])
_CONSTANT = Model(
    lines=[
        Line(name="constant", count=FixedCount(value=3), size=Fixed(value=0.1)),
        line(Fixed(value=1), 1, "never pays", terms=Terms(deductible=1)),
        line(Fixed(value=0.7), 2e-5, "hardly ever pays"),
    ],
    treaties=[QuotaShare(name="all", share=1)],
)

_FOUR_AMOUNTS = Discrete(values=[40, 120, 250, 400], probabilities=[0.5, 0.3, 0.15, 0.05])
PRICED = book(
    _FOUR_AMOUNTS, 3, [layer(100, 200, share=0.8, reinstatements=[1.0], loading=0.4)], loading=0.3
)

KINDS = {
    "light tail": Kind(book(Gamma(shape=2, scale=1))),
    "heavy tail": Kind(book(Lognormal(mu=0, sigma=2))),
    "infinite variance": Kind(book(Pareto(shape=1.5, scale=1))),
    "infinite mean": Kind(book(Pareto(shape=0.8, scale=1))),
    "lattice of tenths, with terms and a layer": Kind(
        book(_TENTHS, terms=Terms(deductible=0.1), treaties=[layer(0.1, 0.3)])
    ),
    "layer hit 5 times in a run": Kind(book(EXPONENTIAL, 2, [layer(9.9, 1)])),
    "layer hit in one run of 10": Kind(book(EXPONENTIAL, 2, [layer(13.8, None)])),
    "layer that is nearly always exhausted": Kind(
        book(Fixed(value=0.3), 11, [layer(0.1, 0.1, reinstatements=[])])
    ),
    "views that are constant, zero or nearly so": Kind(_CONSTANT),
    "parameter risk": Kind(uncertain_book("homogeneous")),
    "individual model": Kind(lives(0.1, 30)),
    "heavy tail, 100 years": Kind(book(Lognormal(mu=0, sigma=2)), 100),
    "prices, with a reinstatement": Kind(PRICED),
    "a million lives": Kind(lives(0.003, 1_000_000), 20_000),
}
