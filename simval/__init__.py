"""Exact and simulated distributions of insurance claims, checked against each other."""

from importlib import import_module
from typing import TYPE_CHECKING

from simval.errors import AccuracyWarning, ModelError

__version__ = "0.3.0"
__all__ = [
    "AccuracyWarning", "Audit", "Beta", "Binomial", "Burr", "Checks", "CompoundCount",
    "ContinuousMixture", "Count", "Delaporte", "Diagnosis", "Discrete", "DiscreteCount",
    "Distribution", "Empirical", "ErlangMixture", "Events", "ExcessOfLoss", "Expectation",
    "Exponential", "Exponentiated", "Fixed", "FixedCount", "Gamma", "GeneralizedInverseGaussian",
    "GeneralizedPareto", "Geometric", "Grid", "InverseGamma", "InverseGaussian",
    "InverseTransformedGamma", "Law", "Line", "Logarithmic", "Loggamma", "Loglogistic", "Lognormal",
    "Mixture", "MixtureCount", "Model", "ModelError", "NegativeBinomial", "Neyman",
    "NoncentralChiSquared", "Normal", "Pareto", "PiecewiseLinear", "Poisson",
    "PoissonInverseGaussian", "PoissonLindley", "PolicyClass", "PolyaAeppli", "Portfolio", "Power",
    "QuotaShare", "Sample", "Scaled", "Scipy", "Shifted", "Sichel", "Simulation", "SinglePareto",
    "Solution", "Spliced", "StopLoss", "Study", "Sum", "SumCount", "Surplus", "Terms",
    "TransformedBeta", "TransformedGamma", "Truncated", "Uncertain", "Uniform", "Validation",
    "Weibull", "audit", "load", "merged", "per_payment", "save", "simulate", "solve", "study",
    "validate",
]  # fmt: skip

if TYPE_CHECKING:
    from simval import queue as queue
    from simval.distributions import (
        Beta,
        Binomial,
        Burr,
        CompoundCount,
        ContinuousMixture,
        Count,
        Delaporte,
        Discrete,
        DiscreteCount,
        Empirical,
        ErlangMixture,
        Exponential,
        Exponentiated,
        Fixed,
        FixedCount,
        Gamma,
        GeneralizedInverseGaussian,
        GeneralizedPareto,
        Geometric,
        InverseGamma,
        InverseGaussian,
        InverseTransformedGamma,
        Law,
        Logarithmic,
        Loggamma,
        Loglogistic,
        Lognormal,
        Mixture,
        MixtureCount,
        NegativeBinomial,
        Neyman,
        NoncentralChiSquared,
        Normal,
        Pareto,
        PiecewiseLinear,
        Poisson,
        PoissonInverseGaussian,
        PoissonLindley,
        PolyaAeppli,
        Power,
        Scaled,
        Scipy,
        Shifted,
        Sichel,
        SinglePareto,
        Spliced,
        Sum,
        SumCount,
        TransformedBeta,
        TransformedGamma,
        Truncated,
        Uniform,
        Weibull,
    )
    from simval.distributions.uncertain import Uncertain
    from simval.exact import Distribution, Solution, solve
    from simval.files import load, save
    from simval.model import (
        Checks,
        Events,
        ExcessOfLoss,
        Expectation,
        Grid,
        Line,
        Model,
        PolicyClass,
        Portfolio,
        QuotaShare,
        Simulation,
        StopLoss,
        Surplus,
        Terms,
        merged,
        per_payment,
    )
    from simval.simulation import Sample, simulate
    from simval.validation import Validation, validate
    from simval.validation.audit import Audit, Diagnosis, audit
    from simval.validation.study import Study, study
else:
    # Names are imported on first use, so that `simval --help` loads no numerical library. Type
    # checkers must not see __getattr__, or they would accept any name.
    _MODULE_OF = {
        "Uncertain": "distributions.uncertain",
        "load": "files",
        "save": "files",
        "Sample": "simulation",
        "simulate": "simulation",
    }
    # The rest are sought here. Each of these packages imports those before it anyway.
    _PACKAGES = ("distributions", "model", "exact", "validation")

    def __getattr__(name):
        if name == "queue":
            return import_module("simval.queue")
        if name in __all__:
            for place in [_MODULE_OF[name]] if name in _MODULE_OF else _PACKAGES:
                module = import_module(f"simval.{place}")
                if name in _MODULE_OF or name in module.__all__:
                    globals()[name] = getattr(module, name)
                    return globals()[name]
        raise AttributeError(f"module 'simval' has no attribute {name!r}")

    def __dir__():
        return __all__
