"""Model files and tables in: the one place that reads users' files."""

from simval.files.building import build
from simval.files.describing import describe
from simval.files.model_file import load

__all__ = ["build", "describe", "load"]
