"""The view's atoms, by running the chain on lists of amounts in place of transforms.

Every term is positive, so leaving light ones out only understates an atom, and what is left out
stays on the grid. The lists hold x alone, each amount with the axes' transform; or, where claims
have no density, x and the axes together.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial, reduce
from itertools import compress, zip_longest
from typing import Any, NamedTuple

import numpy as np

from simval.exact.chain.band import BandSpan, BandSums, Batch
from simval.exact.chain.fixed_amounts import binomial_pmf
from simval.exact.chain.parts import Policies
from simval.exact.chain.space import ONE_POINT, Points, Space
from simval.exact.chain.steps import Part, Step
from simval.exact.chain.towers import Tower, Towers
from simval.exact.chain.transform import Uncounted, held_below, log_outside, uncounted
from simval.numerics.arrays import Array, IntArray
from simval.numerics.atoms import SAME_AMOUNT
from simval.numerics.work import Budget, TooMuchWork

# Lists leave out what is lighter than each of these in turn, for as long as they can afford to.
_LIGHTEST = (1e-6, 1e-7, 1e-8, 1e-9, 1e-10, 1e-11, 1e-13, 1e-15, 1e-18)
# So many of the likeliest fixed amounts are listed in any combination, and the rest one at a time.
_COMBINED_ROWS = 64
# Many unlikely transitions can add up to one heavy atom. So each pairs the heaviest two atoms of
# either list with the heavier ones of the other, for this share of the work.
_ALWAYS = 1 / 4
_MOST_ROWS = 256


class Listing(NamedTuple):
    """Rows of `values`, heaviest first. Each has a row of `masses`, whose first is its chance."""

    values: Array
    masses: Any

    def scaled(self, factor: Any) -> "Listing":
        return Listing(self.values, self.masses * factor)


class Listed(NamedTuple):
    """If `is_estimated`, some masses come from a lattice. If `is_whole`, no atom was too light."""

    listing: Listing
    is_estimated: bool
    is_whole: bool


def listed_atoms(
    towers: Towers, space: Space, band_span: BandSpan, scale: float, most_work: float
) -> Listed:
    """`space` has the axes, if the lists hold x alone. `scale` is about the chance of a payment.

    `most_work` is in pairs of masses, for each of a few passes.
    """
    flats: dict[Any, Any] = {}

    def listed(lightest: float, work: float, is_limited: bool = True) -> tuple[Listed, int]:
        lister = _Lister(towers, space, band_span, lightest * scale, flats, work, is_limited)
        return Listed(lister.total(), lister.is_estimated, lightest == _LIGHTEST[-1]), lister.pairs

    # Most lists are short enough to take whole.
    with suppress(TooMuchWork):
        return listed(_LIGHTEST[-1], most_work / 32)[0]
    best, pairs = listed(_LIGHTEST[0], most_work, is_limited=False)
    with suppress(TooMuchWork):
        for lightest in _LIGHTEST[1:]:
            if pairs < most_work / 6:
                best, pairs = listed(lightest, most_work)
    return best


class _Lister:
    """One pass, with masses above `lightest`. `flats` keeps what passes have in common."""

    def __init__(
        self, towers: Towers, space: Space, band_span: BandSpan, lightest: float,
        flats: dict[Any, Any], work: float, is_limited: bool,
    ) -> None:  # fmt: skip
        self.towers, self.space, self.band_span = towers, space, band_span
        self.lightest, self.flats = lightest, flats
        self.budget, self.pairs = Budget(work if is_limited else math.inf), 0
        self.is_estimated = False
        products = 4 * (1 + towers.transitions) * math.prod(space.shape)
        self.always = max(int(_ALWAYS * work / products), 2)
        self.width = 1 if space.axes else 1 + towers.layout.axes
        self.one = self._of_points(
            Points(np.zeros((1, 1 + towers.layout.axes)), np.ones((1, 1)), True)
        )

    def total(self) -> Listing:
        result = self.one
        for scenarios in self.towers.groups:
            known: dict[Tower, list[tuple[list[Listing], Uncounted]]] = {}
            mixture = []
            for scenario in scenarios:
                outside = np.exp(log_outside(self.towers, scenario, self._axes_only))
                own = self.one.scaled(scenario.weight * np.reshape(outside, (1, -1)))
                for tower, counts in scenario.towers:
                    if tower not in known:
                        rest = uncounted(tower, self._axes_only)
                        known[tower] = list(zip(self._down_the_chain(tower), rest, strict=True))
                    weighted = (
                        state.scaled(np.reshape(weight, (1, -1)))
                        for states, rest in known[tower]
                        for state, weight in zip(states, rest.weights(counts), strict=True)
                    )
                    own = self._times(own, _merged(weighted), 1.0)
                mixture.append(own)
            result = self._times(result, _merged(mixture), 1.0)
        return result

    @property
    def _axes_only(self) -> Space:
        if self.space.axes:
            return self.space
        return replace(self.space, axes=(ONE_POINT,) * self.towers.layout.axes)

    def _down_the_chain(self, tower: Tower) -> Iterator[list[Listing]]:
        """The states that leave at each exit."""
        states = [self.one]
        for own, step in zip_longest(tower.chain.exits, tower.chain.steps):
            yield list(map(self._moved, compress(states, own.leave), held_below(tower, own)))
            if step is None:
                return
            states = list(compress(states, ~own.leave))
            if step.band is None:
                powers = self._powers(step, 0, self._of_points)
                kernels = ((kernel, powers[kernel.numbers[0]]) for kernel in step.kernels)
            else:
                band = tower.layout.bands[step.band]
                kernels = self._of_band(BandSums(step, band, self.band_span, self.space))
                states = list(map(self._moved, states, np.outer(step.excess, band.last_slopes)))
            after: list[list[Listing]] = [[] for _ in range(step.states)]
            for kernel, listing in kernels:
                for source, target, factor, chance in kernel.transitions():
                    pairs = self._pairs(states[source], listing, chance / step.given[source])
                    after[target].append(pairs.scaled(factor))
            states = list(map(_merged, after))

    def _moved(self, listing: Listing, values: Array) -> Listing:
        if not values.any():
            return listing
        sure = self._of_points(Points(values[None], np.ones((1, 1)), True))
        return Listing(listing.values + sure.values, listing.masses * sure.masses)

    def _of_band(self, sums: BandSums) -> Any:
        def in_band(points: Points) -> Listing:
            return _merged([Listing(points.values, points.masses.T)])

        step, chances = sums.step, Counter[tuple[int, ...]]()
        powers = [self._powers(step, index, in_band) for index in range(len(step.parts))]
        for kernel in step.kernels:
            chances[kernel.numbers] += kernel.chances.sum()
        for batch in sums.batches(_MOST_ROWS):
            totals = [
                reduce(
                    partial(self._times, chance=chances[numbers]),
                    (own[n] for own, n in zip(powers, numbers, strict=True)),
                    Listing(np.zeros((1, 1)), np.ones((1, 1))),
                )
                for numbers in batch.numbers
            ]
            shifts = batch.numbers @ sums.shifts(self.space)
            key = step, batch.numbers[0], *(len(own.values) for own in totals)
            if key not in self.flats:
                self.flats[key] = self._flat_parts(sums, batch, totals, chances)
            self.is_estimated |= bool(self.flats[key])
            for offset, pairs in batch.kernels.items():
                for row, kernel in pairs:
                    amounts, masses = totals[row]
                    groups = [Points(sums.values(amounts[:, 0] + offset), masses.T, True)]
                    groups += self.flats[key].get((offset, row), [])
                    moved = (own._replace(values=own.values + shifts[row]) for own in groups)
                    yield kernel, _merged(map(self._of_points, moved))

    def _flat_parts(
        self, sums: BandSums, batch: Batch, totals: list[Listing], chances: Mapping[Any, float]
    ) -> dict[tuple[float, int], list[Points]]:
        """By offset and row, the atoms that flat stretches make of what is not listed of T."""
        left = np.array([1 - own.masses.sum() for own in totals])
        left *= (left > 1e-13) & (left * [chances[own] for own in batch.numbers] > _LIGHTEST[-2])
        if not left.any():
            return {}
        listed = [(amounts[:, 0], masses[:, 0]) for amounts, masses in totals]
        rest, flats = sums.unlisted(batch.numbers, listed), defaultdict(list)
        for offset, pairs in batch.kernels.items():
            rows = [row for row, _ in pairs if left[row]]
            image = sums.image(rest, rows, offset, self.space, self.width) if rows else ()
            for values, masses, _ in image:
                for row, own in zip(rows, masses, strict=True):
                    clipped = np.clip(own, -left[row], left[row])
                    flats[offset, row].append(Points(values, clipped[None], True))
        return flats

    def _powers(self, step: Step, index: int, of_points: Any) -> list[Listing]:
        """The atoms of n of a part's claims, given that number, for each n."""
        part, most = step.parts[index], step.most_claims[index]
        numbers = [kernel.numbers[index] for kernel in step.kernels]
        chances = np.bincount(numbers, [kernel.chances.sum() for kernel in step.kernels])
        columns = part.claims.values.shape[1]
        powers = [of_points(Points(np.zeros((1, columns)), np.ones((1, 1)), True))]
        if isinstance(part.claims, Policies):
            return self._of_policies(part, most, powers[0], of_points)
        atomic = part.claims.fixed_on(slice(self.width))
        groups: Iterable[Points] = [Points(atomic.values, atomic.masses[None], True)]
        if atomic.stretches:
            groups = self.space.points(atomic)
        claim = _merged(map(of_points, groups)).scaled(1 / part.claims.mass)
        for n in range(1, most + 1):
            powers.append(self._times(powers[-1], claim, chances[n:].sum()))
        return powers

    def _of_policies(self, part: Part, most: int, one: Listing, of_points: Any) -> list[Listing]:
        assert isinstance(part.claims, Policies)
        assert part.pmf is not None
        order = np.argsort(-part.claims.probability * part.claims.number, kind="stable")
        rows, rest = (part.claims.where(own) for own in np.split(order, [_COMBINED_ROWS]))
        none = math.exp(rest.number @ np.log1p(-rest.probability))
        odds = rest.number * rest.probability / np.maximum(1 - rest.probability, 1e-300)
        singles = of_points(Points(rest.values, none * odds[None], True))
        by_number = [one.scaled(none), singles, *[one.scaled(0.0)] * most][: most + 1]
        for number, probability, values in zip(*rows, strict=True):
            claims = [
                of_points(Points(n * values[None], np.array([[mass]]), True))
                for n, mass in enumerate(binomial_pmf(number, probability, most))
            ]
            by_number = [
                _merged(
                    self._pairs(by_number[n - k], x, 1.0) for k, x in enumerate(claims[: n + 1])
                )
                for n in range(most + 1)
            ]
        return [own.scaled(1 / (p or 1.0)) for own, p in zip(by_number, part.pmf, strict=False)]

    def _of_points(self, points: Points) -> Listing:
        if not self.space.axes:
            return _merged([Listing(points.values, points.masses.T)])
        amounts, rows = np.unique(points.values[:, 0], return_inverse=True)
        if not amounts.size:
            return Listing(np.empty((0, 1)), self.one.masses[:0])
        masses = self.space.by_row(rows, points).reshape(amounts.size, -1)
        return _merged([Listing(amounts[:, None], masses)])

    def _times(self, first: Listing, second: Listing, chance: float) -> Listing:
        return _merged([self._pairs(first, second, chance)])

    def _pairs(self, first: Listing, second: Listing, chance: float) -> Listing:
        """The sums that are heavy enough, if they come about with this chance; and zero."""
        weights = [np.abs(own.masses[:, 0]) for own in (first, second)]
        partners = np.searchsorted(-weights[1], -self.lightest / (chance * weights[0]))
        self.pairs += int(partners.sum()) * first.masses.shape[1]
        for rows, least in ((2, self.always), (self.always, 2)):
            partners[:rows] = np.maximum(partners[:rows], min(least, weights[1].size))
        work = int(partners.sum()) * first.masses.shape[1]
        self.budget.spend(work)
        left = np.repeat(np.arange(partners.size), partners)
        right = np.arange(left.size) - np.repeat(np.cumsum(partners) - partners, partners)
        for i, j in zip(*map(_zeros, (first, second)), strict=False):
            if j >= partners[i]:
                left, right = np.append(left, i), np.append(right, j)
        return Listing(
            first.values[left] + second.values[right], first.masses[left] * second.masses[right]
        )


def _zeros(listing: Listing) -> Iterator[IntArray]:
    return iter(np.flatnonzero(~listing.values.any(axis=1)))


def _merged(listings: Iterable[Listing]) -> Listing:
    """Equal rows are joined. An irrational combination of their values finds them."""
    values, masses = map(np.concatenate, zip(*listings, strict=True))
    if len(values) < 2:
        return Listing(values, masses)
    keys = values @ np.exp(np.arange(values.shape[1]) / math.pi)
    order = np.argsort(keys)
    keys = keys[order]
    starts = np.flatnonzero(np.append(True, np.diff(keys) > SAME_AMOUNT / 4 * keys[1:]))
    masses = np.add.reduceat(masses[order], starts)
    heaviest = np.argsort(-np.abs(masses[:, 0]))[: np.count_nonzero(masses[:, 0])]
    return Listing(values[order[starts[heaviest]]], masses[heaviest])
