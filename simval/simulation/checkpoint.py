"""A run's summary so far, on disk, from which the same run can go on.

Format 1 is four parts: the line "simval checkpoint 1", a line with the SHA-256 of all that
follows it, a line of JSON, and an .npz archive of plain arrays.
"""

import hashlib
import io
import json
import os
import time
import uuid
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from simval.errors import ModelError, located
from simval.simulation.groups import Groups
from simval.simulation.histogram import Bins, Histogram
from simval.simulation.identity import identity
from simval.simulation.summary import Summary

FILE_NAME = "simulation.checkpoint"
SAVE_SECONDS = 5.0

_MAGIC, _FORMAT = b"simval checkpoint ", b"1"
_ARRAYS = ("counts", "powers", "least", "greatest", "marks", "head", "tail")
_REMEDY = "name another folder, or delete the file to start afresh"
_DIFFERENCES = {
    "sampler": "was made with {saved}, and this is {wanted}; install those versions",
    "model": "belongs to another model; restore that model",
    "seed": "belongs to seed {saved}, not {wanted}; use that seed",
    "years": "belongs to a run of {saved} years, not {wanted}; ask for those years",
    "bins": "has other bins, which follow from the grid, the checks and, in their last digits, "
    "the processor; use the same settings on the same kind of machine",
    "draws": "holds other years than this machine draws from the same seed; "
    "use the same kind of processor and build of simval",
}


class Checkpoint:
    """The checkpoint of one run in one folder. A file of any other run is left as it is."""

    def __init__(self, folder: str | os.PathLike[str], groups: Groups) -> None:
        if not isinstance(folder, str | os.PathLike) or not os.fspath(folder):
            raise ModelError(f"checkpoint: must be the path of a folder; got {folder!r}")
        self._path = Path(folder) / FILE_NAME
        self._identity = identity(groups)
        self._groups = groups
        self._due = time.monotonic() + SAVE_SECONDS

    def resume(self) -> Summary:
        """The summary so far. An empty one is saved at once, to claim the folder and test it."""
        with self._explained():
            saved = self._saved()
            if saved is None:
                saved = Summary.empty(self._groups.bins)
                write(self._path, self._identity, saved)
        saved.histograms = {key: saved.histograms[key] for key in self._groups.bins}
        return saved

    def save_if_due(self, summary: Summary) -> None:
        started = time.monotonic()
        if started < self._due and summary.years < self._groups.years:
            return
        with self._explained():
            # Another run may have taken the folder since, or be further on with the same years.
            saved = self._saved()
            if saved is None or saved.years < summary.years:
                write(self._path, self._identity, summary)
        # On a slow disk, saving still takes only a small share of the time.
        self._due = started + max(SAVE_SECONDS, 20 * (time.monotonic() - started))

    def _saved(self) -> Summary | None:
        try:
            saved, summary = read(self._path)
        except FileNotFoundError:
            return None
        for key, wanted in self._identity.items():
            if saved.get(key) != wanted:
                difference = _DIFFERENCES[key].format(saved=saved.get(key), wanted=wanted)
                raise ModelError(f"{difference}, {_REMEDY}")
        return summary

    @contextmanager
    def _explained(self) -> Iterator[None]:
        with located(f"checkpoint: {self._path}"):
            try:
                yield
            except OSError as error:
                raise ModelError(
                    f"cannot be read or written ({error.strerror}); name a folder that can be"
                ) from None


def write(path: Path, run: dict[str, str], summary: Summary) -> None:
    """Replace the file in one step, so that a kill leaves the old one or the new."""
    described, arrays = [], dict[str, Any]()
    for i, (key, histogram) in enumerate(summary.histograms.items()):
        edges, length, marked = histogram.bins
        described.append([key, length, marked, int(histogram.undefined)])
        arrays |= {f"{name}_{i}": getattr(histogram, name) for name in _ARRAYS}
        arrays[f"edges_{i}"] = edges
        arrays[f"history_{i}"] = np.array([counts[key] for _, counts in summary.history], np.int64)
    header = {
        "run": run,
        "years": summary.years,
        "history": [years for years, _ in summary.history],
        "histograms": described,
    }
    archive = io.BytesIO()
    np.savez(archive, **arrays)
    body = json.dumps(header).encode() + b"\n" + archive.getvalue()

    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f"{path.name}.{uuid.uuid4().hex}.tmp")
    try:
        with draft.open("xb") as file:
            file.writelines([_MAGIC, _FORMAT, b"\n", _checksum(body), b"\n", body])
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)


def read(path: Path) -> tuple[dict[str, str], Summary]:
    """The identity of the run that wrote the file, and its summary so far."""
    with path.open("rb") as file:
        first, checksum, body = file.readline(100), file.readline(100), file.read()
    version = first.removeprefix(_MAGIC).removesuffix(b"\n")
    if first.startswith(_MAGIC) and version.isdigit() and version != _FORMAT:
        raise ModelError(
            f"has format {version.decode()}, which this simval cannot read; upgrade it, {_REMEDY}"
        )
    damaged = ModelError(f"is damaged, or is not a checkpoint; {_REMEDY}")
    if (first, checksum) != (_MAGIC + _FORMAT + b"\n", _checksum(body) + b"\n"):
        raise damaged
    try:
        return _parsed(body)
    except (ValueError, LookupError, TypeError, EOFError, zipfile.BadZipFile):
        raise damaged from None


def _checksum(body: bytes) -> bytes:
    return hashlib.sha256(body).hexdigest().encode()


def _parsed(body: bytes) -> tuple[dict[str, str], Summary]:
    line, _, archive = body.partition(b"\n")
    header = json.loads(line)
    summary = Summary(header["years"], {}, [(years, {}) for years in header["history"]])
    with np.load(io.BytesIO(archive), allow_pickle=False) as arrays:
        for i, (key, run, marked, undefined) in enumerate(header["histograms"]):
            bins = Bins(arrays[f"edges_{i}"], run, marked).checked()
            tallies = {name: arrays[f"{name}_{i}"] for name in _ARRAYS}
            summary.histograms[key] = Histogram(bins, undefined=undefined, **tallies)
            if summary.histograms[key].years != summary.years:
                raise ValueError("the counts do not add up to the years")
            for (_, counts), row in zip(summary.history, arrays[f"history_{i}"], strict=True):
                counts[key] = row
    return dict(header["run"]), summary
