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
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from simval.errors import ModelError, located
from simval.numerics.arrays import BoolArray
from simval.simulation.histogram import Bins, Histogram
from simval.simulation.outgo import Outgo, Series
from simval.simulation.parallel.groups import Groups
from simval.simulation.parallel.identity import identity
from simval.simulation.summary import Summary

FILE_NAME = "simulation.checkpoint"
SAVE_SECONDS = 5.0

_MAGIC, _FORMAT = b"simval checkpoint ", b"1"
_ARRAYS = ("counts", "powers", "least", "greatest", "marks", "head", "tail")
_REMEDY = "name another folder, or delete the file to start afresh"
# Processors round a year's total differently, by less than this share of it.
_LAST_DIGITS = 1e-11
_DIFFERENCES = {
    "model": "belongs to another model; restore that model",
    "seed": "belongs to seed {saved}, not {wanted}; use that seed",
    "years": "belongs to a run of {saved} years, not {wanted}; ask for those years",
}


def held_bins(folder: str | os.PathLike[str]) -> dict[Series, Bins] | None:
    """The bins of the years in a folder's checkpoint, if it has one with any years."""
    path = _path_in(folder)
    with _explained(path):
        try:
            summary = read(path)[1]
        except FileNotFoundError:
            return None
    return {key: own.bins for key, own in summary.histograms.items()} if summary.years else None


class Checkpoint:
    """The checkpoint of one run in one folder. A file of any other run is left as it is."""

    def __init__(self, folder: str | os.PathLike[str], groups: Groups) -> None:
        self._path = _path_in(folder)
        self._identity = identity(groups)
        self._groups = groups
        self._due = time.monotonic() + SAVE_SECONDS

    def resume(self) -> Summary:
        """The summary so far. An empty one is saved at once, to claim the folder and test it."""
        with _explained(self._path):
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
        with _explained(self._path):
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
        for key, difference in _DIFFERENCES.items():
            if saved.get(key) != self._identity[key]:
                words = difference.format(saved=saved.get(key), wanted=self._identity[key])
                raise ModelError(f"{words}, {_REMEDY}")
        if summary.years == 0:
            return Summary.empty(self._groups.bins)
        held = [key for key in summary.histograms if key in self._groups.model.views]
        if any(key not in held for key in self._groups.model.views if key in self._groups.bins):
            views = ", ".join(map(repr, held))
            raise ModelError(f"has bins for {views} only; ask for no other view, {_REMEDY}")
        if not _same_bins(
            {k: own.bins for k, own in summary.histograms.items()}, self._groups.bins
        ):
            raise ModelError(f"has other bins; ask for those that it holds, {_REMEDY}")
        if saved.get("draws") != self._identity["draws"] and not self._reproduces(summary):
            raise ModelError(
                "holds other years than this machine draws from the same seed. It was made with "
                f"{saved.get('sampler')}, and this is {self._identity['sampler']}; install those "
                f"versions, {_REMEDY}"
            )
        return summary

    def _reproduces(self, summary: Summary) -> bool:
        """Whether the first years fall in the same bins, although their last digits differ."""
        if summary.years % self._groups.group_years and summary.years != self._groups.years:
            return False
        so_far = {key: own.counts for key, own in summary.histograms.items()}
        years, counts = summary.history[0] if summary.history else (summary.years, so_far)
        drawn = self._groups.first_counts(years)
        # An edge can lie on an atom, where a year's last digit picks its bin.
        return not any(
            np.cumsum(counts[key] - drawn[key])[:-1][_clear(own)].any()
            for key, own in summary.histograms.items()
        )


def _clear(histogram: Histogram) -> BoolArray:
    """For each edge, whether every year is further from it than rounding could move it."""
    edges = histogram.bins.edges
    below = np.maximum.accumulate(histogram.greatest)[:-1]
    above = np.minimum.accumulate(histogram.least[::-1])[::-1][1:]
    return np.asarray(np.minimum(edges - below, above - edges) > _LAST_DIGITS * np.abs(edges))


def _same_bins(held: Mapping[Series, Bins], wanted: Mapping[Series, Bins]) -> bool:
    return held.keys() == wanted.keys() and all(
        np.array_equal(bins.edges, wanted[key].edges) and bins[1:] == wanted[key][1:]
        for key, bins in held.items()
    )


def _path_in(folder: str | os.PathLike[str]) -> Path:
    if not isinstance(folder, str | os.PathLike) or not os.fspath(folder):
        raise ModelError(f"checkpoint: must be the path of a folder; got {folder!r}")
    return Path(folder) / FILE_NAME


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    with located(f"checkpoint: {path}"):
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
        for i, (name, run, marked, undefined) in enumerate(header["histograms"]):
            key = name if isinstance(name, str) else Outgo(name[0], tuple(map(tuple, name[1])))
            bins = Bins(arrays[f"edges_{i}"], run, marked).checked()
            tallies = {name: arrays[f"{name}_{i}"] for name in _ARRAYS}
            summary.histograms[key] = Histogram(bins, undefined=undefined, **tallies)
            if summary.histograms[key].years != summary.years:
                raise ValueError("the counts do not add up to the years")
            for (_, counts), row in zip(summary.history, arrays[f"history_{i}"], strict=True):
                counts[key] = row
    return dict(header["run"]), summary
