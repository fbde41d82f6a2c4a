"""Model files and tables in: the one place that reads users' files."""

from simval.files.building import build
from simval.files.describing import describe
from simval.files.model_file import load, save
from simval.files.tables import Column, ReadOptions, Table, read_table

__all__ = ["Column", "ReadOptions", "Table", "build", "describe", "load", "read_table", "save"]
