"""Families that hold other families or free keywords, against means worked by hand."""

import json

import pytest

from simval.errors import ModelError
from simval.files import build, describe

POISSON = {"family": "poisson", "mean": 2}
EXPONENTIAL = {"family": "exponential", "mean": 10}
OBSERVED = {"family": "empirical", "file": "observed.csv", "column": "value"}


def built(folder, role, table):
    (folder / "observed.csv").write_bytes(b"Value\n1\n7\n1\n")
    line = {"name": "book", "count": POISSON, "size": EXPONENTIAL, role: table}
    return build({"line": [line]}, folder)


def mixture(*components):
    return {"family": "mixture", "weights": [0.5, 0.5], "components": list(components)}


@pytest.mark.parametrize(
    ("role", "table", "mean"),
    [
        ("count", {"family": "geometric", "mean": 4, "p0": 0}, 5),
        ("count", {"family": "compound", "primary": POISSON, "secondary": POISSON}, 4),
        ("count", mixture(POISSON, OBSERVED), 2.5),
        ("size", mixture(EXPONENTIAL | {"shift": 5}, OBSERVED) | {"shift": 1}, 10),
        ("size", {"family": "shifted", "base": EXPONENTIAL, "by": 1, "shift": 2}, 13),
        ("size", {"family": "scipy", "name": "gamma", "a": 2, "scale": 3, "shift": 1}, 7),
    ],
)
def test_the_family_is_built_and_survives_the_round_trip(tmp_path, role, table, mean):
    model = built(tmp_path, role, table)
    assert getattr(model.lines[0], role).mean() == pytest.approx(mean, rel=1e-12)
    description = json.loads(json.dumps(describe(model), allow_nan=False))
    assert build(description, sources=model.sources) == model


@pytest.mark.parametrize(
    ("role", "table", "words"),
    [
        ("size", mixture(EXPONENTIAL, POISSON), "components: item 2: poisson is a family of"),
        ("size", mixture() | {"components": EXPONENTIAL}, "components: must be a list"),
        ("size", {"family": "scipy", "name": "describe"}, "unknown scipy.stats distribution"),
        ("count", {"family": "empirical", "values": [1.5]}, "values: item 1: .*whole"),
    ],
)
def test_a_fault_is_located_inside_the_family(tmp_path, role, table, words):
    with pytest.raises(ModelError, match=f"line 'book': {role}: .*{words}"):
        built(tmp_path, role, table)


@pytest.mark.parametrize(
    ("role", "table"),
    [
        ("count", mixture(POISSON, POISSON | {"mean": 1e308})),
        (
            "size",
            {"family": "generalized_inverse_gaussian", "mu": 1e308, "beta": 1e30, "index": 1e30},
        ),
    ],
)
def test_parameters_that_overflow_are_bad_input(tmp_path, role, table):
    with pytest.raises(ModelError, match="line 'book'"):
        built(tmp_path, role, table)
