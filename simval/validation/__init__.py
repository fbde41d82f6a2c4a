"""Checks of the exact side against simulation, against itself and against outside results."""

from simval.validation.result import Validation
from simval.validation.run import validate

__all__ = ["Validation", "validate"]
