"""One reader for every table that users bring: CSV, TSV, xlsx and Parquet."""

from simval.files.tables.reader import Table, read_table
from simval.files.tables.request import Column, ReadOptions

__all__ = ["Column", "ReadOptions", "Table", "read_table"]
