"""Exact and simulated distributions of insurance claims, checked against each other."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from simval.errors import AccuracyWarning, ModelError

if TYPE_CHECKING:
    from simval.distributions import *  # noqa: F403
    from simval.exact import *  # noqa: F403
    from simval.files import load, save  # noqa: F401
    from simval.model import *  # noqa: F403
    from simval.simulation import Sample, simulate  # noqa: F401
    from simval.validation import *  # noqa: F403

__version__ = "0.2.0"

# Names are imported on first use, so that `simval --help` loads no numerical library.
_SOME_NAMES = {"files": ("load", "save"), "simulation": ("Sample", "simulate")}
_ALL_NAMES = ("distributions", "model", "exact", "validation")


def _names(package: str) -> tuple[str, ...]:
    return _SOME_NAMES.get(package) or tuple(import_module(f"simval.{package}").__all__)


def __getattr__(name: str) -> Any:
    packages = (*_SOME_NAMES, *_ALL_NAMES)
    if name == "queue":
        return import_module("simval.queue")
    if name == "__all__":
        exported = (name for package in packages for name in _names(package))
        return sorted([AccuracyWarning.__name__, ModelError.__name__, *exported])
    if not name.startswith("_") and name not in (*packages, "cli", "reporting", "numerics"):
        for package in packages:
            if name in _names(package):
                globals()[name] = getattr(import_module(f"simval.{package}"), name)
                return globals()[name]
    raise AttributeError(f"module 'simval' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__getattr__("__all__"))
