"""`where`: keeping the rows that have given values."""

import json
import re
from collections.abc import Iterable, Mapping, Sequence

import polars as pl

from simval.errors import ModelError, located
from simval.files.tables.cells import ROW, Cells, counted, refuse_faulty, skip_advice, text_key
from simval.files.tables.header import Header
from simval.files.tables.numerals import Numerals
from simval.files.tables.request import Column, Label, ReadOptions

_VALUES_SHOWN = 12


def where_positions(headings: Sequence[str], options: ReadOptions) -> dict[str, int]:
    if not options.where:
        return {}
    header = Header(options.header_row or 1, list(headings), complete=True, merit=())
    with located("where"):
        return header.positions([Column(name) for name in options.where])


def selected(
    frame: pl.DataFrame, cells: Cells, options: ReadOptions, notes: list[str]
) -> pl.DataFrame:
    """The rows of `frame` that meet every condition. Adds the rest to `notes`."""
    met: dict[str, Label] = {}
    height = frame.height
    for name, position in where_positions(cells.headings, options).items():
        value, heading = (options.where or {})[name], cells.headings[position]
        text, rows = frame[text_key(position)], frame[ROW]
        refuse_faulty(text, rows, heading)
        written = str(value).strip().lower()
        kept = text.fill_null("").str.to_lowercase() == written
        # Floating point would confuse neighbouring ids that are longer than this.
        if not isinstance(value, str | bool) and abs(value) < 2**53:
            numerals = Numerals(heading, text, rows)
            numbers = numerals.parsed(options.decimal, cells.comma_separated)[0]
            kept |= (numbers == float(value)).fill_null(False)
        if not kept.any():
            among = f" among those with {conditions(met)}" if met else ""
            raise ModelError(
                f"where: no row{among} has {conditions({heading: value})}; choose from the "
                f"values of that column: {values_of(text)}"
            )
        if written and options.empty_cells != "skip" and text.has_nulls():
            # Merged cells and pivot tables write a label once, for all the rows below it.
            empty = rows.filter(text.is_null())
            raise ModelError(
                f"row {empty[0]}, column {heading!r}: the cell is empty, so where cannot tell "
                f"whether the row is wanted; fill it, {skip_advice(empty)}, or set empty_cells = "
                '"skip" to leave out every row with an empty cell'
            )
        frame, met[heading] = frame.filter(kept), value
    if met:
        notes.append(
            f"where {conditions(met)}, with {counted(height - frame.height, 'other row')} left out"
        )
    return frame


def conditions(where: Mapping[str, Label]) -> str:
    """As a model file spells them."""
    keys = (key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else _spelled(key) for key in where)
    pairs = zip(keys, where.values(), strict=True)
    return ", ".join(f"{key} = {_spelled(value)}" for key, value in pairs)


def label_of(text: str) -> Label:
    """A number if `text` is the plain spelling of one, so that 2 finds 2.0 and 007 stays a code."""
    if re.fullmatch(r"-?(0|[1-9][0-9]{0,30})", text):
        return int(text)
    is_decimal = re.fullmatch(r"-?(0|[1-9][0-9]*)\.[0-9]+", text) and str(float(text)) == text
    return float(text) if is_decimal else text


def values_of(text: pl.Series) -> str:
    distinct = text.fill_null("").unique(maintain_order=True)
    shown: Iterable[str] = distinct.head(_VALUES_SHOWN)
    listed = ", ".join(_spelled(label_of(value[:40])) for value in shown)
    more = len(distinct) - _VALUES_SHOWN
    return f"{listed} and {more:,} more" if more > 0 else listed or "none"


def _spelled(value: Label) -> str:
    return json.dumps(value, ensure_ascii=False)
