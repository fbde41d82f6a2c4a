"""A joint view at one level of detail: its lattices, and the Curve that they give."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from simval.distributions.law import Law
from simval.distributions.mapped import Mapped
from simval.distributions.sizes import Uniform
from simval.exact.book import Book
from simval.exact.curve import Curve, Route
from simval.exact.few_claims import FewClaims, pruned
from simval.exact.joint.axis import ATOMS, Axis
from simval.exact.joint.block import Block
from simval.exact.joint.components import Choice, Components, Outcome
from simval.exact.joint.counted import Counted
from simval.exact.joint.layout import Coordinates, Layout
from simval.exact.joint.outcomes import Outcomes
from simval.exact.joint.pieces import Pieces, pieces_of
from simval.exact.joint.spectrum import Spectrum
from simval.exact.joint.unbased import NODES, curve_law, outcome_law, summed
from simval.exact.ladder import Ladder
from simval.exact.reach import anchor, likely_range, most_claims
from simval.exact.reinsurance.broken import Broken
from simval.exact.reinsurance.expression import Expression
from simval.exact.scenarios import Rule
from simval.exact.spacing import common_unit, on_lattice
from simval.exact.subject import Subject, unlisted_atoms
from simval.exact.tabulated import Tabulated
from simval.exact.total import Total
from simval.exact.transform import LOG_NEGLIGIBLE, Frequencies, Survival
from simval.numerics.arrays import Array
from simval.numerics.atoms import Atoms
from simval.numerics.piecewise import IDENTITY
from simval.numerics.polyline import Polyline

# The chance that an axis passes its last point and wraps around.
WRAPPED = 1e-12
# With more axes the points are too few for such a depth to matter.
_WRAPPED_BY_AXES = {1: WRAPPED, 2: 1e-10}
# The modulus that a smooth axis's transform may have past its lattice, with one axis and more.
_ROUGH_BY_AXES = (1e-12, 3e-6)
MOST_POINTS = 1 << 21
# In the lower tail, the tolerance applies to no smaller probability than this.
LOWER_FLOOR = 0.01
_EXACT_WRAPPED = 1e-16
_MOST_LATTICE_WORK = 1.5e8
_MOST_ATOM_WORK = 2e7
_MOST_SUMS = 1 << 23
_MOST_BASE_POINTS = 1 << 14
_ROUNDING = 1e-13
# For one point with no base, beside one point at one of a base's frequencies.
_UNBASED_WORK = 8
# Roughly the relative error that several axes leave, times the square of their points.
_AXES_ERROR = 20.0


class Simpler(NamedTuple):
    """The view less its layers on several axes, which it equals in most years; and its law."""

    expression: Expression
    curve: Curve


class _Marking:
    """A ClaimPart that notes how each payment is divided, and stands a fresh law in for it."""

    def __init__(
        self, coordinates: Coordinates, found: dict[int, tuple[Law, Law, list[Broken]]]
    ) -> None:
        self.coordinates, self.found = coordinates, found
        self.uses_sum_insured = coordinates.uses_sum_insured

    def of_amounts(self, payments: Array, sums_insured: Array) -> Array:
        return payments

    def of_law(self, payment: Law, sum_insured: float) -> Law:
        marker = Mapped.of(payment, IDENTITY)
        self.found[id(marker)] = marker, payment, self.coordinates.functions(sum_insured)
        return marker


class Problem:
    """`totals` are the base and each axis on its own."""

    def __init__(self, layout: Layout, rule: Rule) -> None:
        self.layout, model = layout, layout.programme.model
        self._found: dict[int, tuple[Law, Law, list[Broken]]] = {}
        self._spectra: dict[int, Spectrum] = {}
        parts = {line: _Marking(own, self._found) for line, own in layout.only(0).items()}
        self.joint = Book(model, parts, by_law=True).total(rule)
        self.totals = [Book(model, layout.only(i)).total(rule) for i in range(len(layout.axes) + 1)]
        self.base = self.totals[0]
        self.has_base = self.base.paying > 0
        # `slip` grows by the atoms of any axis that is treated as smooth.
        self.slip = self.wrapped = _WRAPPED_BY_AXES.get(len(layout.axes), 1e-7)

    def spectrum(
        self, choices: list[Choice], cells: int, side: int = 0, span: float = 0.0
    ) -> Spectrum:
        """With a `side`, outcomes are rounded that way to multiples of `span`."""
        steps = [self.layout.steepest(i) * c.whole.span for i, c in enumerate(choices) if c.whole]
        outcome: Callable[..., Array] = self.layout.outcome
        if side:
            rounded = np.ceil if side > 0 else np.floor

            def outcome(amounts: list[Array]) -> Array:
                return np.asarray(span * rounded(self.layout.outcome(amounts) / span - side * 1e-9))

        outcomes = Outcomes(outcome, Components(choices), max(steps, default=0.0) or 1.0)
        return Spectrum(self.joint, self._pieces(cells, side), outcomes)

    def _pieces(self, cells: int, side: int = 0) -> dict[int, Pieces]:
        return {
            id(law): pieces_of(*self._found[id(law)][1:], cells, side)
            for _, law in self.joint.claims
        }

    def on_lattices(self, span: float | None = None, rule: str = ATOMS) -> Tabulated | None:
        """The exact answer if amounts share small lattices; with a span, the lattice model's."""
        axes = [
            _own_lattice(t) if span is None else _given_lattice(t, span, rule) for t in self.totals
        ]
        base, *others = [axis for axis in axes if axis is not None] or [Axis.only_zero()]
        points = math.prod(axis.size for axis in others)
        if None in axes or points > MOST_POINTS or points * base.size > 2 * _MOST_LATTICE_WORK:
            return None
        spectrum = self.spectrum([Choice(axis, None) for axis in others], 256)
        if span is None and not all(own.genuine.all() for own in spectrum.pieces.values()):
            return None
        whole = _lattice_of_sum(base, spectrum.outcomes.values)
        if whole is not None and base.size * spectrum.outcomes.values.size > _MOST_SUMS // 8:
            base, solve = whole, spectrum.sum_atoms
        elif base.size * spectrum.outcomes.values.size <= _MOST_SUMS:
            solve = spectrum.atoms
        else:
            return None
        if spectrum.weight * points * base.size / 2 > _MOST_LATTICE_WORK:
            return None
        atoms = solve(base)
        shape = " x ".join(f"{axis.size:,}" for axis in (base, *others) if axis.size > 1)
        whose = "the claims' own lattices" if span is None else f"lattices of span {span:g}"
        route = Route(
            "joint fft", f"on {whose}, with {shape or 1} points", span, points * base.size
        )
        return self._exactly(route, atoms, self.support() if span is None else (0.0, math.inf))

    def by_counts(self, most_points: int) -> Tabulated | None:
        """The exact answer if claims have few different amounts, and are few."""
        if not self.joint.claims:
            nothing = Atoms(np.array([self.layout.expression.constant]), np.ones(1))
            return self._exactly(
                Route("enumeration", "nothing is ever paid"), nothing, self.support()
            )
        counted = self._counted
        if counted is None or counted.points * max(len(self.joint.claims) / 8, 1) > most_points:
            return None
        described = f"on the numbers of claims of {len(counted.shape)} different amounts"
        route = Route("joint fft", described, None, counted.points)
        return self._exactly(route, counted.atoms(self.layout.outcome), self.support())

    @cached_property
    def _counted(self) -> Counted | None:
        divided = {id(law): self._found[id(law)][1:] for _, law in self.joint.claims}
        return Counted.of(self.joint, divided)

    def _exactly(self, route: Route, atoms: Atoms, support: tuple[float, float]) -> Tabulated:
        error = _ROUNDING + abs(1 - atoms.total)
        errors = Polyline(np.array([0.0, 2 * atoms.values[-1] + 1e-300]), np.full(2, error))
        return Tabulated(self.base, route, support, atoms, errors=errors)

    def choices(self, points: int) -> list[Choice]:
        """Lattices of about this many points for each axis."""
        choices: list[Choice] = []
        for total, axis in zip(self.totals[1:], self.layout.axes, strict=True):
            own = _own_lattice(total, WRAPPED)
            if own is not None and own.size <= points and self._listed(len(choices) + 1):
                choices.append(Choice(own, None))
                continue
            (low, high), unit = range_of(total, self.wrapped), anchor(total)
            bends = self.layout.expression.along(axis.flow).knots
            span = _span_for(high - low or unit, points, unit, bends[(bends > 0) & (bends < high)])
            whole = Axis.over(low, high, span, "leaning", 3)
            atomic, rough = unlisted_atoms(total, 0.0), _ROUGH_BY_AXES[len(self.totals) > 2]
            sharpened = whole.sharpened(total, rough) if atomic < rough else whole
            if atomic <= _EXACT_WRAPPED or sharpened.finer > 1:
                choices.append(Choice(None, sharpened))
                self.slip = max(self.slip, self.wrapped + atomic)
            elif unit >= span and on_lattice(np.array([unit]), span)[0]:
                choices.append(Choice(Axis.over(low, high, unit, ATOMS), whole))
            else:
                choices.append(Choice(Axis.only_zero(), whole))
        return choices

    def spectrum_of(self, points: int) -> Spectrum:
        if points not in self._spectra:
            cells = min(max(points // 4, 8), 128)
            self._spectra[points] = self.spectrum(self.choices(points), cells)
        return self._spectra[points]

    @property
    def _work(self) -> float:
        return sum(spectrum.work for spectrum in self._spectra.values())

    def approximated(
        self,
        points: int,
        tolerance: float,
        focus: float | None = None,
        simpler: Simpler | None = None,
    ) -> tuple[Tabulated, float]:
        """The Curve with axes of about this many points, and the work that it took."""
        choices, before = self.choices(points), self._work
        sizes = " x ".join(f"{(c.whole or c.atoms or Axis.only_zero()).size:,}" for c in choices)
        if not self.has_base:
            curve = self._unbased(choices, f"on {sizes} points", simpler)
            return curve, _UNBASED_WORK * curve.route.points * (1 + len(self.joint.claims) / 20)
        most = _MOST_BASE_POINTS
        if self.base.log_no_payment >= LOG_NEGLIGIBLE and len(choices) > 1:
            # Every frequency counts, so the base is solved no better than the axes can be.
            tolerance, most = max(tolerance, _AXES_ERROR / points**2), min(8 * points, most)
        curve = Ladder(_JointSubject(self, points, focus), tolerance, most).solved()
        route = curve.route
        described = f"{route.description}, times {sizes} points for the annual terms"
        return replace(curve, route=route._replace(description=described)), self._work - before

    def _unbased(self, choices: list[Choice], described: str, simpler: Simpler | None) -> Tabulated:
        """A simpler view that is known better takes the place of its own image on these axes."""
        components, pieces = Components(choices), self._pieces(128)
        blocks = (Block(self.joint, pieces, axes) for axes in components.axes)
        masses = [own[0].real for own in components.separated([b.without_base() for b in blocks])]
        # Every lattice ends where its axis is negligible.
        lattices = [choice.whole or choice.atoms or Axis.only_zero() for choice in choices]
        ends = [axis.amounts.max() + min(axis.span, axis.amounts.max()) for axis in lattices]
        top = self.layout.outcome(np.ix_(*(np.linspace(0, end, 17) for end in ends))).max()
        support = self.support()
        nodes = np.linspace(0, min(top * (1.01 if self.layout.rising else 1.5), support[1]), NODES)
        outcomes: list[Outcome] = [self.layout.outcome]
        known, errors = [], np.full(NODES, self.slip * len(choices))
        if simpler is not None:
            outcomes.append(partial(self.layout.outcome, expression=simpler.expression))
            known, errors = [curve_law(simpler.curve, nodes)], errors + simpler.curve.error(nodes)
        parts = outcome_law(components, masses, outcomes, nodes) + known
        atoms, rest, changed = summed(parts, max(nodes[-1], components.reach))
        errors += changed + abs(1 - atoms.total - rest[0])
        route = Route("joint fft", described, float(nodes[1]), components.points, approximate=True)
        smooth, doubts = Polyline(nodes, rest), Polyline(nodes, errors)
        return Tabulated(self.base, route, support, atoms, (), smooth, doubts)

    def support(self) -> tuple[float, float]:
        if not self.layout.rising:
            return 0.0, math.inf
        ends = []
        for total, axis in zip(self.totals[1:], self.layout.axes, strict=True):
            low, high = total.support
            ends.append(
                np.array([low, min(high, axis.cut) if axis.slope == 0 else min(high, 1e300)])
            )
        least, greatest = np.broadcast_to(self.layout.outcome(ends), 2)
        greatest = math.inf if greatest > 1e280 else greatest
        return float(least + self.base.support[0]), float(greatest + self.base.support[1])

    def _listed(self, coordinate: int) -> bool:
        """Whether no piece's value on this coordinate only stands for a cell."""
        return all(
            pieces_of(*own[1:], 8).genuine[:, coordinate].all() for own in self._found.values()
        )


class _JointSubject(Subject):
    method = "joint fft"
    ripples = False

    def __init__(self, problem: Problem, points: int, focus: float | None) -> None:
        self.problem, self.points, spectrum = problem, points, problem.spectrum_of(points)
        self.far, self.spectrum, self.support = problem.base, spectrum, problem.support()
        atoms = spectrum.atoms(self._atom_lattice)
        self.few: FewClaims = pruned(atoms, [], complete=False)
        self.paying = 1 - float(atoms.at(np.zeros(1))[0])
        lattice = self._atom_lattice
        all_listed = all(
            on_lattice(law.atoms.values, lattice.span).all() if lattice.size > 1
            else not law.atoms.values.any()
            for _, law in self.far.claims
        )  # fmt: skip
        self.unlisted = 0.0 if all_listed else unlisted_atoms(self.far, atoms.total)
        # The axes' cells cannot follow the first payments on their own scale.
        self.lower_floor = max(1 - self.paying, LOWER_FLOOR)
        self.focus = focus
        if self.far.log_no_payment < LOG_NEGLIGIBLE:
            # Few frequencies count however fine the lattice is, so coarse ones save nothing.
            self.first_points = _MOST_BASE_POINTS

    @cached_property
    def _atom_lattice(self) -> Axis:
        """The lattice of the base's likeliest atoms, if they matter and it is small."""
        atoms = [law.atoms.values.max(initial=0.0) for _, law in self.far.claims]
        if max(atoms) == 0 or unlisted_atoms(self.far, 0.0) < _EXACT_WRAPPED:
            return Axis.only_zero()
        low, high = likely_range(self.far, _EXACT_WRAPPED)
        high = min(high, most_claims(self.far, _EXACT_WRAPPED) * max(atoms))
        axis = Axis.over(low, max(high, low), anchor(self.far), ATOMS)
        affordable = axis.size * self.spectrum.points * self.spectrum.weight <= 2 * _MOST_ATOM_WORK
        few_sums = axis.size * self.spectrum.outcomes.values.size <= _MOST_SUMS // 8
        return axis if affordable and few_sums else Axis.only_zero()

    def likely_range(self, chance: float) -> tuple[float, float]:
        low, high = likely_range(self.far, chance)
        outcomes = self.spectrum.outcomes
        return low + outcomes.start, high + outcomes.end + outcomes.span * (outcomes.cells > 0)

    def survival(
        self, claim: Callable[[Law], Array], span: float, first: int, points: int, wrapping: float
    ) -> Survival:
        z = Frequencies(first, points, wrapping, self.paying, 3 if wrapping else 1.25)
        spectrum = self._fine_enough_for(span)
        cell = 1 + z.of_claim(claim(Uniform(low=0, high=spectrum.outcomes.span)))
        values, noise = spectrum.survival(z, span, claim, "leaning", cell)
        inside = (
            first + np.arange(points)
        ) * span <= self.far.cumulants.mean + 2 * self.spectrum.outcomes.end
        return Survival(values, noise + self.problem.slip * inside)

    def _fine_enough_for(self, span: float) -> Spectrum:
        """Axes far finer than the base are wasted.

        They still refine with the span or else with the level, so their error is measured.
        """
        outcomes = self.spectrum.outcomes
        if outcomes.cells == 0:
            return self.spectrum
        most = 4 if len(self.problem.layout.axes) == 1 else max(self.points.bit_length() - 5, 1)
        halvings = min(max(math.floor(math.log2(span / outcomes.span / 4)), 0), most)
        return self.problem.spectrum_of(self.points >> halvings)


def range_of(total: Total, chance: float) -> tuple[float, float]:
    if total.paying == 0:
        return 0.0, 0.0
    return likely_range(total, chance * total.paying)


def _own_lattice(total: Total, chance: float = _EXACT_WRAPPED) -> Axis | None:
    if total.paying == 0:
        return Axis.only_zero()
    if any(law.continuous_mass > 0 for _, law in total.claims):
        return None
    unit = common_unit(np.concatenate([law.atoms.values for _, law in total.claims]), 1 << 20)
    return unit and Axis.over(*range_of(total, chance), unit, ATOMS)  # type: ignore[return-value]


def _span_for(width: float, points: int, unit: float, bends: Array) -> float:
    """A span that halves as the points double, and in the end divides the atoms' unit.

    It divides the amounts at which the outcome bends too, if that can be had.
    """
    shared = common_unit(np.append(bends, unit), 4096)
    unit = shared if shared is not None and shared >= width / 256 else unit
    fraction, exponent = math.frexp(unit / width)
    return unit / math.ldexp(round(4 * fraction) / 4, exponent) / points


def _lattice_of_sum(base: Axis, outcomes: Array) -> Axis | None:
    """The base's lattice, lengthened to hold its sum with any outcome, if those lie on it."""
    if base.size == 1 or not on_lattice(outcomes, base.span).all():
        return None
    low, high = base.first * base.span, (base.first + base.size) * base.span
    return Axis.over(low + outcomes[0], high + outcomes[-1], base.span, base.rule, 1)


def _given_lattice(total: Total, span: float, rule: str) -> Axis:
    if total.paying == 0:
        return Axis.only_zero()
    # Each claim may have been moved by up to two spans.
    return Axis.over(
        *range_of(total, WRAPPED), span, rule, 2 * int(most_claims(total, WRAPPED)) + 2
    )
