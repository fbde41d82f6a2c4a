"""CSV, TSV and their kin.

Rows are split by the standard library, which, unlike polars, says how many cells each row had.
"""

import csv
import io
import re
from collections.abc import Iterator, Sequence
from itertools import islice

import polars as pl

from simval.errors import ModelError
from simval.files.contents import ASSUMED_ENCODING, decode
from simval.files.tables.cells import ROW, Cells, check_size, counted, skip_advice, text_key
from simval.files.tables.header import Header, best_header, rows_to_search
from simval.files.tables.request import SEPARATORS, Column, ReadOptions

# Cells held as Python strings at one time.
_BATCH = 20_000
_LONGEST_LINE = 1 << 20
# A control character, so that a table of one column keeps its decimal commas.
_NO_SEPARATOR = "\x1f"


def delimited_cells(data: bytes, columns: Sequence[Column], options: ReadOptions) -> Cells:
    options.refuse("a text file", "sheet")
    text, encoding = decode(data, options.encoding)
    if not text.strip():
        raise ModelError("is empty; export the data again")
    declared = re.match(r'"?sep=([,;\t|])"?\n', text)
    if declared:
        # A spreadsheet hides this line, so it has no row number.
        text = text[declared.end() :]
    chosen = options.separator or (declared[1] if declared else None)
    content = text.encode(errors="replace")

    starts = {
        key: _first_rows(content, key, options) for key in ([chosen] if chosen else SEPARATORS)
    }
    headers = {key: best_header(rows, columns, options) for key, rows in starts.items()}
    separator = max(headers, key=lambda key: (headers[key].merit, len(headers[key].names)))
    header = headers[separator]
    code_page = ', or an encoding such as "cp1250"' if encoding == ASSUMED_ENCODING else ""
    positions = header.positions(columns, f", or give header_row or separator{code_page}")
    if separator == ",":
        _refuse_rival_separator(starts, header)
    check_size(content.count(b"\n"), header.width)

    lines = _lines(content)
    for _ in islice(_records(lines, separator), header.row):
        pass
    if len(header.names) == 1 and not chosen:
        separator = _NO_SEPARATOR
    frame, joined = _body(lines, separator, header, set(options.skip_rows or ()))
    layout = f"separated by {SEPARATORS[separator]}" if separator in SEPARATORS else "one column"
    notes = [f"text in {encoding}", layout, header.note]
    if joined:
        notes.append(f"{counted(joined, 'line break')} inside quotes")
    return Cells(frame, positions, header.names, notes, comma_separated=separator == ",")


def _refuse_rival_separator(starts: dict[str, list[list[str]]], header: Header) -> None:
    """Under "Loss, EUR;Year", commas would find a column Loss and cut 1,5;2020 down to 1."""
    for rival in (key for key in starts if key != ","):
        widths = {len(row) for row in starts[rival][max(header.row - 1, 0) :] if row}
        if len(widths) == 1 and widths != {1}:
            written = rival.replace("\t", r"\t")
            raise ModelError(
                f"row {header.row}: the cells could be separated by commas or by "
                f'{SEPARATORS[rival]}; add separator = "," or separator = "{written}"'
            )


def _lines(content: bytes) -> Iterator[str]:
    stream = io.TextIOWrapper(io.BytesIO(content), encoding="utf-8", newline="\n")
    while line := stream.readline(_LONGEST_LINE):
        if len(line) == _LONGEST_LINE:
            raise ModelError(
                f"has a line of {_LONGEST_LINE:,} characters or more; put each row on its own line"
            )
        yield line


def _records(lines: Iterator[str], separator: str) -> Iterator[list[str]]:
    """Lenient about quotes, which a title may use freely."""
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _first_rows(content: bytes, separator: str, options: ReadOptions) -> list[list[str]]:
    rows: list[list[str]] = []
    try:
        for row in islice(_records(_lines(content), separator), rows_to_search(options)):
            check_size(len(rows), len(row))
            rows.append(row)
    except csv.Error:
        # The wrong separator can leave a quote open. With the right one, `_body` reports it.
        pass
    return rows


def _body(
    lines: Iterator[str], separator: str, header: Header, skipped: set[int]
) -> tuple[pl.DataFrame, int]:
    """The rows below the header, and the number of line breaks inside their cells."""
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    width, last = header.width, header.row
    batches: list[pl.Series] = []
    pending: list[str] = []
    try:
        for last, cells in enumerate(reader, start=header.row + 1):
            if len(cells) != width:
                if last not in skipped:
                    _check_alignment(cells, last, separator, header)
                cells = cells[:width] + [""] * (width - len(cells))
            pending += cells
            if len(pending) > _BATCH:
                batches.append(pl.Series(pending, dtype=pl.String))
                pending = []
    except csv.Error:
        raise ModelError(
            f'row {last + 1}: a quote (") is not closed, or text follows it; correct the row'
        ) from None
    flat = pl.concat([*batches, pl.Series(pending, dtype=pl.String)], rechunk=True)
    frame = pl.DataFrame(
        {text_key(place): flat.gather_every(width, place) for place in range(width)}
    )
    return frame.with_row_index(ROW, header.row + 1), reader.line_num - frame.height


def _check_alignment(cells: list[str], row: int, separator: str, header: Header) -> None:
    """Refuse a row whose cells may not stand under their own names."""
    if not "".join(cells).strip():
        return
    # An unquoted 1,234 pushes the later cells along, even when the last of them is empty.
    overlong = separator == "," and len(cells) > len(header.names)
    if len(cells) < header.width or overlong or "".join(cells[header.width :]).strip():
        long = len(cells) > header.width
        remedy = f"put quotes around any value that holds {separator!r}" if long else "complete it"
        raise ModelError(
            f"row {row}: {separator.join(cells)[:80]!r} has {counted(len(cells), 'cell')}, and "
            f"the header has {counted(header.width, 'name')}; {remedy}, or {skip_advice([row])}"
        )
