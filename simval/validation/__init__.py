"""Checks of the exact side against simulation, against itself and against outside results."""

from simval.validation.audit import Audit, Diagnosis, audit
from simval.validation.result import Validation
from simval.validation.run import validate
from simval.validation.study import Study, study

__all__ = ["Audit", "Diagnosis", "Study", "Validation", "audit", "study", "validate"]
