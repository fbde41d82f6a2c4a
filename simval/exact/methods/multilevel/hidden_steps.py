"""Steps of a total of fixed amounts that are too close together for a grid to show.

Halving the span shows the steps about as wide as a smear, and those foretell the narrower ones
unless the total has a wave of a shorter period. A wave of relative amplitude A and period u moves
amounts by about A u. Counts are taken as Poisson here, since only the order of A matters.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from simval.exact.accuracy import CHANCE_WAVE
from simval.exact.aggregate.base import Aggregate
from simval.exact.grids.spacing import common_unit, on_lattice
from simval.exact.methods.multilevel.periodicity import Periodicity
from simval.numerics.arrays import Array
from simval.numerics.atoms import Atoms

_DIGITS = 10
# About as many independent frequencies as the finest grid has.
_FREQUENCIES = 1e6


class HiddenSteps(NamedTuple):
    """The waves of lattices that hold most amounts, and the amplitude that chance gives others."""

    lattices: tuple[Periodicity, ...] = ()
    amplitude: float = 0.0

    def unseen(self, smear: float) -> float:
        """How far they can move amounts, on a grid that smears an atom over this width."""
        of_lattices = max((wave.unseen(smear) for wave in self.lattices), default=0.0)
        return of_lattices + self.amplitude * smear


def hidden_steps(aggregate: Aggregate) -> HiddenSteps:
    every = Atoms.joined(*(law.atoms.scaled(expected) for expected, law in aggregate.claims))
    amounts, rates = every.values[every.values > 0], every.masses[every.values > 0]
    if amounts.size < 2:
        return HiddenSteps()
    claims, likeliest = aggregate.paying_claims, amounts[np.argsort(-rates, kind="stable")[:8]]
    units = {10.0 ** (math.floor(math.log10(amounts[-1])) - digits) for digits in range(_DIGITS)}
    units |= {common_unit(likeliest[:used], 10**_DIGITS) or 1.0 for used in (3, 8)}
    lattices = []
    for unit in sorted(units):
        if (fits := on_lattice(amounts, unit)).mean() > 0.5:
            # Twice the chance that all claims fit, as their share varies along the range.
            amplitude = 2 * math.exp(rates[fits].sum() - claims)
            lattices.append(Periodicity(2 * math.pi / unit, amplitude, max(claims, 1.0)))
    return HiddenSteps(tuple(lattices), _chance_amplitude(rates, claims))


def _chance_amplitude(rates: Array, claims: float) -> float:
    """At frequency t the amplitude is exp(sum(rates cos(t amounts)) - claims).

    The phases are as good as independent, so Chernoff's bound gives the most that the sum reaches.
    Its variance is sum(rates^2) / 2. Where that is small, waves of like size come in every octave,
    and the changes that they cause leave little unseen.
    """
    squares, busy = float(rates @ rates), rates[rates > 0.01]
    tilts = np.geomspace(0.01, 1000, 30)
    own = np.outer(tilts, busy)
    # log I0(z) is below z^2 / 4, and close to it for the other rates.
    logs = (np.log(special.i0e(own)) + own).sum(axis=1) + tilts**2 * (squares - busy @ busy) / 4
    in_step = min(float(((logs + math.log(_FREQUENCIES)) / tilts).min()), rates.sum())
    return min(math.exp(min(in_step - claims, 0.0)), CHANCE_WAVE * max(squares, 1.0))
