"""Finding the header: the first row that names the requested columns."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches

from simval.errors import ModelError
from simval.files.tables.request import Column, ReadOptions

_ROWS_SEARCHED = 100
_NAMES_SHOWN = 20
# A row of data taken for the header, or a column that numbers things.
_NO_AMOUNTS = re.compile(r"^\W*\d|^event(id)?$|\b(id|index|no|nr|number|count)\b")
_PLAIN_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")


def folded(name: str) -> str:
    """A name without its case and stray spaces, and with spaces for underscores."""
    visible = unicodedata.normalize("NFKC", name).replace("\u200b", "").replace("\ufeff", "")
    return " ".join(visible.casefold().replace("_", " ").split())


def rows_to_search(options: ReadOptions) -> int:
    return options.header_row or _ROWS_SEARCHED


@dataclass(frozen=True)
class Header:
    """A row taken as the header. The highest `merit` marks the best candidate.

    It is `certain` if no other row could be the header, whatever its names.
    """

    row: int
    names: list[str]
    complete: bool
    merit: tuple[float, ...]
    certain: bool = False

    @property
    def note(self) -> str:
        return f"header in row {self.row}" if any(self.names) else "no header"

    @property
    def width(self) -> int:
        """The number of cells up to the last name."""
        named = (place for place, name in enumerate(self.names, start=1) if name)
        return max(named, default=int(self.complete))

    def positions(self, columns: Sequence[Column], hint: str = "") -> dict[str, int]:
        """Where each column is. `hint` adds to the message for one that is missing."""
        if not self.width:
            raise ModelError("has no header; put the names of the columns in its first row")
        found: dict[str, int] = {}
        for column in columns:
            places = [place for place in self._places(column) if place not in found.values()]
            if len(places) > 1:
                names = dict.fromkeys(folded(self.names[place]) for place in places)
                raise ModelError(
                    f"row {self.row}: {len(places)} columns are headed "
                    f"{' or '.join(map(repr, names if len(names) > 1 else [column.name]))}; "
                    f"rename all but one{', or name the one to read' * (len(names) > 1)}"
                )
            if places:
                found[column.name] = places[0]
        for column in columns:
            if column.name not in found and column.alone and (self.certain or found):
                named = [place for place, name in enumerate(self.names) if name] or [0]
                left = [place for place in named if place not in found.values()]
                if len(left) == 1 and not _NO_AMOUNTS.search(folded(self.names[left[0]])):
                    found[column.name] = left[0]
            if column.name not in found and not column.optional:
                raise self._missing(column.name, hint)
        if not found:
            raise self._missing(columns[0].name, hint)
        return found

    def _places(self, column: Column) -> list[int]:
        exact = [place for place, name in enumerate(self.names) if name == column.name]
        names = list(enumerate(map(folded, self.names)))
        aliases = set(map(folded, column.aliases))
        return (
            exact
            or [place for place, name in names if name == folded(column.name)]
            or [place for place, name in names if name in aliases]
        )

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
    spellings = [set(map(folded, (column.name, *column.aliases))) for column in columns]
    wanted = set().union(*spellings)
    required = [
        each for each, column in zip(spellings, columns, strict=True) if not column.optional
    ]
    best, first = Header(0, [], complete=False, merit=()), True
    for number, row in enumerate(rows, start=1):
        if options.header_row not in (None, number):
            continue
        names = [(cell or "").strip() for cell in row]
        present = {folded(name) for name in names if name}
        if all(each & present for each in required) and wanted & present:
            return Header(number, names, True, (1, -number, len(wanted & present), len(present)))
        bare = len(names) == 1 and _PLAIN_NUMBER.fullmatch(names[0])
        if first and bare and not options.header_row and any(column.alone for column in columns):
            # It ranks below any header that a rival sheet or separator finds.
            return Header(number - 1, [""], True, (0, 0, 0, 0), certain=True)
        words = sum(any(letter.isalpha() for letter in name) for name in present)
        merit = (0, len(wanted & present), words, -number)
        if present and merit > best.merit:
            best = Header(number, names, False, merit, certain=first)
        first = first and not present
    return best
