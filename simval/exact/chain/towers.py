"""A view's claims, as independent sets of scenarios in which each tower has a chain.

A *source* is a count of like claims. The Poisson sources under a tower merge into one. Any other
keeps its own number in the chain's state, as does a pool of a portfolio's classes. Scenarios that
differ in their counts alone, as under a count factor, share a chain.
"""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import product, zip_longest
from typing import Any, NamedTuple, TypeVar, cast

import numpy as np

from simval.distributions.count import Count
from simval.distributions.counts import Poisson
from simval.distributions.law import Law
from simval.exact.aggregate.base import Aggregate
from simval.exact.aggregate.builder import AggregateBuilder
from simval.exact.aggregate.compound import Compound
from simval.exact.aggregate.independent import Independent
from simval.exact.aggregate.individual.count import ClaimCount, Group
from simval.exact.aggregate.individual.portfolio import Individual
from simval.exact.aggregate.mixture import Mixed
from simval.exact.aggregate.scenarios import MOST_SCENARIOS, QuadratureRule
from simval.exact.chain.counts import Frequency, counted_pmf
from simval.exact.chain.layout import Layout
from simval.exact.chain.parts import (
    BELOW,
    DividedPayment,
    Division,
    Ending,
    Measure,
    Parts,
    Policies,
    nonzero,
    parts_of,
)
from simval.exact.chain.pools import pools_of
from simval.exact.chain.steps import Chain, Part, chain_of
from simval.numerics.arrays import Array
from simval.numerics.work import TooMuchWork

# Of the chance that a tower is reached: transitions and scenarios below this are left out.
UNLIKELY = 1e-16
# Below the bands, this ending has the claims that a list of atoms must count.
LISTED = Ending(None, is_listed=True)

Item = TypeVar("Item")


class _Dividing(NamedTuple):
    """The ClaimPart that keeps the whole payment, with its division."""

    layout: Layout
    line: str

    @property
    def uses_sum_insured(self) -> bool:
        return self.layout.programme.splits[self.line].uses_sum_insured

    def of_amounts(self, payments: Array, sums_insured: Array) -> Array:
        return payments

    def of_law(self, payment: Law, sum_insured: float) -> Law:
        return DividedPayment(payment, self.division(sum_insured))

    def division(self, sum_insured: float) -> Division:
        functions = self.layout.parts[self.layout.policy(self.line, sum_insured)]
        return Division(functions, 1 + self.layout.axes)


def divided_aggregate(layout: Layout, rule: QuadratureRule) -> Aggregate:
    parts = {line: _Dividing(layout, line) for line in layout.lines}
    return AggregateBuilder(layout.programme.model, parts).aggregate(rule)


class _Source(NamedTuple):
    frequency: Frequency
    laws: tuple[tuple[float, Law], ...]


class _Fixed(NamedTuple):
    ending: Ending
    policies: Policies


_Leaf = _Source | _Fixed | Aggregate


@dataclass(eq=False)
class Tower:
    """Sources and fixed amounts that share bands. `pmfs` are of the sources' counted claims."""

    layout: Layout
    sources: list[Parts]
    fixed: list[_Fixed]
    pmfs: list[Array]
    unlikely: float
    listed: slice | None

    def reach(self, source: int) -> float:
        return sum(own.mass for ending, own in self.sources[source].items() if ending != BELOW)

    @cached_property
    def parts(self) -> list[Part]:
        parts = [
            Part(ending, claims, source)
            for source, own in enumerate(self.sources)
            for ending, claims in own.items()
            if ending != BELOW and claims.mass > 0
        ]
        for ending, policies in self.fixed:
            pmf = counted_pmf(ClaimCount.of(policies.number, policies.probability), 1.0)
            parts.append(Part(ending, policies, pmf=pmf))
        return parts

    @cached_property
    def chain(self) -> Chain:
        pmfs = [pmf / pmf.sum() for pmf in self.pmfs]
        own = [*pmfs, *(part.pmf for part in self.parts if part.pmf is not None)]
        reached = min(sum(float(pmf[1:].sum()) for pmf in own), 1.0)
        bands = {i: self.layout.bands[i] for part in self.parts for i in _bands(part.ending)}
        return chain_of(self.parts, pmfs, bands, self.unlikely * reached, self._may_skip)

    def past_the_cuts(self, part: Part) -> Measure | Policies:
        """What the part's claims add to x and the axes once every band is full."""
        slopes = np.array([band.last_slopes for band in self.layout.bands])
        band, offsets, shift, _ = part.ending
        constant = offsets @ slopes if offsets else np.zeros(1 + self.layout.axes)
        if band is None:
            return part.claims.mapped(constant, np.eye(constant.size))
        return part.claims.mapped(constant + shift, slopes[band : band + 1])

    def _may_skip(self, part: Part) -> bool:
        """A list of atoms must count every claim that adds to it."""
        if self.listed is None:
            return True
        claims = self.past_the_cuts(part)
        if isinstance(claims, Policies):
            return not claims.values[:, self.listed].any()
        return claims.fixed_on(self.listed).mass <= claims.zero_on(self.listed).mass


class Scenario(NamedTuple):
    """Independent towers, each with its sources' counts and the most that each has counted.

    `fixed` amounts and `others` reach no band.
    """

    weight: float
    towers: list[tuple[Tower, list[tuple[Frequency, int]]]]
    fixed: list[Policies]
    others: list[Aggregate]


class Towers:
    """The view's total is a sum over independent `groups`, each a mixture of scenarios.

    With `listed`, claims below the bands are kept only if they are zero on those coordinates. If
    the chain `counts_atoms`, so are those that are atomic there. A tower has at most `pools`
    sources for portfolios' classes, if that is given. Years in which a source has more than
    `most_claims` counted may be left out. May raise TooMuchWork.
    """

    def __init__(
        self, layout: Layout, aggregate: Aggregate, listed: slice | None = None,
        counts_atoms: bool = False, unlikely: float = UNLIKELY, pools: int | None = None,
        most_claims: int | None = None,
    ) -> None:  # fmt: skip
        self.counts_atoms, self.unlikely, self.pools = counts_atoms, unlikely, pools
        self.layout, self.aggregate, self.listed = layout, aggregate, listed
        self.most_claims = most_claims
        self._towers: dict[Any, Tower] = {}
        nodes = [list(self._scenarios(node)) for node in _independent(aggregate)]
        linked = _connected(nodes, lambda node: _reached(x for _, own in node for x in own))
        groups = [list(_combined(group)) for group in linked]
        reached = [_reached(leaf for _, own in group for leaf in own) for group in groups]
        # A band adds its value at zero even where no claim reaches it.
        groups.append([(1.0, [])])
        reached.append(set(range(len(layout.bands))).difference(*reached))
        self.groups = [
            [self._scenario(w, [*own, *self._at_zero(bands - _reached(own))]) for w, own in group]
            for group, bands in zip(groups, reached, strict=True)
        ]
        self.towers = list(self._towers.values())
        self.steps = [step for tower in self.towers for step in tower.chain.steps]

    @property
    def kernels(self) -> int:
        return sum(len(step.kernels) for step in self.steps)

    @property
    def transitions(self) -> int:
        return sum(kernel.factors.size for step in self.steps for kernel in step.kernels)

    @property
    def has_others(self) -> bool:
        return any(scenario.others for group in self.groups for scenario in group)

    @cached_property
    def has_density(self) -> bool:
        laws = (law for _, law in self.aggregate.claims if isinstance(law, DividedPayment))
        return any(own.stretches for law in laws for own in law.parts.values())

    @cached_property
    def plain_claims(self) -> float:
        """The expected number that add to x alone."""

        def plain(below: Measure) -> float:
            return below.zero_on(slice(1, None)).mass - below.zero_on(slice(None)).mass

        laws = (own for own in self.aggregate.claims if isinstance(own.law, DividedPayment))
        rows = (
            (scenario.weight, own.where(~nonzero(own.values[:, 1:]) & (own.values[:, 0] > 0)))
            for group in self.groups for scenario in group for own in scenario.fixed
        )  # fmt: skip
        fixed = sum(weight * float(own.number @ own.probability) for weight, own in rows)
        return fixed + sum(expected * plain(parts_of(law)[BELOW]) for expected, law in laws)

    def below(self, law: Law) -> Measure:
        """The part of a law of `others` that is kept."""
        return parts_of(law)[BELOW].zero_on(self.listed or slice(0))

    def _at_zero(self, bands: set[int]) -> list[_Leaf]:
        values = np.zeros((1, 1 + self.layout.axes))
        values[0, 0] = sum(self.layout.bands[band].functions[0].values[0] for band in bands)
        return [_Fixed(BELOW, Policies(np.ones(1), np.ones(1), values))] if values.any() else []

    def _scenarios(self, node: Aggregate) -> Iterator[tuple[float, list[_Leaf]]]:
        match node:
            case Mixed(weights, parts):
                for weight, part in zip(weights.tolist(), parts, strict=True):
                    if weight > UNLIKELY:
                        yield from ((weight * own, x) for own, x in self._scenarios(part))
            case Independent(parts):
                yield from _combined([list(self._scenarios(part)) for part in parts])
            case Compound(count):
                total = sum(expected for expected, _ in node.claims)
                laws = tuple((expected / total, law) for expected, law in node.claims if expected)
                yield 1.0, [_Source(count, laws)] if laws else []
            case Individual(groups=groups):
                sources = (_Source(count, ((1.0, law),)) for count, law in groups)
                yield 1.0, [*sources, *_fixed_of(node)]
            case _:
                if _reached([node]):
                    raise TooMuchWork
                yield 1.0, [node]

    def _scenario(self, weight: float, leaves: list[_Leaf]) -> Scenario:
        scenario = Scenario(weight, [], [], [x for x in leaves if isinstance(x, Aggregate)])
        rest = [leaf for leaf in leaves if not isinstance(leaf, Aggregate)]
        for group in _connected(rest, lambda leaf: _reached([leaf])):
            sources = _merged([leaf for leaf in group if isinstance(leaf, _Source)])
            sources = _pooled(sources, self.pools) if self.pools else sources
            fixed: dict[Ending, list[Policies]] = {}
            for ending, policies in (leaf for leaf in group if isinstance(leaf, _Fixed)):
                if ending == BELOW and self.listed is not None:
                    counted = nonzero(policies.values[:, self.listed])
                    if counted.any() and self.counts_atoms:
                        fixed[LISTED] = [policies.where(counted)]
                    else:
                        none = policies.number[counted] @ np.log1p(-policies.probability[counted])
                        scenario = scenario._replace(weight=scenario.weight * math.exp(none))
                    policies = policies.where(~counted)
                (scenario.fixed if ending == BELOW else fixed.setdefault(ending, [])).append(
                    policies
                )
            if sources or fixed:
                tower = self._tower(sources, fixed)
                counts = []
                for index, (count, _) in enumerate(sources):
                    reach = tower.reach(index)
                    pmf = counted_pmf(count, reach, self.most_claims) if reach else np.ones(1)
                    pairs = zip_longest(tower.pmfs[index], weight * pmf, fillvalue=0.0)
                    tower.pmfs[index] = np.array(list(map(sum, pairs)))
                    counts.append((count, pmf.size))
                scenario.towers.append((tower, counts))
        return scenario

    def _tower(self, sources: list[_Source], fixed: dict[Ending, list[Policies]]) -> Tower:
        # Under a count factor the weights differ by rounding alone, and must give one key.
        laws = tuple(tuple((f"{w:.11g}", id(law)) for w, law in own.laws) for own in sources)
        key = laws, len(self._towers) if fixed else None
        if key not in self._towers:
            self._towers[key] = Tower(
                self.layout, [self._parts(source) for source in sources],
                [_Fixed(ending, Policies.joined(own)) for ending, own in fixed.items()],
                [np.zeros(1) for _ in sources], self.unlikely, self.listed,
            )  # fmt: skip
        return self._towers[key]

    def _parts(self, source: _Source) -> Parts:
        endings = dict.fromkeys(ending for _, law in source.laws for ending in parts_of(law))
        parts = {
            ending: Measure.joined(
                (share, parts_of(law)[ending]) for share, law in source.laws
                if ending in parts_of(law)
            )
            for ending in endings
        }  # fmt: skip
        if self.listed is not None:
            atomic = parts[BELOW].fixed_on(self.listed)
            parts[BELOW] = atomic.zero_on(self.listed)
        if self.listed is not None and self.counts_atoms:
            parts[LISTED] = atomic.where(
                nonzero(atomic.values[:, self.listed]),
                (own for own in atomic.stretches if own.start[self.listed].any()),
            )
        return parts


def _independent(aggregate: Aggregate) -> Iterator[Aggregate]:
    if isinstance(aggregate, Independent):
        yield from (node for part in aggregate.parts for node in _independent(part))
    else:
        yield aggregate


def _combined(
    independent: Sequence[Sequence[tuple[float, list[_Leaf]]]],
) -> Iterator[tuple[float, list[_Leaf]]]:
    if math.prod(map(len, independent)) > MOST_SCENARIOS:
        raise TooMuchWork
    for choice in product(*independent):
        if (weight := math.prod(weight for weight, _ in choice)) > UNLIKELY:
            yield weight, [leaf for _, leaves in choice for leaf in leaves]


def _fixed_of(portfolio: Individual) -> Iterator[_Fixed]:
    assert portfolio.rows is not None
    part, number, probability, payments, insured = portfolio.rows
    insured = insured if part.uses_sum_insured else np.zeros_like(payments)
    for value in np.unique(insured):
        division, own = cast(_Dividing, part).division(value), insured == value
        rows = division.of_policies(number[own].astype(np.float64), probability[own], payments[own])
        yield from map(_Fixed._make, rows)


def _bands(ending: Ending) -> set[int]:
    passed = {band for band, offset in enumerate(ending.offsets) if offset}
    return passed if ending.band is None else {ending.band, *passed}


def _reached(leaves: Iterable[_Leaf]) -> set[int]:
    endings: set[Ending] = set()
    for leaf in leaves:
        if isinstance(leaf, _Fixed):
            endings.add(leaf.ending)
        else:
            laws = leaf.laws if isinstance(leaf, _Source) else leaf.claims
            endings.update(ending for _, law in laws for ending in parts_of(law))
    return {band for ending in endings for band in _bands(ending)}


def _connected(items: Iterable[Item], bands_of: Callable[[Item], set[int]]) -> list[list[Item]]:
    """The sets of items that bands link."""
    groups: list[tuple[set[int], list[Item]]] = []
    for item in items:
        bands = bands_of(item)
        linked = [group for group in groups if group[0] & bands]
        groups = [group for group in groups if not group[0] & bands]
        members = [member for _, own in linked for member in own]
        groups.append((bands.union(*(own for own, _ in linked)), [*members, item]))
    return [members for _, members in groups]


def _merged(sources: list[_Source]) -> list[_Source]:
    def rate(source: _Source) -> float:
        return (
            (source.frequency.poisson_rate or 0.0) if isinstance(source.frequency, Count) else 0.0
        )

    total = sum(map(rate, sources))
    if not total:
        return sources
    laws = tuple((rate(x) / total * w, law) for x in sources if rate(x) for w, law in x.laws)
    return [_Source(Poisson(mean=total), laws), *(own for own in sources if not rate(own))]


def _pooled(sources: list[_Source], pools: int) -> list[_Source]:
    classes = [Group(count, laws[0][1]) for count, laws in sources if isinstance(count, ClaimCount)]
    if len(classes) <= pools:
        return sources
    result = [own for own in sources if not isinstance(own.frequency, ClaimCount)]
    for members, number, shares in pools_of(classes, [pools])[0]:
        laws = (classes[index].law for index in members)
        result.append(_Source(number, tuple(zip(shares.tolist(), laws, strict=True))))
    return result
