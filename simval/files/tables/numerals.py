"""Numbers as people write them. A column keeps to one convention, and its own cells say which."""

from dataclasses import dataclass

import polars as pl

from simval.errors import ModelError

POINT_OR_THOUSANDS = r"^[-+]?[1-9][0-9]{0,2}\.[0-9]{3}$"

_CURRENCY = (
    r"(?:US|AU?|CA?|NZ|HK|S|R)?\p{Sc}|(?i:kr)\.?|S?Fr\.?|z\u0142|K\u010d|Ft|Rs\.?"
    "|AUD|BRL|CAD|CHF|CNY|CZK|DKK|EUR|GBP|HKD|HUF|INR|JPY|MXN|NOK|NZD|PLN|SEK|SGD|USD|ZAR"
)
_MARK_NAMES = {".": "decimal point", ",": "decimal comma"}


def _numeral(decimal: str, thousands: str) -> str:
    groups = (rf"[1-9][0-9]{{0,2}}(?:[{mark}][0-9]{{3}})+" for mark in (thousands, " ", "'"))
    lakhs = rf"[1-9][0-9]?(?:[{thousands}][0-9]{{2}})+[{thousands}][0-9]{{3}}"
    grouped = rf"(?:{'|'.join(groups)}|{lakhs})(?:[{decimal}][0-9]*)?"
    plain = rf"(?:[0-9]+(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:[eE][-+]?[0-9]{{1,4}})?"
    return rf"^[-+]?(?:{plain}|{grouped})$"


_NUMERALS = {".": _numeral(".", ","), ",": _numeral(",", ".")}


@dataclass(frozen=True)
class Numerals:
    """A column's cells as text, null where there is nothing to read, and their row numbers."""

    name: str
    text: pl.Series
    rows: pl.Series

    def parsed(self, decimal: str | None, comma_separated: bool) -> tuple[pl.Series, list[str]]:
        """The numbers, null where a cell is not one, and notes on how they were written."""
        if self.text.is_null().all():
            return self.text.cast(pl.Float64), []
        bare, notes = self.text, []
        percent = bare.str.ends_with("%")
        currency = pl.Series(dtype=pl.String)
        if bare.str.contains(r"[^0-9.,eE+-]|-$").any():
            currency = bare.str.extract(f"({_CURRENCY})")
            bare = _undecorated(bare)
        fits = {mark: bare.str.contains(pattern) for mark, pattern in _NUMERALS.items()}
        numeric = fits["."] | fits[","]
        if currency.count() and (sign := self._one_currency(currency, numeric)):
            notes.append(f"currency sign {sign} removed")
        # Programs that separate by commas write decimal points; money formats follow no such rule.
        mark = decimal or self._decimal_mark(bare, fits, comma_separated and not notes)
        if bare.str.contains(mark, literal=True).any():
            notes.append(_MARK_NAMES[mark])
        grouping = "[, ']" if mark == "." else "[. ']"
        if bare.str.contains(grouping).any():
            notes.append("thousands separators")
            bare = bare.str.replace_all(grouping, "")
        bare = bare.str.replace(",", ".", literal=True).set(~fits[mark].fill_null(False), None)
        numbers = bare.cast(pl.Float64, strict=False)
        if (percent & numeric).any():
            self._refuse_mixture(
                percent & numeric, ~percent & (numbers != 0), "write % in every cell or in none"
            )
            notes.append("percentages divided by 100")
            # Moving the exponent gives the very number that the fraction would; dividing may not.
            numbers = (bare + "e-2").cast(pl.Float64, strict=False).fill_null(numbers / 100)
        return numbers, notes

    def _one_currency(self, currency: pl.Series, numeric: pl.Series) -> str | None:
        signs = currency.filter(numeric).drop_nulls()
        if signs.is_empty():
            return None
        same = currency.str.to_lowercase().str.strip_chars(".") == signs[0].lower().strip(".")
        self._refuse_mixture(same & numeric, ~same & numeric, "convert them to one currency")
        return str(signs[0])

    def _decimal_mark(self, bare: pl.Series, fits: dict[str, pl.Series], trust_point: bool) -> str:
        point, comma = fits["."] & ~fits[","], fits[","] & ~fits["."]
        self._refuse_mixture(point, comma, "write every cell with the same decimal mark")
        if point.any() or comma.any():
            return "." if point.any() else ","
        doubtful = fits["."] & bare.str.contains("," if trust_point else "[.,]")
        if doubtful.any():
            first = doubtful.arg_true()[0]
            mark, other = (",", ".") if "," in bare[first] else (".", ",")
            raise ModelError(
                f"row {self.rows[first]}, column {self.name!r}: {self.text[first]!r} is ambiguous; "
                f'add decimal = "{other}" if it means {bare[first].replace(mark, "")}, or '
                f'decimal = "{mark}" if "{mark}" is its decimal mark'
            )
        return "."

    def _refuse_mixture(self, one: pl.Series, other: pl.Series, remedy: str) -> None:
        if one.any() and other.any():
            first, second = sorted((one.arg_true()[0], other.arg_true()[0]))
            raise ModelError(
                f"row {self.rows[second]}, column {self.name!r}: {self.text[second]!r} is written "
                f"differently from {self.text[first]!r} in row {self.rows[first]}; {remedy}"
            )


def _undecorated(text: pl.Series) -> pl.Series:
    """Without currency and percent signs, and with an accountant's negatives as a leading minus."""
    text = text.str.replace_many(
        ["\u00a0", "\u202f", "\u2009", "\u2019", "\u2212"], [" ", " ", " ", "'", "-"]
    )
    text = text.str.replace(rf"^([-+(]?) *(?:{_CURRENCY}) *| *(?:{_CURRENCY}|%)(\)?)$", "${1}${2}")
    # "12,-" is a whole amount, and "12-" a negative one.
    text = text.str.replace(r"([0-9][.,])-$", "${1}0")
    return text.str.replace(r"^\((.*)\)$|^(.*[0-9])-$", "-${1}${2}")
