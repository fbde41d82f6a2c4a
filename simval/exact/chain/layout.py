"""Writing a view as x + outcome(y), where x and each axis y are sums over claims and bands.

A *band* is an annual sum that each claim fills in turn, as it does the layers of a tower, and which
adds a function of itself to x and y. The chain takes any number of them. An *axis* is any other
amount that annual terms see: the net under a stop loss, or one of two layers that overlap.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

import numpy as np

from simval.distributions.law import Law
from simval.distributions.mapped import mapped
from simval.errors import ModelError
from simval.exact.aggregate.builder import AggregateBuilder
from simval.exact.contracts.cessions import Share
from simval.exact.contracts.payoff import AnnualSum, Layer, Payoff, Term
from simval.exact.contracts.programme import Programme
from simval.numerics.arrays import Array
from simval.numerics.piecewise import IDENTITY, Piecewise, shared_knots

_MOST_SUMS_INSURED = 2000
_SAME_SLOPE = 1e-12

# A line, and the sum insured if the treaties' parts of its claims depend on that.
Policy = tuple[str, float]


class Band(NamedTuple):
    """What the band's sum adds to x and to each axis. All are linear from `cut` on."""

    functions: list[Piecewise]
    cut: float

    @property
    def last_slopes(self) -> Array:
        return np.array([function.slopes[-1] for function in self.functions])

    def reaching(self, amount: float) -> float:
        """A sum from which the band alone takes the view past this amount, or else infinity."""
        function, *of_axes = self.functions
        if of_axes or not function.is_rising or math.isinf(amount):
            return math.inf
        return float(function.preimage(np.array([amount]))[0]) or math.inf


class _Unsuitable(Exception):
    """This annual sum cannot be a band."""

    def __init__(self, band: Payoff) -> None:
        self.band = band


def layout_of(
    programme: Programme, payoff: Payoff, bands: Sequence[Payoff] | None = None
) -> "Layout":
    """With as many of these annual sums for bands as can be; by default, of all that it has."""
    sums = (_unit(own) for own in payoff.arguments() if not own.layers)
    kept = list(dict.fromkeys(sums if bands is None else bands))
    while True:
        try:
            return Layout(programme, payoff, kept)
        except _Unsuitable as fault:
            kept.remove(fault.band)


def layouts(layout: "Layout") -> Iterator["Layout"]:
    """This one, then each with the band that most claims reach made an axis."""
    yield layout
    programme, sums = layout.programme, layout.band_sums
    totals = (AggregateBuilder(programme.model, programme.shares(own.sums)) for own in sums)
    claims = dict(zip(sums, (own.at_first_rule.paying_claims for own in totals), strict=True))
    while layout.bands:
        rarer = sorted(layout.band_sums, key=claims.__getitem__)[:-1]
        yield (layout := layout_of(programme, layout.payoff, rarer))


class Layout:
    """`parts[policy]` are the functions of a payment that go to x, the axes and the bands.

    The bands are in the chain's order: a claim that ends in one adds only constants, and only to
    later ones. With `as_divided`, a claim is divided just as its treaties divide it, which a
    lattice model needs.

    Each step of the construction moves some of one function into another, and leaves the view as
    it was. Bands come first, as they need the slopes that the treaties gave.
    """

    def __init__(
        self, programme: Programme, payoff: Payoff, bands: Sequence[Payoff],
        as_divided: bool = False,
    ) -> None:  # fmt: skip
        self.programme, self.payoff = programme, payoff
        self._band_of = {
            layer: band
            for form in (payoff, *payoff.arguments())
            for layer in form.layers
            for band in bands
            if _sees_only(layer, band)
        }
        forms, self.outcome = self._coordinates()
        self.axes = len(forms) - 1
        self.lines = {own.line for form in (payoff, *payoff.arguments()) for own in form.sums}
        self.parts = {policy: self._divided(policy, forms) for policy in self._policies()}
        filled = {policy: self._divided(policy, bands) for policy in self.parts}
        order = _top_down(bands, list(filled.values()))
        self.band_sums = [bands[index] for index in order]
        self.bands: list[Band] = []
        for index in order:
            self._add_band(bands[index], forms, {key: own[index] for key, own in filled.items()})
        self.cuts: list[float] = []
        for axis in range(1, len(forms)):
            if not as_divided:
                self._move_to_outcome(axis)
            self._cap(axis)
        self._lift()

    def outcome_at(self, amounts: Sequence[Array]) -> Array:
        """What the axes add to x."""
        return self.outcome.at({_axis(i): own for i, own in enumerate(amounts, start=1)})

    def outcome_along(self, axis: int) -> Piecewise:
        return self.outcome.along(_axis(axis))

    def steepest(self, axis: int) -> float:
        """The most that the outcome can change for a unit of one axis."""
        return max(map(abs, _slopes(self.outcome, _axis(axis))))

    @cached_property
    def is_rising(self) -> bool:
        """Whether rounding every amount one way moves the view that way."""
        forms = self.outcome, *self.outcome.arguments()
        axes = (form.along(_axis(i + 1)) for form in forms for i in range(self.axes))
        return all(f.is_rising for f in (*axes, *(f for b in self.bands for f in b.functions)))

    def direct(self, coordinate: int) -> AggregateBuilder:
        """What claims add to x (0) or an axis outside the bands. The whole is never less."""
        return self._weighted(self._weights(np.eye(1 + self.axes)[coordinate], 0.0))

    def at_steepest(self, coordinate: int) -> AggregateBuilder:
        """With `at_zero`, this is never less than x or that axis."""
        return self._weighted(self._weights(np.eye(1 + self.axes)[coordinate], 1.0))

    @cached_property
    def largest(self) -> AggregateBuilder:
        """With the payoff's constant, this is never less than the view."""
        return self._weighted(self.largest_weights)

    @property
    def largest_weights(self) -> tuple[float, ...]:
        """Those of a payment's parts in `largest`."""
        return self._weights(np.array([1.0, *map(self.steepest, range(1, 1 + self.axes))]), 1.0)

    def at_zero(self, coordinate: int) -> float:
        return sum(band.functions[coordinate].segments[0].value for band in self.bands)

    def policy(self, line: str, sum_insured: float) -> Policy:
        return line, sum_insured if self.programme.splits[line].uses_sum_insured else 0.0

    def _weights(self, of_coordinates: Array, of_bands: float) -> tuple[float, ...]:
        steepest = ([max(*f.slopes, 0.0) for f in band.functions] for band in self.bands)
        slopes = (of_bands * float(of_coordinates @ own) for own in steepest)
        return (*of_coordinates.tolist(), *slopes)

    def _weighted(self, weights: tuple[float, ...]) -> AggregateBuilder:
        parts = {line: _Weighted(self, line, weights) for line in self.lines}
        return AggregateBuilder(self.programme.model, parts)

    def _coordinates(self) -> tuple[list[Payoff], Payoff]:
        """x and the axes as payoffs of sums and bands, and the outcome as a payoff of the axes.

        Terms that every layer outside the bands sees in the same proportions form one axis.
        """
        arguments = list(dict.fromkeys(self._outer_arguments(self.payoff)))
        groups: dict[tuple[float, ...], dict[Term, float]] = {}
        for term in dict.fromkeys(term for form in arguments for term in self._inner(form)):
            column = np.array([dict(form.terms).get(term, 0.0) for form in arguments])
            size = float(column[np.flatnonzero(column)[0]])
            groups.setdefault(tuple((column / size).round(12)), {})[term] = size
        axes, firsts, taken = [], [], []
        top = self._inner(self.payoff)
        for group in groups.values():
            sums = [term for term in group if isinstance(term, AnnualSum)]
            if not sums:
                raise _Unsuitable(next(own for x, own in self._band_of.items() if x in group))
            axes.append(Payoff.of(*((size / group[sums[0]], t) for t, size in group.items())))
            firsts.append(sums[0])
            taken.append(min(top.get(term, 0.0) * group[sums[0]] / group[term] for term in sums))

        def rewritten(form: Payoff, weights: Sequence[float]) -> Payoff:
            layers = (
                (weight, layer._replace(argument=of_axes(layer.argument)))
                for layer, weight in form.layers.items()
                if layer not in self._band_of
            )
            own = Payoff.of(*((w, _axis(i)) for i, w in enumerate(weights, start=1)), *layers)
            return Payoff(own.terms, form.constant)

        def of_axes(form: Payoff) -> Payoff:
            return rewritten(form, [form.sums.get(first, 0.0) for first in firsts])

        linear = Payoff.of(
            *((weight, term) for term, weight in top.items()),
            *((-weight, axis) for weight, axis in zip(taken, axes, strict=True)),
        )
        return [linear, *axes], rewritten(self.payoff, taken)

    def _inner(self, form: Payoff) -> dict[Term, float]:
        return {t: w for t, w in form.terms if isinstance(t, AnnualSum) or t in self._band_of}

    def _outer_arguments(self, form: Payoff) -> Iterator[Payoff]:
        for layer in form.layers:
            if layer not in self._band_of:
                yield layer.argument
                yield from self._outer_arguments(layer.argument)

    def _policies(self) -> list[Policy]:
        lines = (line for line in self.programme.model.lines if line.name in self.lines)
        policies = [
            (line.name, insured)
            for line in lines
            for insured in (
                np.unique(line.sums_insured).tolist()
                if self.programme.splits[line.name].uses_sum_insured
                else [0.0]
            )
        ]
        if len(policies) > _MOST_SUMS_INSURED:
            raise ModelError(
                f"portfolio: its surplus treaty meets annual terms on {len(policies):,} sums "
                f"insured, and the exact side takes {_MOST_SUMS_INSURED:,}; round them into "
                "bands, which changes what those policies cede, or only simulate"
            )
        return policies

    def _divided(self, policy: Policy, forms: Sequence[Payoff]) -> list[Piecewise]:
        line, insured = policy
        weights = ({s.treaty: w for s, w in form.sums.items() if s.line == line} for form in forms)
        return [Share(self.programme.splits[line], own).function(insured) for own in weights]

    def _add_band(
        self, band: Payoff, forms: Sequence[Payoff], filled: Mapping[Policy, Piecewise]
    ) -> None:
        """What moves in step with the band joins its functions. Claims are capped at its cut."""
        functions = [
            Payoff.of(
                *((w, layer) for layer, w in form.layers.items() if self._band_of[layer] == band)
            ).along(band.terms[0][0])
            for form in forms
        ]
        cut = float(max(function.knots[-1] for function in functions))
        for index, function in enumerate(functions):
            ratios = np.concatenate([
                _ratios(parts[index], filled[key].layered(0.0, cut))
                for key, parts in self.parts.items()
            ])  # fmt: skip
            ratio = float(ratios.max(initial=0.0))
            if (np.abs(ratios - ratio) > _SAME_SLOPE).any():
                raise _Unsuitable(band)
            for key, parts in self.parts.items():
                inside, excess = filled[key].layered(0.0, cut), filled[key].layered(cut, math.inf)
                parts[index] = Piecewise.combined(
                    [(1.0, parts[index]), (-ratio, inside), (function.slopes[-1], excess)]
                )
                if _least(parts[index]) < 0:
                    raise _Unsuitable(band)
            functions[index] = Piecewise.combined([(1.0, function), (ratio, IDENTITY)])
            if _least(functions[index]) < (0 if index else -1e300):
                raise _Unsuitable(band)
        for key, parts in self.parts.items():
            parts.append(filled[key].layered(0.0, cut))
        self.bands.append(Band(functions, cut))

    def _move_to_outcome(self, axis: int) -> None:
        """Take from x the multiple of the axis that it always holds, as a quota share's part.

        Otherwise the joint law would lie along a diagonal, which no grid resolves well.
        """
        rows = [*self.parts.values(), *(band.functions for band in self.bands)]
        ratios = np.concatenate([_ratios(row[0], row[axis]) for row in rows])
        if ratios.size and (ratio := float(ratios.min())) > 0:
            for row in rows:
                row[0] = Piecewise.combined([(1.0, row[0]), (-ratio, row[axis])])
            self.outcome = Payoff.of((1.0, self.outcome), (ratio, _axis(axis)))

    def _cap(self, axis: int) -> None:
        """Past the last bend the outcome is linear in the axis, so a claim's excess can go to x."""
        layers = (x for form in (self.outcome, *self.outcome.arguments()) for x in form.layers)
        cut = max(x.argument.along(_axis(axis)).layered(*x[1:]).knots[-1] for x in layers)
        slope = float(self.outcome_along(axis).slopes[-1])
        self.cuts.append(cut)
        for parts in self.parts.values():
            excess = parts[axis].layered(cut, math.inf)
            parts[0] = Piecewise.combined([(1.0, parts[0]), (slope, excess)])
            parts[axis] = parts[axis].layered(0.0, cut)

    def _lift(self) -> None:
        """Reinstatement premiums can make a band's part negative, and the lattice starts at 0."""
        lifts = [max(-_least(band.functions[0]), 0.0) for band in self.bands]
        for (functions, _), lift in zip(self.bands, lifts, strict=True):
            constant = Piecewise.linear(0.0, lift)
            functions[0] = Piecewise.combined([(1.0, functions[0]), (1.0, constant)])
        self.outcome = Payoff(self.outcome.terms, self.outcome.constant - sum(lifts))


def _axis(number: int) -> AnnualSum:
    return AnnualSum("", str(number))


def _unit(form: Payoff) -> Payoff:
    """The multiple whose first weight is one."""
    return Payoff(tuple((term, float(f"{w / form.terms[0][1]:.15g}")) for term, w in form.terms))


def _sees_only(layer: Layer, band: Payoff) -> bool:
    forms = layer.argument, *layer.argument.arguments()
    return all(_unit(Payoff(tuple(form.sums.items()))) == band for form in forms if form.sums)


def _least(function: Piecewise) -> float:
    return float(function.values.min()) if function.slopes[-1] >= 0 else -math.inf


def _middles(functions: Sequence[Piecewise]) -> Array:
    """An amount inside each stretch on which all the functions are linear."""
    knots = shared_knots(functions)
    return np.append((knots[:-1] + knots[1:]) / 2, 2 * knots[-1] + 1)


def _ratios(function: Piecewise, moving: Piecewise) -> Array:
    """The function's slope over the other's, wherever that one moves."""
    middles = _middles([function, moving])
    slopes = moving.slope_at(middles)
    return np.asarray(function.slope_at(middles)[slopes != 0] / slopes[slopes != 0])


def _top_down(bands: Sequence[Payoff], filled: Sequence[Sequence[Piecewise]]) -> list[int]:
    """An order in which each band comes before those that its claims have passed."""
    above: dict[int, set[int]] = {index: set() for index in range(len(bands))}
    for functions in filled if bands else ():
        middles = _middles(functions)
        moving = np.array([f.slope_at(middles) != 0 for f in functions])
        passed = np.array([f(middles) != 0 for f in functions]) & ~moving
        if (overlapping := moving[:, moving.sum(axis=0) > 1].any(axis=1)).any():
            raise _Unsuitable(bands[int(np.argmax(overlapping * moving.sum(axis=1)))])
        for upper, lower in zip(*np.nonzero(moving @ passed.T), strict=True):
            above[int(lower)] |= {int(upper)} - {int(lower)}
    try:
        return list(TopologicalSorter(above).static_order())
    except CycleError as cycle:
        raise _Unsuitable(bands[cycle.args[1][0]]) from None


def _slopes(form: Payoff, term: AnnualSum) -> tuple[float, float]:
    """Limits on the payoff's slope in one term, whatever the others are."""
    least = most = form.sums.get(term, 0.0)
    for layer, weight in form.layers.items():
        ends = [0.0, *(weight * slope for slope in _slopes(layer.argument, term))]
        least, most = least + min(ends), most + max(ends)
    return least, most


@dataclass(frozen=True, eq=False)
class _Weighted:
    """The ClaimPart that is a weighted sum of a payment's parts."""

    layout: Layout
    line: str
    weights: tuple[float, ...]

    @property
    def uses_sum_insured(self) -> bool:
        return self.layout.programme.splits[self.line].uses_sum_insured

    def of_law(self, payment: Law, sum_insured: float) -> Law:
        return mapped(payment, self._function(sum_insured))

    def of_amounts(self, payments: Array, sums_insured: Array) -> Array:
        insured = sums_insured if self.uses_sum_insured else np.zeros_like(payments)
        result = np.empty_like(payments)
        for value in np.unique(insured):
            result[insured == value] = self._function(value)(payments[insured == value])
        return result

    def _function(self, sum_insured: float) -> Piecewise:
        parts = self.layout.parts[self.layout.policy(self.line, sum_insured)]
        return Piecewise.combined(zip(self.weights, parts, strict=True))
