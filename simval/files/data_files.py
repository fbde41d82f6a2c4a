"""The data files that a model file names."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from simval.distributions.parameters import Number
from simval.errors import ModelError
from simval.files.tables import Column, ReadOptions, Table, read_table
from simval.files.vocabulary import check_word
from simval.model.model import Source


@dataclass(frozen=True)
class DataFiles:
    """Finds files relative to `folder`, and records each reading in `sources`."""

    folder: Path
    sources: list[Source]

    def read(
        self, keys: Mapping[str, Any], columns: Sequence[Column], events_of: str | None = None
    ) -> Table:
        """Read the table that `keys` describe by `file` and any of the reading options.

        `events_of` names the line, if the rows are its events.
        """
        file = _name(keys, "file", "claims.csv")
        if min(file) < " ":
            raise ModelError(
                f"file: {file!r} holds a control character; write paths with / in place of \\"
            )
        options = ReadOptions(**{key: keys[key] for key in ReadOptions.model_fields if key in keys})
        # A model file written on Windows must work elsewhere.
        path, lines = file.replace("\\", "/"), () if events_of is None else (events_of,)
        table = read_table(path, columns, options, folder=self.folder, events=bool(lines))
        source = Source(path=file, sha256=table.sha256, description=table.description)
        readings = [each.replace(event_lines=()) for each in self.sources]
        if source not in readings:
            self.sources.append(source)
        place = [*readings, source].index(source)
        self.sources[place] = source.replace(event_lines=self.sources[place].event_lines + lines)
        return table

    def empirical_parameters(self, keys: dict[str, Any], allowed: Number) -> dict[str, Any]:
        """The observations, whether they are listed or stand in a column of a file."""
        for key in keys:
            known = ("file", "column", "values", *ReadOptions.model_fields)
            check_word("empirical", "empirical parameter", key, known)
        if "values" in keys:
            if len(keys) > 1:
                raise ModelError("empirical takes file and column, or values alone; remove one")
            return keys
        _name(keys, "file", "claims.csv")
        column = Column(_name(keys, "column", "Loss"), allowed)
        return {"values": self.read(keys, [column]).columns[column.name].tolist()}


def _name(keys: Mapping[str, Any], key: str, example: str) -> str:
    if key not in keys:
        raise ModelError(f'the key {key!r} is missing; add it, as in {key} = "{example}"')
    name = keys[key]
    if not isinstance(name, str) or not name.strip():
        raise ModelError(f'{key}: must be a name in quotes, like "{example}"; got {name!r}')
    return name
