"""Monte Carlo simulation of a model's years, sharing no formula with the exact side."""

from simval.simulation.run import Progress, simulate
from simval.simulation.sample import Sample
from simval.simulation.settings import RunSettings, run_settings

__all__ = ["Progress", "RunSettings", "Sample", "run_settings", "simulate"]
