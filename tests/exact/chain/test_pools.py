"""Portfolios of many classes under a tower, against solutions that need no pools."""

import numpy as np
import pytest

import simval
from simval.exact import Bounds
from simval.exact.joint import pooling
from simval.exact.solution import solvers_of

pytestmark = pytest.mark.filterwarnings("ignore::simval.AccuracyWarning")


def book(classes, policies, **annual_terms):
    rows = [
        {
            "policies": policies,
            "claim_probability": (1 + index % 3) / (2 * classes * policies),
            "size": simval.Exponential(mean=2 + 2 * index / classes),
            "terms": simval.Terms(limit=4 + 8 * index / classes),
        }
        for index in range(classes)
    ]
    layers = [
        simval.ExcessOfLoss(name=f"from {a}", priority=1, attachment=a, limit=3, **annual_terms)
        for a in (3, 6)
    ]
    return simval.Model(lines=[simval.Line(name="risks", portfolio=rows)], treaties=layers)


def assert_within_errors(pooled, truth):
    amounts = 1.001 * truth.quantile(1 - truth.sf(0) * np.geomspace(0.9, 1e-5, 12))
    (found, errors), (wanted, its_errors) = (x._with_error("sf", amounts) for x in (pooled, truth))
    assert "pooled" in pooled.route.description
    assert "pooled" not in truth.route.description
    assert np.all(np.abs(found - wanted) <= errors + its_errors)
    return np.abs(found - wanted), its_errors


@pytest.mark.parametrize("view", ["net", "ceded"])
def test_the_error_covers_the_distance_to_a_chain_with_no_pools(view, monkeypatch):
    model = book(3, 2, aggregate_deductible=1, aggregate_limit=5)
    truth = simval.solve(model, tolerance=3e-3)[view]
    monkeypatch.setattr(pooling, "_FEW_CLASSES", 0)
    monkeypatch.setattr(pooling, "_SOME_CLASSES", 0)
    monkeypatch.setattr(pooling, "_POOLS", (1,))
    solution = simval.solve(model, tolerance=3e-3)
    distances, its_errors = assert_within_errors(solution[view], truth)
    assert np.any(distances > 5 * its_errors)
    assert not Bounds(solvers_of(solution)[view], 1 << 12).proven


@pytest.mark.slow
@pytest.mark.parametrize("view", ["net", "ceded"])
def test_thirty_classes_against_plain_layers(view):
    """An annual limit of twelve full losses is never reached, so the layers are plain."""
    pooled = simval.solve(book(30, 200, aggregate_limit=36))[view]
    assert_within_errors(pooled, simval.solve(book(30, 200), tolerance=1e-5)[view])
    assert pooled.estimated_relative_error < 1e-3
