"""Audits of what other software produced: simulated years, or a table of probabilities."""

from simval.validation.audit.result import Audit, Diagnosis
from simval.validation.audit.run import audit

__all__ = ["Audit", "Diagnosis", "audit"]
