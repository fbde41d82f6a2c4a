"""What must be the same for one run to continue another."""

import hashlib
import pickle
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from simval.distributions.parameters import Family
from simval.model.portfolio import Portfolio
from simval.model.record import Record, recorded_fields
from simval.simulation.parallel.groups import Groups, sampler_version

# These parts of a model change no simulated year.
_IMMATERIAL = ("title", "grid", "simulation", "checks", "expectations", "sources")


def identity(groups: Groups) -> dict[str, str]:
    material = {name: value for name, value in groups.model if name not in _IMMATERIAL}
    return {
        "sampler": sampler_version(),
        "model": _digest(material),
        "seed": str(groups.seed),
        "years": f"{groups.years:,}",
        "draws": groups.draws,
    }


def _digest(value: Any) -> str:
    digest = hashlib.sha256()
    for piece in _pieces(value):
        digest.update(b"%d:%s" % (len(piece), piece))
    return digest.hexdigest()


def _pieces(value: Any) -> Iterator[bytes]:
    """The value in full. Its repr leaves out long lists, and its pickle holds what is cached."""
    yield type(value).__qualname__.encode()
    if isinstance(value, Record):
        yield from _pieces(recorded_fields(value))
    elif isinstance(value, Family):
        yield from _pieces((getattr(value, "family", None), value.parameters))
    elif isinstance(value, Portfolio):
        yield from _pieces((value.columns, value.size))
    elif isinstance(value, Mapping):
        yield from _pieces(list(value.items()))
    elif isinstance(value, np.ndarray):
        yield from (f"{value.dtype.str} {value.shape}".encode(), value.tobytes())
    elif isinstance(value, tuple | list):
        yield b"%d" % len(value)
        if all(type(item) is float for item in value):
            yield np.array(value).tobytes()
        else:
            for item in value:
                yield from _pieces(item)
    elif value is None or isinstance(value, str | int | float):
        yield repr(value).encode()
    else:
        yield pickle.dumps(value)
