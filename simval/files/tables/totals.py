"""Recognising a totals row, which would pass for one enormous claim."""

import numpy as np
import polars as pl

from simval.errors import ModelError
from simval.files.tables.cells import EVERY_TEXT, ROW, skip_advice
from simval.numerics.arrays import Array

_WORD = (
    r"(?:(?:grand|sub|sous)[ -]?)?(?:total[es]?|totaal|sum|summ[ae]|somme|suma|i alt"
    r"|gesamt\w*|insgesamt|zwischensumme|average|mean)"
)
_LABEL = rf"(?i)^\W*{_WORD}\W*$"
# "Total 2020" is a label at the start of a row, but "total loss" further on describes a claim.
_OPENING_LABEL = rf"(?i)^\W*{_WORD}(?:[ :(]|\W*$)|\stotal:?$"
# A total of unrounded amounts differs a little from the sum of the rounded ones on show.
_ROUNDING = 1e-3
# Fewer amounts than this add up to a neighbour by chance too often, as in 1, 2, 3.
_FEWEST_TERMS = 3
_OVERRULE = "or add check_totals = false if it is data, to count it like any other row"


def refuse_labelled_totals(frame: pl.DataFrame, name: str) -> None:
    opening = pl.coalesce(EVERY_TEXT)
    label = pl.coalesce(
        pl.when(opening.str.contains(_OPENING_LABEL)).then(opening),
        pl.when(EVERY_TEXT.str.contains(_LABEL)).then(EVERY_TEXT),
    )
    labelled = frame.select(ROW, label=label).drop_nulls()
    if labelled.height:
        raise ModelError(
            f"row {labelled[ROW][0]}, column {name!r}: looks like a totals row, since it says "
            f"{labelled['label'][0]!r}; {skip_advice(labelled[ROW])}, {_OVERRULE}"
        )


def refuse_unlabelled_total(values: Array, rows: pl.Series, name: str) -> None:
    for end, others in ((-1, values[:-1]), (0, values[1:])):
        with np.errstate(over="ignore", invalid="ignore"):
            adds_up = abs(others.sum() - values[end]) < _ROUNDING * abs(values[end])
        if adds_up and np.count_nonzero(others) >= _FEWEST_TERMS:
            raise ModelError(
                f"row {rows[end]}, column {name!r}: looks like a totals row, since "
                f"{values[end]:.12g} is the sum of the others; {skip_advice([rows[end]])}, "
                f"{_OVERRULE}"
            )
