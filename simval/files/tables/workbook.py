"""Excel workbooks (xlsx)."""

import io
import zipfile
import zlib
from collections.abc import Sequence
from xml.etree import ElementTree
from xml.parsers.expat import ExpatError

import fastexcel
import polars as pl

from simval.errors import ModelError, located, unknown
from simval.files.contents import MEGABYTE
from simval.files.tables.cells import ERROR, ROW, Cells, stored_key, text_key
from simval.files.tables.header import Header, best_header, folded, rows_to_search
from simval.files.tables.numerals import POINT_OR_THOUSANDS
from simval.files.tables.request import Column, ReadOptions
from simval.files.tables.sheet_scan import RowsByColumn, asks_for_calculation, faulty_cells

MOST_UNPACKED_BYTES = 1024 * MEGABYTE

_DAMAGE = (
    fastexcel.FastExcelError, pl.exceptions.PolarsError, zipfile.BadZipFile, zlib.error,
    ElementTree.ParseError, ExpatError, LookupError, EOFError, RuntimeError, ValueError, OSError,
)  # fmt: skip


def workbook_cells(data: bytes, columns: Sequence[Column], options: ReadOptions) -> Cells:
    options.refuse("a workbook", "encoding", "separator")
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(part.file_size for part in archive.infolist()) > MOST_UNPACKED_BYTES:
                raise ModelError(
                    f"unpacks to more than the limit of {MOST_UNPACKED_BYTES // MEGABYTE:,} MB; "
                    "save the table as CSV or Parquet"
                )
            return _cells(fastexcel.read_excel(data), archive, columns, options)
    except ModelError:
        raise
    except _DAMAGE:
        raise ModelError(
            "is a damaged workbook, or another kind of archive; save the table as xlsx or CSV"
        ) from None


def _cells(
    book: fastexcel.ExcelReader,
    archive: zipfile.ZipFile,
    columns: Sequence[Column],
    options: ReadOptions,
) -> Cells:
    contents = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    awaits_calculation = any(asks_for_calculation(x.attrib) for x in contents.iterfind("{*}calcPr"))
    parts = _worksheet_parts(archive, contents)
    if options.sheet is not None:
        named = {name: parts[name] for name in parts if folded(name) == folded(options.sheet)}
        if not named:
            raise unknown("sheet", options.sheet, parts)
        parts = named
    sheets: dict[str, tuple[Header, pl.DataFrame]] = {}
    for name, part in parts.items():
        with located(f"sheet {name!r}"), archive.open(part) as markup:
            text = _text(book, name, faulty_cells(markup, awaits_calculation))
        first_rows = text.head(rows_to_search(options)).rows()
        sheets[name] = best_header(first_rows, columns, options), text
    holders = [name for name, (header, _) in sheets.items() if header.complete]
    if len(holders) > 1:
        raise ModelError(
            f"the sheets {', '.join(map(repr, holders))} all have the columns; "
            f'choose one, as in sheet = "{holders[0]}"'
        )
    name = max(sheets, key=lambda key: sheets[key][0].merit)
    header, text = sheets[name]
    with located(f"sheet {name!r}"):
        positions = header.positions(columns, ", or give sheet or header_row")
    frame = text.with_columns(_stored(book, name, text, sorted(set(positions.values()))))
    notes = [f"workbook, sheet {name!r}", header.note]
    return Cells(frame.with_row_index(ROW, 1).slice(header.row), positions, header.names, notes)


def _worksheet_parts(archive: zipfile.ZipFile, contents: ElementTree.Element) -> dict[str, str]:
    """Each worksheet's name, and its path in the archive."""
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {
        link.attrib["Id"]: "xl/" + link.attrib["Target"].removeprefix("/").removeprefix("xl/")
        for link in links
        if link.attrib["Type"].endswith("/worksheet")
    }
    return {
        sheet.attrib["name"]: targets[value]
        for sheet in contents.iterfind(".//{*}sheet")
        for key, value in sheet.attrib.items()
        if key.endswith("}id") and value in targets
    }


def _text(book: fastexcel.ExcelReader, name: str, faults: dict[str, RowsByColumn]) -> pl.DataFrame:
    """Every cell as text, from the sheet's first row and its first column in use."""
    try:
        sheet = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string")
    except fastexcel.FastExcelError:
        if not faults[ERROR]:
            raise
        raise ModelError(
            f"holds spreadsheet errors, the first in row {min(map(min, faults[ERROR].values()))}, "
            "and cannot be read with one such as #SPILL! or #CALC!; correct them"
        ) from None
    if not sheet.width:
        return pl.DataFrame()
    text = sheet.to_polars()
    text.columns = [text_key(position) for position in range(text.width)]
    first = sheet.available_columns()[0].absolute_index + 1
    for mark, cells in faults.items():
        for column, rows in cells.items():
            if rows and 0 <= column - first < text.width:
                text = pl.concat([text, text.clear(max(max(rows) - text.height, 0))])
                marked = text.to_series(column - first).scatter([row - 1 for row in rows], mark)
                text = text.with_columns(marked)
    return text


def _stored(
    book: fastexcel.ExcelReader, name: str, text: pl.DataFrame, positions: list[int]
) -> list[pl.Series]:
    """The cells that hold numbers, in full: their text is rounded to nine decimals."""

    def loaded(kind: fastexcel.DType, position: int) -> pl.Series:
        if kind not in frames:
            sheet = book.load_sheet(name, header_row=None, skip_rows=0, dtypes=kind)
            frames[kind] = sheet.to_polars()
        values = frames[kind].to_series(position)
        return values.extend_constant(None, text.height - len(values))

    frames: dict[str, pl.DataFrame] = {}
    stored = []
    for position in positions:
        shown = text.to_series(position)
        numeric = shown.cast(pl.Float64, strict=False).is_not_null()
        if shown.str.contains(POINT_OR_THOUSANDS).any():
            # Only a true number converts to a truth value; the text "1.234" may mean 1234.
            numeric &= loaded("boolean", position).is_not_null()
        numbers = pl.select(pl.when(numeric).then(loaded("float", position))).to_series()
        stored.append(numbers.alias(stored_key(position)))
    return stored
