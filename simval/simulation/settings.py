"""The years, seed and workers of a run, with their defaults filled in."""

from typing import NamedTuple

import joblib

from simval.errors import ModelError
from simval.model import Model
from simval.simulation.blocks import expected_claims
from simval.simulation.views import distinct_views

MEMORY_LIMIT = 4 * 2**30

_USUAL_YEARS = 1_000_000
_FEWEST_DEFAULT_YEARS = 20_000
_MOST_DEFAULT_CLAIMS = 5e9


class RunSettings(NamedTuple):
    years: int
    seed: int
    workers: int


def run_settings(
    model: Model, *, years: int | None = None, seed: int | None = None, workers: int | None = None
) -> RunSettings:
    """What `simulate` would use: the keywords, else the model's settings, else the defaults.

    A run whose yearly totals would take more than `MEMORY_LIMIT` bytes is refused.
    """
    given = {"years": years, "seed": seed, "workers": workers}
    chosen = model.simulation.replace(
        **{key: value for key, value in given.items() if value is not None}
    )
    bytes_per_year = 8 * len(distinct_views(model))
    most_years = MEMORY_LIMIT // bytes_per_year
    years = chosen.years or _default_years(model, most_years)
    if years > most_years:
        raise ModelError(
            f"years: the totals of {years:,} years would take "
            f"{years * bytes_per_year / 2**30:,.1f} GiB of memory, and the limit is "
            f"{MEMORY_LIMIT / 2**30:g} GiB; ask for at most {most_years:,} years"
        )
    return RunSettings(years, chosen.seed, chosen.workers or joblib.cpu_count())


def _default_years(model: Model, most_years: int) -> int:
    affordable = _MOST_DEFAULT_CLAIMS / max(expected_claims(model), 1.0)
    thousands = int(min(_USUAL_YEARS, affordable, most_years)) // 1000
    return max(1000 * thousands, _FEWEST_DEFAULT_YEARS)
