"""A line's `portfolio` and `events`, from a model file's own lists or from a data file."""

import math
import re
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from simval.distributions.parameters import NON_NEGATIVE, Numbers
from simval.errors import ModelError, located
from simval.files.data_files import DataFiles
from simval.files.families import build_distribution
from simval.files.tables import Column, ReadOptions, Table
from simval.files.tables.header import folded
from simval.files.vocabulary import check_word
from simval.model import Events, PolicyClass, Portfolio, Terms
from simval.model.portfolio import COLUMNS

# Stands in a list for a row that takes the line's value, since JSON has no NaN.
AS_THE_LINE = "line"

# The keys of a listed class. A column headed with one of them needs no naming.
_READ_BY_DEFAULT = ("claim_probability", "amount", "policies")
_FRANCHISE = {"true": 1.0, "yes": 1.0, "1": 1.0, "1.0": 1.0}
_FRANCHISE |= {"false": 0.0, "no": 0.0, "0": 0.0, "0.0": 0.0}

_YEARLY = "(agg|aggr|aggregate|annual|yearly)"
# Headings that suggest a key. Passing over such a column would most likely give a wrong model.
_LIKELY = {
    "claim_probability": r"q|q ?x|.*\b(prob|probability|mortality)\b.*",
    "policies": (
        r"n|count|number|lives|members|insureds|heads|headcount|weight|quantity|exposure"
        r"|.*\b(policies|lives|count)|(number|no|num|nr) of .*"
    ),
    "amount": r"sa|benefit|.*\b(amounts?|sums? (assured|at risk)|death benefit|face value)\b.*",
    "sum_insured": r"si|tsi|tiv|.*\b(sums? insured|insured (value|sum))\b.*",
    "deductible": r"ded|.*\b(deductibles?|deductable|excess|retention|attachment)\b.*",
    "limit": r"cap|cover|.*\blimits?\b.*",
    "max_covered_loss": r"max(imum)? covered loss",
    "coinsurance": r".*\b(co ?insurance|share)\b.*",
    "inflation": r".*\binflation\b.*",
    "franchise": r".*\bfranchise\b.*",
    "aggregate_deductible": rf"aad|.*\b{_YEARLY}\b.*\b(ded|deductibles?|excess|retention)\b.*",
    "aggregate_limit": rf".*\b{_YEARLY}\b.*\b(limits?|cap|max|maximum)\b.*",
}


def build_portfolio(given: Any, files: DataFiles, *, line_has_size: bool) -> Portfolio:
    """From a list of classes, a table of lists, or a table that names a file and its columns."""
    if isinstance(given, list):
        classes = []
        for position, item in enumerate(given, start=1):
            with located(f"item {position}"):
                classes.append(_policy_class(item, files))
        return Portfolio.of(classes)
    if not isinstance(given, Mapping):
        raise ModelError(
            'must be { file = "policies.csv" } or a list like '
            f"[{{ policies = 10, claim_probability = 0.01, amount = 500 }}]; got {given!r}"
        )
    if "file" not in given and any(isinstance(value, list) for value in given.values()):
        return _listed_portfolio(given, files)
    return _filed_portfolio(given, files, line_has_size)


def build_events(given: Any, files: DataFiles, line: str) -> Events:
    """From lists of rates and losses, or a table that names a file and its columns."""
    if not isinstance(given, Mapping):
        raise ModelError(
            f'must be a table like {{ file = "events.csv", rate = "Rate", loss = "Loss" }}; '
            f"got {given!r}"
        )
    listed = "file" not in given and any(isinstance(given.get(k), list) for k in ("rate", "loss"))
    for key in given:
        options = () if listed else ("file", *ReadOptions.model_fields)
        check_word("events", "key", key, ("rate", "loss", *options))
    if listed:
        return Events(**given)
    headings = {key: _heading(key, given.get(key, key)) for key in ("rate", "loss")}
    _refuse_shared(headings)
    columns = [Column(name, NON_NEGATIVE, summed=key == "loss") for key, name in headings.items()]
    table = files.read(given, columns, events_of=line)
    return Events(**{key: table.columns[name].tolist() for key, name in headings.items()})


def _policy_class(item: Any, files: DataFiles) -> PolicyClass:
    if not isinstance(item, Mapping):
        raise ModelError(
            f"must be a table like {{ claim_probability = 0.01, amount = 500 }}; got {item!r}"
        )
    fields = dict(item)
    for key in fields:
        check_word("class", "key", key, PolicyClass.model_fields)
    if "size" in fields:
        with located("size"):
            fields["size"] = build_distribution(fields["size"], "size", files)
    if isinstance(fields.get("terms"), Mapping):
        with located("terms"):
            for key in fields["terms"]:
                check_word("terms", "key", key, Terms.model_fields)
            fields["terms"] = Terms(**fields["terms"])
    return PolicyClass(**fields)


def _listed_portfolio(given: Mapping[str, Any], files: DataFiles) -> Portfolio:
    columns: dict[str, Any] = {}
    for key, values in given.items():
        check_word("portfolio", "key", key, (*COLUMNS, "size"))
        with located(key):
            if key == "size":
                if not isinstance(values, list):
                    raise ModelError("must list a size for each row; one for all is the line's")
                columns[key] = [
                    None if size == AS_THE_LINE else build_distribution(size, "size", files)
                    for size in values
                ]
            elif isinstance(values, list):
                said = np.array([value != AS_THE_LINE for value in values], dtype=bool)
                filler = float(min(max(COLUMNS[key].low, 1), COLUMNS[key].high))
                filled = [filler if value == AS_THE_LINE else value for value in values]
                columns[key] = np.where(said, Numbers(COLUMNS[key]).checked(filled), math.nan)
            else:
                columns[key] = COLUMNS[key].checked(values)
    return Portfolio(**columns)


def _filed_portfolio(given: Mapping[str, Any], files: DataFiles, line_has_size: bool) -> Portfolio:
    for key in given:
        check_word("portfolio", "key", key, ("file", *COLUMNS, "ignore", *ReadOptions.model_fields))
    ignored = _ignored(given.get("ignore", []))
    named = {key: _heading(key, given[key]) for key in COLUMNS if isinstance(given.get(key), str)}
    values: dict[str, Any] = {}
    for key in (key for key in COLUMNS if key in given and key not in named):
        with located(key):
            if isinstance(given[key], list | Mapping):
                raise ModelError("must be a column's heading in quotes, or one number for all rows")
            flag = key == "franchise" and isinstance(given[key], bool)
            values[key] = COLUMNS[key].checked(int(given[key]) if flag else given[key])
    taken = ignored | {folded(name) for name in named.values()}
    headings = named | {k: k for k in _READ_BY_DEFAULT if k not in given and folded(k) not in taken}
    if not headings:
        raise ModelError('no column of the file is used; name one, as in amount = "sum assured"')
    # A sum insured is often the cap as well, or the amount.
    _refuse_shared({key: name for key, name in named.items() if key != "sum_insured"})

    def column(key: str, name: str) -> Column:
        needed = key == "claim_probability" or (key == "amount" and not line_has_size)
        optional = key not in named and not needed
        if key == "franchise":
            return Column(name, tuple(_FRANCHISE), blank=AS_THE_LINE)
        blank = None if needed or key == "policies" else math.nan
        summed = key in ("amount", "sum_insured")
        return Column(name, COLUMNS[key], optional, blank, summed=summed)

    # Of two keys that share a column, the one that is listed first in COLUMNS judges its cells.
    columns = {name: column(key, name) for key, name in reversed(headings.items())}
    table = files.read(given, list(reversed(columns.values())))
    for key, name in headings.items():
        if name in table.columns:
            cells = table.columns[name]
            values[key] = _flags(cells) if key == "franchise" else cells
    with located(given["file"]):
        _refuse_likely(table, values, ignored)
        return Portfolio(row_numbers=table.rows, **values)


def _flags(cells: np.ndarray) -> np.ndarray:
    return np.array([_FRANCHISE.get(cell, math.nan) for cell in cells])


def _heading(key: str, name: Any) -> str:
    if not isinstance(name, str) or not name.strip():
        raise ModelError(f"{key}: must be a column's heading in quotes; got {name!r}")
    return name


def _ignored(names: Any) -> set[str]:
    if not isinstance(names, list) or not all(isinstance(name, str) for name in names):
        raise ModelError(f'ignore: must be a list of headings, like ["count"]; got {names!r}')
    return {folded(name) for name in names}


def _refuse_shared(headings: Mapping[str, str]) -> None:
    seen: dict[str, str] = {}
    for key, name in headings.items():
        first = seen.setdefault(folded(name), key)
        if first != key:
            raise ModelError(f"{first} and {key} both name the column {name!r}; give each its own")


def _refuse_likely(table: Table, settled: Collection[str], ignored: set[str]) -> None:
    """Refuse an unread column that looks like a key which nothing else has settled."""
    for heading in table.other_headings:
        spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", re.sub(r"\(.*?\)|\[.*?\]", " ", heading))
        words = " ".join(re.findall(r"[^\W_]+", folded(spaced)))
        # The later keys are the more particular: "deductible amount" is a deductible.
        keys = (key for key, looks in reversed(_LIKELY.items()) if re.fullmatch(looks, words))
        key = next(keys, None)
        if key is None or key in settled or folded(heading) in ignored:
            continue
        raise ModelError(
            f"the column {heading!r} looks as if it matters, and the model does not name it; "
            f'add {key} = "{heading}" to use it, or ignore = ["{heading}"] for a model without it'
        )
