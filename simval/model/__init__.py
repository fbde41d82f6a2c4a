"""Lines, policy terms and treaties: frozen data that knows no method."""

from simval.model.expectation import Expectation
from simval.model.line import Line
from simval.model.model import Model
from simval.model.settings import Checks, Grid, Simulation
from simval.model.terms import Terms
from simval.model.treaty import ExcessOfLoss

__all__ = ["Checks", "ExcessOfLoss", "Expectation", "Grid", "Line", "Model", "Simulation", "Terms"]
