"""Parameters that make no law are refused with the key and the cause."""

import pytest

from simval import distributions as d
from simval.errors import ModelError

UNIT, EXPONENTIAL = d.Uniform(low=0, high=1), d.Exponential(mean=1)
COIN = d.Discrete(values=[0, 1], probabilities=[0.5, 0.5])
PAIR = {"weights": [0.5, 0.5], "components": [UNIT, EXPONENTIAL]}
DRAWN = {"conditional": "gamma", "parameter": "rate", "mixing": EXPONENTIAL, "shape": 2}
PARETO_SHAPE = {"conditional": "pareto", "parameter": "shape", "scale": 1}


@pytest.mark.parametrize(
    ("family", "parameters", "message"),
    [
        (d.Lognormal, {"mean": 1, "cv": 1e-200}, "too extreme"),
        (d.InverseGamma, {"shape": 1e308, "scale": 1}, "too extreme"),
        (d.Beta, {"a": 1, "b": 1, "low": 2}, "high: must exceed low"),
        (d.InverseGaussian, {"mean": 1, "shape": 1, "beta": 1}, "takes mean and variance"),
        (d.PiecewiseLinear, {"values": [0, 1], "cdf": [0, 0.9]}, "cdf: must end at 1"),
        (d.PiecewiseLinear, {"values": [2, 1], "cdf": [0, 1]}, "values: must not decrease"),
        (d.PiecewiseLinear, {"values": [1, 2], "cdf": [1]}, "cdf: give one for each"),
        (d.Mixture, PAIR | {"weights": [0.5, 0.4]}, "weights: must sum to 1"),
        (d.Mixture, PAIR | {"weights": [1]}, "weights: give one for each"),
        (d.Sum, PAIR | {"weights": [1, -1]}, "weights: item 2"),
        (d.Spliced, PAIR | {"thresholds": [1, 2]}, "thresholds: give one between"),
        (d.Spliced, PAIR | {"components": [UNIT, UNIT], "thresholds": [1]}, "item 2.*next to no"),
        (d.ErlangMixture, {"weights": [1], "shapes": [1.5], "scale": 1}, "shapes: item 1"),
        (d.ErlangMixture, {"weights": [1], "shapes": [1, 2], "scale": 1}, "shapes: give one"),
        (d.Truncated, {"base": UNIT, "low": 2, "high": 1}, "high: must exceed low"),
        (d.Shifted, {"base": UNIT, "by": -1}, "negative"),
        (d.Power, {"base": UNIT, "exponent": 0}, "exponent: must not be 0"),
        (d.Power, {"base": COIN, "exponent": -1}, "infinite"),
        (d.Exponentiated, {"base": d.InverseGaussian(mean=1, beta=0.25)}, "edge of existing"),
        (d.ContinuousMixture, DRAWN | {"conditional": "sum"}, "unknown conditional family"),
        (d.ContinuousMixture, DRAWN | {"parameter": "rat"}, "Did you mean 'rate'"),
        (d.ContinuousMixture, DRAWN | {"rate": 1}, "rate: is drawn from mixing"),
        (d.ContinuousMixture, DRAWN | {"scale": 1}, "gamma takes"),
        (d.ContinuousMixture, DRAWN | {"mixing": COIN}, "mixing: can draw 0"),
        (d.ContinuousMixture, PARETO_SHAPE | {"mixing": EXPONENTIAL}, "tail is not known"),
        (
            d.ContinuousMixture,
            PARETO_SHAPE | {"mixing": d.Gamma(shape=3, scale=1).shifted(2)},
            "edge of existing",
        ),
    ],
)
def test_refused(family, parameters, message):
    with pytest.raises(ModelError, match=message):
        family(**parameters)
