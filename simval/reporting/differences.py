"""What differs between a recorded report and a repeat of its run."""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any

from simval.reporting.tables import label_of

Record = Mapping[str, Any]

# Processors round differently, and searches and long sums magnify that.
RELATIVE_SLACK = 1e-8
_FIGURE_FIELDS = (
    "at", "exact", "bound_low", "bound_high", "simulated", "interval_low", "interval_high",
)  # fmt: skip
_CHECK_FIELDS = ("at", "cap", "exact", "observed", "low", "high", "detectable")


def changed_inputs(before: Sequence[Record], now: Sequence[Record]) -> Iterator[str]:
    """The model file comes first, and may have been renamed."""
    if before and now and before[0]["sha256"] != now[0]["sha256"]:
        yield _changed_file(now[0]["path"], before[0]["sha256"], now[0]["sha256"])
    old, new = ({file["path"]: file["sha256"] for file in files[1:]} for files in (before, now))
    for path in old | new:
        if path not in new or path not in old:
            yield f"{path} is {'no longer' if path in old else 'newly'} an input"
        elif old[path] != new[path]:
            yield _changed_file(path, old[path], new[path])


def _changed_file(path: str, before: str, now: str) -> str:
    return f"{path} has changed: its SHA-256 began {before[:12]}, and now begins {now[:12]}"


def changed_model(before: Any, now: Any, place: str = "model") -> Iterator[str]:
    """Keys that only a later version of simval spells out are not changes."""
    if before == now:
        return
    if isinstance(before, dict) and isinstance(now, dict):
        if "omitted" in before or "omitted" in now:
            yield f"{place}: the data have changed"
            return
        for key, value in before.items():
            yield from changed_model(value, now.get(key), f"{place}: {key}")
    elif isinstance(before, list) and isinstance(now, list) and len(before) == len(now):
        for index, pair in enumerate(zip(before, now, strict=True), start=1):
            yield from changed_model(*pair, f"{place} {index}")
    elif isinstance(before, dict | list) or isinstance(now, dict | list):
        yield f"{place} has changed"
    else:
        yield f"{place} was {before!r}, and is now {'not given' if now is None else repr(now)}"


def changed_figures(before: Record, now: Record) -> Iterator[str]:
    """Every recorded figure must recur. Those that only the repeat has are not changes."""
    if before["verdict"] != now["verdict"]:
        yield f"the verdict was {before['verdict']}, and is now {now['verdict']}"
    causes = [
        ", ".join(each["cause"] for each in report.get("diagnoses", ())) or "none"
        for report in (before, now)
    ]
    if causes[0] != causes[1]:
        yield f"the diagnosis was {causes[0]}, and is now {causes[1]}"
    views = {name: view for view in now["views"] for name in view["names"]}
    for view in before["views"]:
        name = view["names"][0]
        if name in views:
            yield from (f"{name}: {change}" for change in _changed_view(view, views[name]))
        else:
            yield f"{name}: the view is no longer in the model"
    pairs = _paired(before["checks"], now["checks"], _check_key)
    for old, new in pairs:
        place = f"{old['view']}: check of {old['label']} against {old['against']}"
        if new is None:
            yield f"{place} is no longer made"
        elif old["status"] != new["status"]:
            yield f"{place}: the result was {old['status']}, and is now {new['status']}"
        else:
            # A gap between two exact methods is all rounding, and so is where it is largest.
            noise = old["against"] == "exact" and old["quantity"] in ("distribution", "enclosure")
            slack = float(new["numerical_error"] or 0.0)
            if change := _changed(old, new, ("exact",) if noise else _CHECK_FIELDS, slack):
                yield f"{place}: {change}"
    if before["provenance"]["versions"].get("simval") == now["provenance"]["versions"].get(
        "simval"
    ):
        for new, found in _paired(now["checks"], before["checks"], _check_key):
            if found is None:
                yield f"{new['view']}: check of {new['label']} is missing from the report"


def _changed_view(before: Record, now: Record) -> Iterator[str]:
    scale = max((_size(f["exact"]) for f in now["figures"] if f["quantity"] == "mean"), default=0)
    for old, new in _paired(before["figures"], now["figures"], lambda f: f["quantity"]):
        slack = 1e-12 * (1.0 if old["quantity"] == "skewness" else scale)
        if change := _changed(old, new, _FIGURE_FIELDS, slack):
            yield f"{label_of(old['quantity'], old['at'])}: {change}"
    for old, new in _paired(before["notes"], now["notes"], lambda note: note["section"]):
        if change := _changed(old, new, ("value", "exact"), 1e-12):
            yield f"{old['section']}: {old['label']}: {change}"


def _check_key(check: Record) -> object:
    return check["view"], check["against"], check["quantity"], check["cap"] is None


def _paired(
    before: Iterable[Record], now: Iterable[Record], key: Callable[[Record], object]
) -> Iterator[tuple[Record, Record | None]]:
    """By kind, then in order: amounts that were computed cannot serve as keys."""

    def numbered(records: Iterable[Record]) -> dict[object, Record]:
        seen: Counter[object] = Counter()
        result: dict[object, Record] = {}
        for record in records:
            seen[key(record)] += 1
            result[key(record), seen[key(record)]] = record
        return result

    others = numbered(now)
    return ((record, others.get(place)) for place, record in numbered(before).items())


def _changed(old: Record, new: Record | None, fields: Sequence[str], slack: float) -> str:
    """The first field that differs, in words."""
    if new is None:
        return "no longer given"
    slack = (slack if math.isfinite(slack) else 0.0) + RELATIVE_SLACK * _size(new["exact"])
    for field in fields:
        before, now = (None if each[field] is None else float(each[field]) for each in (old, new))
        if old[field] == new[field]:
            continue
        if before is not None and now is not None:
            room = 0.0 if field in ("at", "cap") else slack
            if math.isclose(before, now, rel_tol=RELATIVE_SLACK, abs_tol=room):
                continue
        was, is_now = ("not given" if x is None else f"{x:.12g}" for x in (before, now))
        return f"{field.replace('_', ' ')} was {was}, and is now {is_now}"
    return ""


def _size(value: float | str | None) -> float:
    return abs(value) if isinstance(value, int | float) else 0.0
