"""From a Model back to the plain data of a model file."""

from collections.abc import Mapping
from typing import Any

from simval.distributions.parameters import Family
from simval.distributions.sizes.linear import Shifted
from simval.files.building import FORMAT
from simval.model import Model
from simval.model.record import Record


def describe(model: Model) -> dict[str, Any]:
    """The resolved model as JSON data in the model file's vocabulary: the inverse of `build`.

    Defaults are spelled out and data from files is inline, so the result stands on its own.
    """
    return {
        "format": FORMAT,
        "title": model.title,
        "line": _plain(model.lines),
        "treaty": [{"type": treaty.type, **_plain(treaty)} for treaty in model.treaties],
        "grid": _plain(model.grid),
        "simulation": _plain(model.simulation),
        "checks": _plain(model.checks),
        "expect": _plain(model.expectations),
    }


def _plain(value: Any) -> Any:
    if isinstance(value, Record):
        return _plain(dict(value))
    if isinstance(value, Shifted) and not isinstance(value.base, Shifted):
        return {**_plain(value.base), "shift": value.by}
    if isinstance(value, Family):
        return {"family": value.family, **_plain(value.parameters)}
    if isinstance(value, Mapping):
        # TOML has no null: an unset key is left out.
        return {key: _plain(item) for key, item in value.items() if item is not None}
    if isinstance(value, tuple | list):
        return [item if type(item) is float else _plain(item) for item in value]
    return value
