"""A sum of fixed amounts under a continuous size factor.

Given the factor the law is all steps, which move with it, so no rule converges fast. The likeliest
years are therefore listed and inverted exactly, and only the light steps of the others are left to
a rule. The listed years are subtracted under the same rule, so the choice of them costs no bias.
"""

import math
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from simval.exact.accuracy import (
    ENVELOPE,
    IRREDUCIBLE,
    PROMISED_TO,
    allowed_in_chord,
    allowed_in_mixture,
)
from simval.exact.aggregate.base import Aggregate
from simval.exact.aggregate.builder import AggregateBuilder
from simval.exact.aggregate.scenarios import QuadratureRule
from simval.exact.aggregate.tail_bounds import claim_cap, likely_range
from simval.exact.curves.info import Method, SolveInfo
from simval.exact.curves.moments import Moments
from simval.exact.curves.tabulated import Beyond, Tabulated
from simval.exact.grids.spacing import common_unit
from simval.exact.parameter_risk.inversion import InvertedYears
from simval.exact.parameter_risk.listed_years import listed_years
from simval.exact.parameter_risk.scenario_mixture import ScenarioMixture, with_far_scenarios
from simval.exact.parameter_risk.unlisted_years import RATIO, Stretch, UnlistedYears
from simval.exact.parameter_risk.variable import SizeFactor
from simval.numerics.arrays import Array
from simval.numerics.atoms import Atoms
from simval.numerics.interpolation import bisected, cubic
from simval.numerics.polyline import Polyline
from simval.numerics.refinement import largest_nearby, refine

_FIRST_RULE, _FINEST_FIRST_STEP = QuadratureRule(0.4, 8.0, count_step=0.8), 0.025
# The first rule's step in the logarithm of the factor is at most this.
_WIDEST_STEP = 0.05
_MOST_STRETCHES, _MOST_NODES, _MOST_BENDS, _JUDGED = 14, 60_000, 300, 64
# Shares of the tolerance: for the chords of the result, and for the table of the factor's tail.
_CHORD_SHARE, _TABLE_SHARE = 1 / 8, 1 / 100
# Shares of P(S > 0): that left past the end, and the lower tail that has a constant error.
_LEFT, _LOWEST = 1e-13, 1e-2


class _Solved(NamedTuple):
    """A stretch on its finest level, with the masses above its amounts and their errors.

    `ripple` is how far the mixture under the second rule is from those.
    """

    stretch: Stretch
    above: Array
    errors: Array
    ripple: Array


def under_size_factor(
    builder: AggregateBuilder, factor: SizeFactor, tolerance: float, moments: Moments
) -> ScenarioMixture:
    """Every claim of the builder's lines is a fixed amount. `moments` are the model's."""
    return _Problem(builder, factor, tolerance).solved(moments)


class _Problem:
    def __init__(self, builder: AggregateBuilder, factor: SizeFactor, tolerance: float) -> None:
        self.builder, self.law, self.tolerance = builder, factor.law, tolerance
        self.rough = builder.aggregate(_FIRST_RULE)
        self.paying = self.rough.prob_positive
        self.top = likely_range(self.rough, _LEFT * self.paying)[1]
        # No filter suits an atom, so more years are listed where they can give one.
        least_share = tolerance / (1000 if self._has_limits else 3)
        self.years = listed_years(builder, factor, self.rough, self.top, least_share)
        ends = _FIRST_RULE.nodes(self.law)[0]
        self.listed = InvertedYears(self.years, self.law, ends, _TABLE_SHARE * tolerance)
        log_sd = float(np.diff(np.log(self.law.quantile([0.16, 0.84])))[0] / 2)
        rule = _FIRST_RULE
        while rule.step * log_sd > _WIDEST_STEP and rule.step > _FINEST_FIRST_STEP:
            rule = rule._replace(step=rule.step / 2)
        log_sd = min(log_sd, _WIDEST_STEP / rule.step)
        self.under = cache(self._under)
        self.unlisted = UnlistedYears(
            self.under,
            builder.scenarios,
            rule,
            log_sd,
            self._unit(),
            self.rough.paying_claims,
            claim_cap(self.rough, 0.75 * self.rough.paying_claims),
        )

    def solved(self, moments: Moments) -> ScenarioMixture:
        nodes, above, errors = self._table()
        info = SolveInfo(
            frozenset({Method.FFT}),
            f"{self.years.masses.size:,} years listed and inverted, and the rest filtered over "
            f"{self.builder.scenarios(self._finest):,.0f} scenarios",
            None, nodes.size, float(nodes[-1]), float(above[-1]), is_discretized=True,
        )  # fmt: skip
        listed, (aggregate, sampled) = self.listed.atoms, self.under(self._finest)
        at_zero = math.exp(aggregate.log_no_payment) - sampled.at(nodes[:1]) + listed.at(nodes[:1])
        masses = np.append(at_zero, listed.masses * (listed.values > 0))
        atoms = Atoms.merged(np.append(0.0, listed.values), masses)
        beyond = Beyond(_LEFT * self.paying + errors[-1], 0.0, _LEFT * self.paying * self.top)
        curve = Tabulated(
            self.rough, info, self.rough.support, atoms,
            remainder=Polyline(nodes, above - above[-1]), errors=Polyline(nodes, errors),
            beyond=with_far_scenarios(beyond, self.builder, moments, self._finest),
            unlisted=max(self._unlisted_mass(self._finest), 0.0) * self._has_limits,
            mean=moments.values.mean, refinement_error=Polyline(nodes, errors),
        )  # fmt: skip
        aggregate, sampled = self.under(self.unlisted.first_rule.finer())
        moving = sampled.above(nodes) - listed.above(nodes)
        gaps = np.abs(self.listed.above(nodes) - moving) + np.abs(np.diff(moving, append=0))
        ripples = self._joined([part.ripple for part in self._stretches], nodes)
        gaps = largest_nearby(gaps, 1) + errors + ripples
        return ScenarioMixture(curve, aggregate, Polyline(nodes, gaps))

    def _table(self) -> tuple[Array, Array, Array]:
        """Amounts from zero, the mass above each outside the atoms, and the error of P(S > x)."""
        listed, parts, rule = self.listed, self._stretches, self._finest
        amounts = np.exp(np.concatenate([part.stretch.logs[::8] for part in parts]))
        mass, lowest = self._unlisted_mass(rule), parts[0].above[0]

        def above(x: Array) -> Array:
            result = mass + (lowest - mass) * x / amounts[0]
            for part in parts:
                inside = x >= math.exp(part.stretch.logs[0])
                result[inside] = cubic(part.stretch.logs, part.above, np.log(x[inside]))
            return np.asarray(result + listed.above(x))

        def allowed(x: Array, found: Array) -> Array:
            found = found + listed.atoms.above(x)
            own = allowed_in_chord(found, 1 - found, self.paying, self.tolerance)
            return np.maximum(
                _CHORD_SHARE * own, self._joined([own.errors for own in parts], x) / 4
            )

        bends = np.argsort(-listed.chances, kind="stable")[:_MOST_BENDS]
        first = np.concatenate(
            [[0.0, self.top], amounts[:: 1 + amounts.size // 1000], listed.low[bends]]
        )
        nodes, found, chords = bisected(above, np.unique(first), allowed, _MOST_NODES)
        falling = np.minimum.accumulate(np.clip(found, 0.0, mass + listed.chances.sum()))
        errors = (
            self._joined([own.errors for own in parts], nodes) + chords + np.abs(falling - found)
        )
        errors += _TABLE_SHARE * self.tolerance * np.minimum(falling, 1 - falling)
        # The chance of no payment is a step function of the factor, so its error only halves.
        coarser = (rule._replace(step=k * rule.step) for k in (2, 4))
        at_zero = max(abs(mass - self._unlisted_mass(own)) / k for k, own in enumerate(coarser, 1))
        errors[: np.searchsorted(nodes, amounts[0]) + 1] += abs(mass - lowest) + at_zero
        return nodes, falling, errors

    def _joined(self, values: list[Array], x: Array) -> Array:
        logs = np.concatenate([part.stretch.logs for part in self._stretches])
        return np.interp(x, np.exp(logs), np.concatenate(values))

    @cached_property
    def _stretches(self) -> list[_Solved]:
        """In ascending order of amounts. They are computed from the highest down."""
        parts: list[_Solved] = []
        aliasing = _LEFT * self.paying
        for end in self.top / RATIO ** np.arange(_MOST_STRETCHES):
            levels = self.unlisted.levels(end, aliasing)
            refined = refine(((own[:2], own[1:]) for own in levels), self._compare)
            stretch, (above, errors, _) = refined.finest[1], refined.error
            second = refined.estimates[0][2]
            ripple = np.abs(np.interp(stretch.logs, second.logs, second.raw) - above)
            parts.append(
                _Solved(stretch, above, errors, 2 * largest_nearby(ripple, above.size // 64))
            )
            aliasing = max(2 * stretch.middle, 1e-7 * self.paying)
            at_zero = min(1 - self.paying, self.paying) * self.tolerance / 20
            if abs(self._unlisted_mass(stretch.rule) - above[0]) < max(
                at_zero, PROMISED_TO * self.paying
            ):
                break
        return parts[::-1]

    @cached_property
    def _finest(self) -> QuadratureRule:
        return min(part.stretch.rule for part in self._stretches)

    def _compare(
        self, earlier: tuple[Stretch, ...], later: tuple[Stretch, ...]
    ) -> tuple[tuple[Array, Array, Stretch], bool]:
        (first, coarse), fine = earlier, later[1]
        above, changes = self.unlisted.estimate(first, coarse, fine)
        # Heavy listed years leave a trace of the lattice, but the others' mass can only fall.
        most = ENVELOPE * abs(self._unlisted_mass(fine.rule))
        upper = np.minimum.accumulate(np.clip(above + ENVELOPE * (changes + fine.noise), 0, most))
        above = np.clip(above, 0.0, upper)
        changes = np.minimum(changes, upper)
        some = slice(None, None, max(above.size // _JUDGED, 1))
        x = np.exp(fine.logs[some])
        whole = above[some] + self.listed.above(x) + self.listed.atoms.above(x)
        density = np.abs(np.gradient(whole, fine.logs[some]))
        allowed = allowed_in_mixture(whole, 1 - whole, density, self.paying, self.tolerance)
        allowed[1 - whole < _LOWEST * self.paying] = _LOWEST * self.paying * self.tolerance
        # It drops at each atom, wherever that lies between the amounts that are judged.
        allowed = -largest_nearby(-allowed, int(self._has_limits))
        allowed = (1 - 2 * _CHORD_SHARE) * np.interp(fine.logs, fine.logs[some], allowed)
        met = changes <= np.maximum(allowed, IRREDUCIBLE * fine.noise)
        return (above, changes + fine.noise, coarse), bool(met.all())

    def _under(self, rule: QuadratureRule) -> tuple[Aggregate, Atoms]:
        values, weights = rule.nodes(self.law)
        masses = np.outer(self.years.masses, weights)
        listed = Atoms.merged(self.years.at_every(values).ravel(), masses.ravel())
        return self.builder.aggregate(rule), listed

    def _unlisted_mass(self, rule: QuadratureRule) -> float:
        """That above zero."""
        aggregate, listed = self.under(rule)
        return aggregate.prob_positive - float(listed.above(np.zeros(1))[0])

    def _unit(self) -> float:
        """A span on whose lattice the heaviest atoms lie."""
        values, masses = self.listed.atoms.values, self.listed.atoms.masses
        heaviest = values[values > 0][np.argsort(-masses[values > 0], kind="stable")]
        units = (common_unit(heaviest[:count], 4096) for count in (8, 2, 1) if heaviest.size)
        return next(filter(None, units), 1.0)

    @cached_property
    def _has_limits(self) -> bool:
        """Whether some claim pays the same in two scenarios, so that a year may give an atom."""
        amounts = np.sort(self.rough.atom_values)
        unscaled = any(line.size_factor is None for line in self.builder.lines)
        return unscaled or bool((np.diff(amounts[amounts > 0]) == 0).any())
