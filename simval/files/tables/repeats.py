"""Recognising several sets of results in one table, whose rows must not be added up or pooled."""

import re
from collections.abc import Sequence

import polars as pl

from simval.errors import ModelError
from simval.files.tables.cells import ERROR, ROW, UNCALCULATED, Cells, text_key
from simval.files.tables.header import folded
from simval.files.tables.request import Column, ReadOptions
from simval.files.tables.selection import conditions, label_of, values_of

YEARS = (
    "year", "years", "year id", "yearid", "sim year", "simyear", "simulation", "sim", "trial",
    "trial id", "iteration", "period", "period id", "periodid",
)  # fmt: skip

# These match a heading without its case, spaces and punctuation. The likeliest event id is first.
_EVENT_IDS = (
    r"\w*eventid\w*|evt?id|idevent",
    r"event(no|nr|num|number|key|code|ref|reference|index)",
    r"events?|(storm|cat)(id|no|number|code)",
    r"id",
    r"eventname",
)
_YEAR = "|".join(name.replace(" ", "") for name in YEARS) + r"|(year|period|sim)(no|num|number)"
_SAMPLE_ID = "sampleid|sidx"
# The columns by which the Open Results Data and vendors' tables stack their sets of results.
_STACKING = rf"{_SAMPLE_ID}|sampletype|summaryid|ep(calc|type)|persp(ective)?(code)?"
_MEASURE = r".*(loss|rate|exposure|chance|weight|amount|mean|stddev|stdev|sigma).*|sd.?|cv"
_CURVE_TYPES = ["aep", "oep"]


def refuse_repeats(
    frame: pl.DataFrame, cells: Cells, columns: Sequence[Column], options: ReadOptions, events: bool
) -> None:
    """In a table of `events`, no id may recur within a year. No table may be stacked."""
    read = {text_key(cells.positions[c.name]): c for c in columns if c.name in cells.positions}
    headings = {text_key(place): name for place, name in enumerate(cells.headings) if name}
    unread = {key: _squeezed(name) for key, name in headings.items() if key not in read}
    years = [key for key, column in read.items() if column.identifies == "year"]
    if not any(column.identifies == "year" for column in columns):
        years = _matching(_YEAR, unread)
    elif not years:
        # Each row is then a year of its own.
        events = False
    points = [key for key, column in read.items() if column.identifies == "point"]
    ids = points or [key for pattern in _EVENT_IDS for key in _matching(pattern, unread)][:1]
    keys = [*ids, *years]

    stacking = _matching(_STACKING, unread) + [
        key for key in unread if str(frame[key][0]).lower() in _CURVE_TYPES
    ]
    if not stacking and not (ids and (events or points)):
        return
    if keys:
        repeated = frame.filter(pl.struct(keys).is_duplicated())
    else:
        # With nothing else to number the rows, a SampleId may do just that.
        numbering = [key for key in _matching(_SAMPLE_ID, unread) if frame[key].is_unique().all()]
        repeated, stacking = frame, [key for key in stacking if key not in numbering]
    telling = _telling(repeated, keys, stacking)
    if ids and (events or points):
        has_id = pl.col(ids[0]).is_not_null() & ~pl.col(ids[0]).is_in([ERROR, UNCALCULATED])
        repeated = repeated if telling else repeated.filter(has_id)
        if repeated.is_empty():
            return
        labels = [k for k in unread if k not in keys and _is_label(unread[k], frame[k])]
        labels.sort(key=lambda key: frame[key].n_unique())
        telling = _telling(repeated, keys, stacking + labels)
        if not telling and (points or _numbers_the_years(frame, ids, years, list(read))):
            return
    elif not telling:
        return
    raise ModelError(_refusal(repeated, keys, telling, headings, options, events))


def may_repeat(headings: Sequence[str]) -> bool:
    """Whether any of these unread columns names events, or sets of results."""
    return any(re.fullmatch("|".join((*_EVENT_IDS, _STACKING)), _squeezed(h)) for h in headings)


def _squeezed(heading: str) -> str:
    return re.sub(r"[\W_]", "", folded(heading))


def _matching(pattern: str, names: dict[str, str]) -> list[str]:
    return [key for key, name in names.items() if re.fullmatch(pattern, name)]


def _is_label(name: str, text: pl.Series) -> bool:
    """Amounts and row numbers differ between any two rows, and so explain nothing."""
    numbers = text.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False)
    if numbers.null_count() > text.null_count():
        return True
    whole = bool((numbers == numbers.round()).all())
    return whole and not re.fullmatch(_MEASURE, name) and bool(text.is_duplicated().any())


def _telling(rows: pl.DataFrame, keys: list[str], candidates: list[str]) -> list[str]:
    """Each candidate that parts rows which the keys and the candidates before it leave alike."""
    telling: list[str] = []
    kinds = rows.n_unique(keys) if keys and candidates else 1
    for key in dict.fromkeys(candidates):
        if (more := rows.n_unique([*keys, *telling, key])) > kinds:
            telling, kinds = [*telling, key], more
    return telling


def _numbers_the_years(
    frame: pl.DataFrame, ids: list[str], years: list[str], read: list[str]
) -> bool:
    """Whether the supposed id only repeats the year, on rows that are no copies of each other."""
    if not set(years) & set(read):
        return False
    pairs = frame.n_unique(ids + years)
    return frame.n_unique(ids) == frame.n_unique(years) == pairs < frame.n_unique(read)


def _refusal(
    repeated: pl.DataFrame, keys: list[str], telling: list[str], headings: dict[str, str],
    options: ReadOptions, events: bool,
) -> str:  # fmt: skip
    fault = "holds several sets of results"
    if keys:
        first = repeated.row(0, named=True)
        rows = repeated.filter(pl.col(key).eq_missing(first[key]) for key in keys)[ROW]
        name = " in ".join(f"{headings[key]!r} {(first[key] or '(empty)')[:40]}" for key in keys)
        fault = f"rows {rows[0]} and {rows[1]}: {name} is repeated"
    effect = "counts each as an occurrence of its own" if events else "pools them"
    keep = f"add check_repeats = false, which keeps every row and {effect}"
    if not telling:
        return (
            f"{fault}, and no column of labels tells the rows apart ({repeated.height:,} rows are "
            f"like this); remove any copies, add up any parts of one event, or {keep}"
        )
    named = " and ".join(f"{headings[key]!r} ({values_of(repeated[key])})" for key in telling)
    # Oasis gives negative sample ids to means and other statistics, which are no sample.
    row = repeated.sort([pl.col(key).str.starts_with("-") for key in telling], maintain_order=True)
    example = {headings[key]: label_of(row[key][0] or "") for key in telling}
    return (
        f"{fault}, and the rows are told apart by {named}; choose the set that is meant, as in "
        f"where = {{ {conditions(dict(options.where or {}) | example)} }}, or {keep}"
    )
