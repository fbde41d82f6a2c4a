"""Another program: a plain FFT and a plain simulator, which share no code with the package."""

import numpy as np
from scipy import stats

import simval

RATE, CLAIM = 5, stats.gamma(2, scale=10)
LINE = simval.Line(
    name="book", count=simval.Poisson(mean=RATE), size=simval.Gamma(shape=2, scale=10)
)
MODEL = simval.Model(lines=[LINE])
LATTICE = MODEL.replace(grid=simval.Grid(span=1, discretization="rounding"))
# Twenty policies share a gamma rate with mean 0.25, so the book's count is negative binomial.
UNCERTAIN = simval.Model(
    lines=[
        LINE.replace(
            count=simval.Poisson(mean=simval.Gamma(shape=4, rate=16)),
            policies=20,
            parameter_risk="homogeneous",
        )
    ]
)


def fft_table(span=0.05, points=1 << 14, rate=RATE, claim=CLAIM, cut=np.inf, shape=None, move=0.5):
    """Claims are rounded and capped at `cut`. With a `shape`, the count is negative binomial."""
    amounts = np.arange(points) * span
    edges = amounts + move * span
    masses = np.diff(np.where(edges > cut, 1.0, claim.cdf(edges)), prepend=0.0)
    masses[-1] += 1 - masses.sum()
    less_one = np.fft.rfft(masses) - 1
    total = np.exp(rate * less_one) if shape is None else (1 - rate / shape * less_one) ** -shape
    return amounts, np.fft.irfft(total, points)


def events(years, rate=RATE, seed=1):
    """Each claim's year, from one, and its amount."""
    rng = np.random.default_rng(seed)
    year = np.repeat(np.arange(1, years + 1), rng.poisson(rate, years))
    return year, rng.gamma(2, 10, year.size)


def totals(years=40_000, rate=RATE, seed=1, pays=lambda claims: claims):
    year, claims = events(years, rate, seed)
    return np.bincount(year - 1, pays(claims), years)


def outcome(result):
    return result.verdict, [diagnosis.cause for diagnosis in result.diagnoses]


def failed(result):
    return set(result.checks.filter(status="fail")["quantity"])
