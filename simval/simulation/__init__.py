"""Monte Carlo simulation of a model's years, sharing no formula with the exact side."""

from simval.simulation.histogram import Bins, Histogram
from simval.simulation.outgo import Outgo, Series
from simval.simulation.run import Progress, simulate, summarise
from simval.simulation.sample import Sample
from simval.simulation.settings import RunSettings, run_settings
from simval.simulation.summary import Summary
from simval.simulation.views import LARGEST_CLAIM

__all__ = [
    "LARGEST_CLAIM",
    "Bins",
    "Histogram",
    "Outgo",
    "Progress",
    "RunSettings",
    "Sample",
    "Series",
    "Summary",
    "run_settings",
    "simulate",
    "summarise",
]
