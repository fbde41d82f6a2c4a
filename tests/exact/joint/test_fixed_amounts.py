"""Busy views of a few fixed amounts, whose axis must keep their own lattice."""

import numpy as np
import pytest
from scipy import stats

import simval
from simval import ExcessOfLoss, StopLoss
from tests.exact.references import one_line

pytestmark = pytest.mark.slow


def test_a_working_layer_under_a_count_that_varies_widely():
    """The layer pays once if any claim is large, so the net follows from two counts."""
    small, large, share, width = 41443.0, 129470.0, 0.2, 45677.0
    count = simval.NegativeBinomial(r=0.5, beta=200)
    size = simval.Discrete(values=[small, large], probabilities=[1 - share, share])
    xl = ExcessOfLoss(name="xl", attachment=width, limit=width, reinstatements=[])
    net = simval.solve(one_line(count, size, [xl]), tolerance=3e-3)["net"]
    amounts, n = np.array([5e4, 1e6, 1e7, 4e7]), np.arange(8000)[:, None]
    most_large = np.floor((amounts + width - n * small) / (large - small))
    most_large = np.where(n * small <= amounts, np.maximum(most_large, 0), -1)
    truth = count.pmf(n[:, 0]) @ stats.binom.sf(most_large, n, share)
    found, errors = net._with_error("sf", amounts)
    assert np.all(np.abs(found - truth) <= errors)
    assert np.all(errors < 0.01 * truth)


def test_a_stop_loss_above_a_layer_on_a_large_lattice_is_exact():
    events = simval.Line(name="rare", events={"rate": [0.004, 0.005], "loss": [63, 46]})
    busy = simval.Line(
        name="busy",
        count=simval.NegativeBinomial(r=0.8, beta=100),
        size=simval.Discrete(values=[1, 3, 13, 42, 170], probabilities=[0.2] * 5),
    )
    treaties = [
        ExcessOfLoss(name="xl", priority=1, lines=["rare"], attachment=40, limit=40),
        StopLoss(name="sl", priority=2, attachment=1723.8, limit=861.9),
    ]
    solution = simval.solve(simval.Model(lines=[events, busy], treaties=treaties), tolerance=3e-3)
    parts = solution["xl"].mean() + solution["sl"].mean()
    assert solution["ceded"].stop_loss(1e-9) == pytest.approx(parts, rel=1e-8)
    assert solution["ceded"].estimated_relative_error < 1e-6
