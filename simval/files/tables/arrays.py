"""Columns in memory, whose rows are chosen and checked as a file's are."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from simval.files.forks import fork_safe
from simval.files.tables.cells import ROW, Cells, text_key
from simval.files.tables.reader import chosen_rows
from simval.files.tables.request import Column, ReadOptions


@fork_safe
def chosen_indices(
    arrays: Mapping[str, NDArray[Any]], positions: dict[str, int], columns: Sequence[Column],
    options: ReadOptions, events: bool,
) -> tuple[NDArray[Any], list[str]]:  # fmt: skip
    """The rows to use, counted from 0, and notes on the others. The arrays are of one length."""
    frame = pl.DataFrame({text_key(i): _text(array) for i, array in enumerate(arrays.values())})
    # Numbers were turned into text with a decimal point, as in a comma-separated file.
    cells = Cells(frame.with_row_index(ROW), positions, list(arrays), [], True, laid_out=False)
    notes: list[str] = []
    return np.array(chosen_rows(cells, columns, options, events, notes)[ROW]), notes


def _text(array: NDArray[Any]) -> pl.Series:
    if array.dtype.kind in "iuf":
        numbers = array.astype(np.float64) if array.dtype.kind == "f" else array
        return pl.Series(numbers, nan_to_null=True).cast(pl.String)
    return pl.Series([None if each is None else str(each) for each in array], dtype=pl.String)
