"""The data files that a model file names."""

import hashlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from simval.model.model import Source


@dataclass(frozen=True)
class DataFiles:
    """Finds files relative to `folder`, and records each reading in `sources`."""

    folder: Path
    sources: list[Source]

    def empirical_parameters(self, keys: dict[str, Any]) -> dict[str, Any]:
        if "file" not in keys:
            return keys
        import polars as pl

        data = (self.folder / keys["file"]).read_bytes()
        digest = hashlib.sha256(data).hexdigest()
        self.sources.append(Source(path=keys["file"], sha256=digest, description="CSV"))
        return {"values": pl.read_csv(data)[keys["column"]].to_list()}
