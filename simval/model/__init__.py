"""Lines, policy terms and treaties: frozen data that knows no method."""

from simval.model.events import Events
from simval.model.expectation import Expectation
from simval.model.forms import merged, per_payment
from simval.model.line import Line
from simval.model.model import Model
from simval.model.portfolio import PolicyClass, Portfolio
from simval.model.settings import Checks, Grid, Simulation
from simval.model.terms import Terms
from simval.model.treaty import ExcessOfLoss, QuotaShare, StopLoss, Surplus

__all__ = [
    "Checks",
    "Events",
    "ExcessOfLoss",
    "Expectation",
    "Grid",
    "Line",
    "Model",
    "PolicyClass",
    "Portfolio",
    "QuotaShare",
    "Simulation",
    "StopLoss",
    "Surplus",
    "Terms",
    "merged",
    "per_payment",
]
