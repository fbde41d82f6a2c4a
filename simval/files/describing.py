"""From a Model back to the plain data of a model file."""

import math
from collections.abc import Mapping
from typing import Any

from simval.distributions.parameters import Family
from simval.distributions.sizes.linear import Shifted
from simval.files.building import FORMAT
from simval.files.portfolios import AS_THE_LINE
from simval.model import Model, PolicyClass, Portfolio
from simval.model.record import Record, recorded_fields
from simval.numerics.piecewise import Piecewise


def describe(model: Model) -> dict[str, Any]:
    """A model as JSON data in the model file's vocabulary: the inverse of `build`.

    Parameters
    ----------
    model : Model
        The model to describe.

    Returns
    -------
    dict
        Defaults are spelled out and data from files is inline, so it stands on its own.

    Examples
    --------
    >>> from simval.files import describe
    >>> line = simval.Line(name="life", policies=100, claim_probability=0.01, amount=5)
    >>> describe(simval.Model(lines=[line]))["grid"]
    {'method': 'auto', 'tolerance': 0.0001}
    """
    return {
        "format": FORMAT,
        "title": model.title,
        "factors": _plain(model.factors),
        "line": _plain(model.lines),
        "treaty": [{"type": treaty.type, **_plain(treaty)} for treaty in model.treaties],
        "grid": _plain(model.grid),
        "simulation": _plain(model.simulation),
        "checks": _plain(model.checks),
        "expect": _plain(model.expectations),
    }


def _plain(value: Any) -> Any:
    if isinstance(value, Portfolio):
        return _plain(value.classes) if value.classes else _columns(value)
    if isinstance(value, PolicyClass) and value.terms is not None:
        # A class takes from its line the terms that it leaves out, so no default is spelled out.
        return _plain(
            recorded_fields(value) | {"terms": value.terms.model_dump(exclude_unset=True)}
        )
    if isinstance(value, Record):
        return _plain(recorded_fields(value))
    if isinstance(value, Shifted) and not isinstance(value.base, Shifted):
        return {**_plain(value.base), "shift": value.by}
    if isinstance(value, Family):
        return {"family": value.family, **_plain(value.parameters)}
    if isinstance(value, Piecewise):
        return _plain(value.segments)
    if isinstance(value, Mapping):
        # TOML has no null: an unset key is left out.
        return {key: _plain(item) for key, item in value.items() if item is not None}
    if isinstance(value, tuple | list):
        return [item if type(item) is float else _plain(item) for item in value]
    return value


def _columns(portfolio: Portfolio) -> dict[str, Any]:
    """A list for each column, or one number where all rows share it."""
    columns: dict[str, Any] = {}
    for name, values in portfolio.columns.items():
        if name != "claim_probability" and (values == values[0]).all():
            columns[name] = float(values[0])
        else:
            columns[name] = [AS_THE_LINE if math.isnan(x) else x for x in values.tolist()]
    if portfolio.size is not None:
        columns["size"] = [AS_THE_LINE if law is None else _plain(law) for law in portfolio.size]
    return columns
