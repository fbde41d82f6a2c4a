"""What the tests of summaries share."""

import numpy as np

from simval.distributions import Gamma, Lognormal, Poisson
from simval.model import ExcessOfLoss, Line, Model
from simval.simulation import Bins

BOOK = Model(
    lines=[
        Line(name="fire", count=Poisson(mean=2), size=Lognormal(mu=0, sigma=1)),
        Line(name="wind", count=Poisson(mean=0.5), size=Gamma(shape=2, scale=1)),
    ],
    treaties=[ExcessOfLoss(name="layer", attachment=1, limit=2)],
)
BINS = dict.fromkeys(("net", "layer"), Bins(np.linspace(0, 20, 50), 40, 0.002))


def every_bit(summary):
    """All of a summary, in a form that compares exactly."""
    arrays = ("counts", "powers", "least", "greatest", "marks", "head", "tail")
    histograms = [
        (key, own.undefined, *(getattr(own, name).tobytes() for name in arrays))
        for key, own in summary.histograms.items()
    ]
    history = [
        (years, {key: row.tolist() for key, row in counts.items()})
        for years, counts in summary.history
    ]
    return summary.years, histograms, history
