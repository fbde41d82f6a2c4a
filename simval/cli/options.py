"""Arguments and options that several commands share."""

import re
from enum import StrEnum
from fractions import Fraction
from pathlib import Path
from typing import Annotated

import typer


class TableKind(StrEnum):
    CSV = "csv"
    XLSX = "xlsx"


def whole_number(text: str) -> int:
    """Also as people write a million: 1_000_000, 1,000,000 or 1e6."""
    if re.fullmatch(r"\d{1,3}(,\d{3})+", text):
        text = text.replace(",", "")
    if power := re.fullmatch(r"(\d+(?:\.\d+)?)[eE]\+?(\d{1,2})", text):
        value = Fraction(power[1]) * 10 ** int(power[2])
        text = str(value)
    try:
        number = int(text)
    except ValueError:
        number = 0
    if number < 1:
        raise typer.BadParameter("must be a whole number, 1 or more, such as 1000000 or 1e6")
    return number


ModelFile = Annotated[Path, typer.Argument(metavar="MODEL", help="A model file (TOML).")]
Years = Annotated[
    int | None,
    typer.Option(
        metavar="N",
        parser=whole_number,
        help="Years to simulate. Default: the model's, or up to 1e6.",
    ),
]
Seed = Annotated[
    int | None, typer.Option(metavar="N", min=0, help="Random seed. Default: the model's, or 1.")
]
Workers = Annotated[
    int | None,
    typer.Option(metavar="N", min=1, help="Threads; no figure depends on it. Default: all cores."),
]
Scheduler = Annotated[
    str | None,
    typer.Option(metavar="ADDRESS", help="Simulate on this Dask cluster (needs the extra dask)."),
]
Checkpoint = Annotated[
    Path | None,
    typer.Option(metavar="DIR", help="Save the run here as it goes, and resume it from here."),
]
Views = Annotated[
    list[str] | None,
    typer.Option(
        "--view", metavar="NAME", help="Only this view, such as one treaty. May be repeated."
    ),
]
Tables = Annotated[
    list[TableKind] | None,
    typer.Option(metavar="csv|xlsx", help="Also write the tables. May be given twice."),
]
