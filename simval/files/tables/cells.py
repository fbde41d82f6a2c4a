"""The cells below a table's header: the form to which every kind of file is brought."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from simval.errors import ModelError

MOST_CELLS = 100_000_000
MOST_COLUMNS = 16_384

ROW = "row"
# The text of a workbook's cells that have no true value.
ERROR = "#ERROR"
UNCALCULATED = "#UNCALCULATED"
_FAULTS = {
    ERROR: "holds a spreadsheet error, which is not a number or a label; correct it",
    UNCALCULATED: (
        "holds a formula that was never calculated; recalculate the workbook in a spreadsheet "
        "program and save it, or put the value in its place"
    ),
}


@dataclass(frozen=True)
class Cells:
    """`frame` has each row's number in ROW and its cells as text under `text_key`.

    Where the file stores a cell as a number, that number is under `stored_key`. `positions`
    locates the requested columns that are present. `notes` say how the file was read.
    """

    frame: pl.DataFrame
    positions: dict[str, int]
    headings: list[str]
    notes: list[str]
    comma_separated: bool = False
    # People leave rows empty for the look of a sheet; in Parquet such a row is missing data.
    laid_out: bool = True


def text_key(position: int) -> str:
    return f"text {position}"


def stored_key(position: int) -> str:
    return f"stored {position}"


EVERY_TEXT = pl.col("^text .*$")


def check_size(rows: int, columns: int) -> None:
    if columns > MOST_COLUMNS or rows * columns > MOST_CELLS:
        raise ModelError(
            f"spans {rows:,} rows and {columns:,} columns, and the limits are {MOST_CELLS:,} "
            f"cells and {MOST_COLUMNS:,} columns; remove unused columns and stray cells"
        )


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def refuse_faulty(text: pl.Series, rows: pl.Series, name: str) -> None:
    for mark, complaint in _FAULTS.items():
        if len(faulty := rows.filter(text == mark)):
            raise ModelError(
                f"row {faulty[0]}, column {name!r}: {complaint}, or {skip_advice(faulty)}"
            )


def skip_advice(rows: Sequence[int] | pl.Series) -> str:
    """The option that leaves `rows` out."""
    listed = ", ".join(str(row) for row in rows[:10])
    if len(rows) == 1:
        return f"leave the row out with skip_rows = [{listed}]"
    more = ", ..." if len(rows) > 10 else ""
    return f"leave out the {len(rows):,} such rows with skip_rows = [{listed}{more}]"
