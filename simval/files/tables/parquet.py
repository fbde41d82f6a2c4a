"""Parquet files."""

import io
from collections.abc import Sequence

import polars as pl

from simval.errors import ModelError
from simval.files.tables.cells import ROW, Cells, check_size, stored_key, text_key
from simval.files.tables.header import best_header
from simval.files.tables.request import Column, ReadOptions


def parquet_cells(data: bytes, columns: Sequence[Column], options: ReadOptions) -> Cells:
    options.refuse("a Parquet file", "sheet", "encoding", "separator", "header_row")
    try:
        table = pl.scan_parquet(io.BytesIO(data))
        schema = table.collect_schema()
        positions = best_header([schema.names()], columns, options).positions(columns)
        check_size(table.select(pl.len()).collect().item(), len(schema))
        selected = []
        for position, kind in enumerate(schema.dtypes()):
            cell = pl.nth(position)
            if kind.is_nested() or kind in (pl.Binary, pl.Duration):
                cell = pl.when(cell.is_not_null()).then(pl.lit(f"a value of type {kind}"))
            selected.append(cell.cast(pl.String).alias(text_key(position)))
            if kind.is_numeric() and position in positions.values():
                # By way of text, so that a single-precision 0.1 is the 0.1 that was meant.
                selected.append(cell.cast(pl.String).cast(pl.Float64).alias(stored_key(position)))
        frame = table.select(selected).with_row_index(ROW, 1).collect()
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError):
        raise ModelError("is a damaged Parquet file; export it again") from None
    return Cells(frame, positions, schema.names(), ["Parquet"], laid_out=False)
