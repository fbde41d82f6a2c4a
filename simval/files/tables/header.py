"""Finding the header: the first row that names the requested columns."""

import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches

from simval.errors import ModelError
from simval.files.tables.request import Column, ReadOptions

_ROWS_SEARCHED = 100
_NAMES_SHOWN = 20


def folded(name: str) -> str:
    """A name without its case and stray spaces, and with spaces for underscores."""
    visible = unicodedata.normalize("NFKC", name).replace("\u200b", "").replace("\ufeff", "")
    return " ".join(visible.casefold().replace("_", " ").split())


def rows_to_search(options: ReadOptions) -> int:
    return options.header_row or _ROWS_SEARCHED


@dataclass(frozen=True)
class Header:
    """A row taken as the header. The highest `merit` marks the best candidate."""

    row: int
    names: list[str]
    complete: bool
    merit: tuple[float, ...]

    @property
    def width(self) -> int:
        """The number of cells up to the last name."""
        return max((place for place, name in enumerate(self.names, start=1) if name), default=0)

    def positions(self, columns: Sequence[Column], hint: str = "") -> dict[str, int]:
        """Where each column is. `hint` adds to the message for one that is missing."""
        if not self.width:
            raise ModelError("has no header; put the names of the columns in its first row")
        found = {}
        for column in columns:
            places = [place for place, name in enumerate(self.names) if name == column.name]
            places = places or [
                place
                for place, name in enumerate(self.names)
                if folded(name) == folded(column.name)
            ]
            if len(places) > 1:
                raise ModelError(
                    f"row {self.row}: {len(places)} columns are headed {column.name!r}; "
                    "rename all but one"
                )
            if places:
                found[column.name] = places[0]
            elif not column.optional:
                raise self._missing(column.name, hint)
        if not found:
            raise self._missing(columns[0].name, hint)
        return found

    def _missing(self, wanted: str, hint: str) -> ModelError:
        names = {folded(name): name for name in self.names if name}
        nearest = get_close_matches(folded(wanted), names, n=1)
        nearest = nearest or [name for name in names if folded(wanted) in name]
        suggestion = f" Did you mean {names[nearest[0]]!r}?" if nearest else ""
        shown = ", ".join(repr(name) for name in list(names.values())[:_NAMES_SHOWN])
        more = ", ..." if len(names) > _NAMES_SHOWN else ""
        return ModelError(
            f"no column is headed {wanted!r}.{suggestion} The header seems to be: {shown}{more}. "
            f"Name one of these{hint}."
        )


def best_header(
    rows: Sequence[Sequence[str | None]], columns: Sequence[Column], options: ReadOptions
) -> Header:
    """The first of `rows` with every required name or, for the message, the likeliest header."""
    wanted = {folded(column.name) for column in columns}
    required = {folded(column.name) for column in columns if not column.optional}
    best = Header(0, [], complete=False, merit=())
    for number, row in enumerate(rows, start=1):
        if options.header_row not in (None, number):
            continue
        names = [(cell or "").strip() for cell in row]
        present = {folded(name) for name in names if name}
        if required <= present and wanted & present:
            return Header(number, names, True, (1, -number, len(wanted & present), len(present)))
        words = sum(any(letter.isalpha() for letter in name) for name in present)
        merit = (0, len(wanted & present), words, -number)
        if present and merit > best.merit:
            best = Header(number, names, False, merit)
    return best
