"""Estimates of tail probabilities too small for plain simulation to reach."""

from simval.simulation.rare.cells import OutOfReach
from simval.simulation.rare.estimate import Estimate, FarTail

__all__ = ["Estimate", "FarTail", "OutOfReach"]
