"""The rough part of a total's law, which is kept exactly instead of on a grid.

A year whose claims are all atoms gives an atom. A year with one continuous claim besides
inherits every jump and pole of that claim's density. Any part of either may be left out: what
is not listed stays on the grid.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from simval.distributions.law import Law, atom_averages
from simval.exact.accuracy import STRICT_TO, allowed_error
from simval.numerics.arrays import Array, tail_sums
from simval.numerics.atoms import ALL_AT_ZERO, Atoms

MOST_ATOMS = 300_000
_MOST_SHIFTS = 64
# The tolerance is relative, so an atom far out disturbs a grid more than one as heavy in the
# body. Pairs are ranked by mass over this power of the tail, which keeps the heaviest of both.
_TAIL_WEIGHT = 0.75


class OneClaimTerm(NamedTuple):
    """The continuous part of `law`, moved by each of `shifts` and weighted by its mass."""

    law: Law
    shifts: Atoms

    @property
    def mass(self) -> float:
        return self.shifts.total * self.law.continuous_mass

    def below(self, x: Array) -> Array:
        with np.errstate(all="ignore"):
            return self._weighted(self.law.continuous_cdf(self._less_shifts(x)))

    def above(self, x: Array) -> Array:
        with np.errstate(all="ignore"):
            return self._weighted(self.law.continuous_sf(self._less_shifts(x)))

    def stop_loss(self, retention: Array) -> Array:
        left = self._less_shifts(retention)
        inside = np.maximum(left, 0.0)
        excess = np.maximum(self.law.stop_loss(inside) - self.law.atoms.stop_loss(inside), 0.0)
        excess += np.maximum(-left, 0.0) * self.law.continuous_mass
        return self._weighted(excess)

    def areas(self, edges: Array) -> Array:
        total = np.zeros(edges.size - 1)
        for shift, mass in zip(self.shifts.values, self.shifts.masses, strict=True):
            cuts, position = np.unique(np.maximum(edges - shift, 0.0), return_inverse=True)
            averages = self.law.cell_averages(cuts).survival
            averages -= atom_averages(self.law.atoms, cuts).survival
            areas = np.append(averages * np.diff(cuts), 0.0)[position[:-1]] * np.diff(position)
            before = np.diff(np.minimum(edges, shift))
            total += mass * (areas + before * self.law.continuous_mass)
        return total

    def _less_shifts(self, x: Array) -> Array:
        return np.subtract.outer(x, self.shifts.values).ravel()

    def _weighted(self, values: Array) -> Array:
        return np.asarray(values.reshape(-1, len(self.shifts)) @ self.shifts.masses)


@dataclass(frozen=True)
class AtomicPart:
    """The listed atoms and one-claim terms of a law. If `complete`, they are all of it."""

    atoms: Atoms
    one_claim_terms: tuple[OneClaimTerm, ...]
    complete: bool

    def plus(self, other: "AtomicPart") -> "AtomicPart":
        """The same for the sum of two independent totals."""
        one_claim_terms = [
            OneClaimTerm(law, heaviest_sums(shifts, second.atoms, 100 * _MOST_SHIFTS))
            for first, second in ((self, other), (other, self))
            for law, shifts in first.one_claim_terms
        ]
        complete = (
            self.complete
            and other.complete
            and not (self.one_claim_terms and other.one_claim_terms)
        )
        complete &= len(self.atoms) * len(other.atoms) <= 8 * MOST_ATOMS
        atoms = heaviest_sums(self.atoms, other.atoms, 8 * MOST_ATOMS)
        return pruned(atoms, one_claim_terms, complete)


NO_CLAIMS = AtomicPart(ALL_AT_ZERO, (), complete=True)


def pruned(atoms: Atoms, one_claim_terms: list[OneClaimTerm], complete: bool) -> AtomicPart:
    """Keep as much as can be evaluated quickly, the heaviest for its allowed error first."""
    masses = [term.shifts.masses * term.law.continuous_mass for term in one_claim_terms]
    least = _threshold(
        np.concatenate([np.empty(0), *masses]), max(_MOST_SHIFTS, len(one_claim_terms))
    )
    kept = [
        OneClaimTerm(law, Atoms(shifts.values[mass > least], shifts.masses[mass > least]))
        for (law, shifts), mass in zip(one_claim_terms, masses, strict=True)
        if (mass > least).any()
    ]
    shares = atoms.masses
    if len(atoms) > MOST_ATOMS:
        shares = shares / allowed_error(*_smaller_tails(atoms), tolerance=1.0)
    heavy = shares > _threshold(shares, MOST_ATOMS)
    heavy[:1] = True
    complete = complete and least == 0 and bool(heavy.all())
    return AtomicPart(Atoms(atoms.values[heavy], atoms.masses[heavy]), tuple(kept), complete)


def _threshold(masses: Array, most: int) -> float:
    """The mass that at most `most` of these exceed."""
    return float(np.partition(masses, -most - 1)[-most - 1]) if masses.size > most else 0.0


def _smaller_tails(atoms: Atoms) -> tuple[Array, float]:
    """The mass from each atom outward, and the mass above zero."""
    paying = np.where(atoms.values > 0, atoms.masses, 0.0)
    return np.minimum(np.cumsum(atoms.masses), tail_sums(atoms.masses)), float(paying.sum())


def _lightness(atoms: Atoms) -> Array:
    tails, paying = _smaller_tails(atoms)
    tails = np.maximum(tails, STRICT_TO * paying)
    return np.asarray(_TAIL_WEIGHT * np.log(tails) - np.log(atoms.masses))


def heaviest_sums(first: Atoms, second: Atoms, most_pairs: int) -> Atoms:
    """The convolution of two sets of atoms, from the `most_pairs` heaviest for their tails."""
    if len(first) * len(second) <= most_pairs:
        return first.convolved(second)
    atomic, many = sorted((first, second), key=len)
    lightness, own = _lightness(many), _lightness(atomic)
    order = np.argsort(lightness)
    lightness = lightness[order]
    low, high = lightness[0] + own.min(), lightness[-1] + own.max() + 1
    for _ in range(40):
        middle = (low + high) / 2
        fits = np.searchsorted(lightness, middle - own).sum() <= most_pairs
        low, high = (middle, high) if fits else (low, middle)
    partners = np.searchsorted(lightness, low - own)
    left = np.repeat(np.arange(len(atomic)), partners)
    right = order[np.arange(left.size) - np.repeat(np.cumsum(partners) - partners, partners)]
    # Sums that come in ascending runs are sorted several times faster.
    right = np.sort(left * len(many) + right) - left * len(many)
    return Atoms.merged(
        atomic.values[left] + many.values[right], atomic.masses[left] * many.masses[right]
    )
