"""What fastexcel does not tell of a worksheet: its extent, and the cells that have no true value.

It gives an error cell as empty, and a formula that was never calculated as empty or as 0.
"""

import re
from collections import defaultdict
from collections.abc import Mapping
from functools import cache
from typing import IO
from xml.parsers import expat

from simval.files.tables.cells import ERROR, UNCALCULATED, check_size

_REFERENCE = re.compile(r"\$?([A-Za-z]{1,4})\$?([0-9]+)")
_ZERO = re.compile(r"-?0*\.?0*")
_LONGEST_NUMBER = 64

RowsByColumn = dict[int, list[int]]


def asks_for_calculation(attributes: Mapping[str, str]) -> bool:
    """Libraries that cannot calculate set this flag, and a spreadsheet clears it on saving."""
    return attributes.get("fullCalcOnLoad") in ("1", "true")


def faulty_cells(markup: IO[bytes], awaits_calculation: bool) -> dict[str, RowsByColumn]:
    """The cells of each fault, counted from 1. A sheet past the size limits is refused."""
    scan = _Scan(awaits_calculation)
    scan.parser.ParseFile(markup)
    for column, rows in scan.zeros.items() if scan.awaits_calculation else ():
        scan.uncalculated[column] += rows
    return {ERROR: scan.errors, UNCALCULATED: scan.uncalculated}


class _Scan:
    """`zeros` are the formulas whose result is 0 or empty text, which may be a placeholder."""

    def __init__(self, awaits_calculation: bool) -> None:
        self.awaits_calculation = awaits_calculation
        self.errors: RowsByColumn = defaultdict(list)
        self.uncalculated: RowsByColumn = defaultdict(list)
        self.zeros: RowsByColumn = defaultdict(list)
        self._row = self._column = self._height = self._width = 0
        self._type: str | None = None
        self._value: str | None = None
        self._formula: Mapping[str, str] | None = None
        # Only an array formula's first cell holds it. This is its last row in each column.
        self._array_ends: dict[int, int] = {}
        self.parser = expat.ParserCreate(namespace_separator=" ")
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.StartDoctypeDeclHandler = self._refuse_doctype

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        name = tag.rpartition(" ")[2]
        if name == "c":
            # A row or a cell with no reference follows the one before.
            if "r" in attributes:
                self._row, self._column = _position(attributes["r"])
            else:
                self._column += 1
            self._type, self._value, self._formula = attributes.get("t", "n"), None, None
        elif name in ("v", "is"):
            self._value = ""
            self.parser.CharacterDataHandler = self._text
        elif name == "f":
            self._formula = attributes
        elif name == "row":
            self._row, self._column = int(attributes.get("r", self._row + 1)), 0
        elif name == "sheetCalcPr":
            self.awaits_calculation |= asks_for_calculation(attributes)

    def _text(self, text: str) -> None:
        self._value = f"{self._value}{text.strip()}"[:_LONGEST_NUMBER]

    def _end(self, tag: str) -> None:
        name = tag.rpartition(" ")[2]
        if name in ("v", "is"):
            self.parser.CharacterDataHandler = None
        elif name == "c":
            self._end_cell(self._row, self._column)

    def _end_cell(self, row: int, column: int) -> None:
        value, formula = self._value, self._formula
        is_formula = formula is not None or row <= self._array_ends.get(column, 0)
        if not is_formula and value is None and self._type != "e":
            return
        self._extend(row, column)
        is_text = self._type in ("str", "inlineStr")
        lacks_result = is_formula and (value is None or not (value or is_text))
        if self._type == "e":
            self.errors[column].append(row)
        elif lacks_result:
            self.uncalculated[column].append(row)
        elif is_formula and self._type != "s" and _ZERO.fullmatch(value or ""):
            self.zeros[column].append(row)
        if formula is not None and formula.get("t") in ("array", "dataTable"):
            last_row, last_column = _position(formula.get("ref", "A0").rpartition(":")[2])
            self._extend(last_row, last_column)
            for each in range(column, last_column + 1):
                first_new = max(row, self._array_ends.get(each, 0) + 1)
                self._array_ends[each] = max(last_row, first_new - 1)
                if lacks_result:
                    # Its other cells may not have been written at all.
                    self.uncalculated[each] += range(first_new, last_row + 1)

    def _extend(self, row: int, column: int) -> None:
        """One stray cell in a far corner would make fastexcel allocate the whole rectangle."""
        if row > self._height or column > self._width:
            self._height, self._width = max(row, self._height), max(column, self._width)
            check_size(self._height, self._width)

    def _refuse_doctype(self, *_: object) -> None:
        raise ValueError("no worksheet has a document type, whose entities could fill the memory")


def _position(reference: str) -> tuple[int, int]:
    """(3, 27) for AA3."""
    found = _REFERENCE.fullmatch(reference)
    if found is None:
        raise ValueError(f"{reference!r} names no cell")
    return int(found[2]), _column_number(found[1].upper())


@cache
def _column_number(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(reversed(letters)))
