"""The automatic grid: a ladder of windows, each refined until it agrees with a coarser one.

One lattice cannot hold both the body and a heavy tail. So the first window covers the whole
range, and each later one covers only the low end on which the one before fell short.
"""

import math
from typing import NamedTuple

import numpy as np

from simval.errors import ModelError
from simval.exact.accuracy import allowed_error
from simval.exact.curve import Route
from simval.exact.reach import anchor, likely_range, typical_claim
from simval.exact.ripple import Ripple, ripple_of
from simval.exact.tabulated import Beyond, Tabulated
from simval.exact.total import Total
from simval.exact.window import Sampled, Window, smoothing_width
from simval.numerics.arrays import Array
from simval.numerics.polyline import Polyline
from simval.numerics.work import Budget, TooMuchWork

MOST_WINDOW_POINTS = 1 << 20
_FIRST_POINTS = 1024
_RATIO = 8
_MOST_WINDOWS = 400
# The top window ends where this share of P(S > 0) is left.
_DEPTH = 1e-13
_RECURSION_WORK = 1e10


class Rung(NamedTuple):
    """A refined window: where it is trusted, the rest's survival function and its error."""

    nodes: Array
    rest: Array
    errors: Array
    span: float
    points: int


class Ladder:
    def __init__(self, total: Total, method: str, tolerance: float, most_points: int) -> None:
        self.total, self.method, self.tolerance = total, method, tolerance
        self.most_points = most_points
        self.points_left = 8 * most_points
        self.few = total.few_claims()
        atoms = self.few.atoms
        self.listed = float(atoms.masses[atoms.values > 0].sum())
        self.rest_mass = max(total.paying - self.listed - sum(s.mass for s in self.few.singles), 0)

    def solved(self) -> Tabulated:
        total, few = self.total, self.few
        if few.complete:
            route = Route("enumeration", "every outcome listed, with no grid")
            return Tabulated(total, route, total.support, few.atoms, few.singles)
        chance = _DEPTH * total.paying
        low, high = likely_range(total, chance)
        if not high < 1e300:
            raise ModelError("the year's total is too large for floating-point numbers")
        rungs = self._rungs(low, high)[::-1]
        nodes = np.concatenate([[low], *(rung.nodes for rung in rungs)])
        computed = np.concatenate([[self.rest_mass], *(rung.rest for rung in rungs)])
        errors = np.concatenate([[1e-20 * (low > 0)], *(rung.errors for rung in rungs)])
        rest = np.minimum.accumulate(np.clip(computed, 0.0, self.rest_mass))
        errors = np.maximum(errors, np.abs(rest - computed))

        reach, carried = nodes[-1:], float(rest[-1])
        excess = float(total.claims_excess(reach)[0])
        heavy = total.claims_above(reach / 2)[0] > chance / 2
        excess_error = chance * (min(total.cumulants.mean, reach[0]) if heavy else high - low)
        if math.isfinite(excess):
            excess = max(excess - sum(float(s.stop_loss(reach)[0]) for s in few.singles), 0.0)
        method = "fft" if self.method == "auto" else self.method
        grids = f"{len(rungs)} automatic grid{'s' * (len(rungs) > 1)}"
        route = Route(
            method, f"{grids}, with atoms kept apart", rungs[0].span,
            sum(rung.points for rung in rungs), float(reach[0]), carried, approximate=True,
        )  # fmt: skip
        return Tabulated(
            total, route, total.support, few.atoms, few.singles,
            Polyline(nodes, rest - carried), Polyline(nodes, errors),
            Beyond(chance, excess, excess_error), self._unlisted(), mean=total.cumulants.mean,
        )  # fmt: skip

    def _rungs(self, low: float, high: float) -> list[Rung]:
        """From the top down."""
        total, width, wrapping = self.total, high - low, 0.0
        # A claim pushes the total out of the window once it passes the width by an ordinary
        # claim, which it replaces.
        ordinary = max(typical_claim(law) for _, law in total.claims) if low > 0 else 0.0
        unit, ripple = anchor(total), ripple_of(total, self.tolerance)
        rungs: list[Rung] = []
        while True:
            smoothing = smoothing_width(self.few, low, low + width, unit, self.tolerance)
            cap = width + min(ordinary, low)
            window = Window(total, self.few, low, width, cap, wrapping, smoothing)
            narrowest = max(min(ordinary, low), 1e-9 * low, 1e-280)
            last = width / _RATIO < narrowest or len(rungs) == _MOST_WINDOWS
            rung, sampled, short = self._refined(window, unit, ripple, last)
            if last or short is None:
                return [*rungs, rung]
            width = max(min(short - low, width / _RATIO), narrowest)
            rungs.append(Rung(*(a[rung.nodes > low + width] for a in rung[:3]), *rung[3:]))
            beyond = float(np.interp(low + 2 * width, sampled.nodes, sampled.whole))
            # At least this much tilt, so that wrapped mass is also small beside a small tail.
            wrapping = max(min(2 * abs(beyond), total.paying), 1e-7 * total.paying)

    def _refined(
        self, window: Window, unit: float, ripple: Ripple, last: bool
    ) -> tuple[Rung, Sampled, float | None]:
        """The window at a fine enough span, and the amount up to which it still falls short."""
        points = min(_FIRST_POINTS * (8 if window.smoothing else 1), self.most_points)
        span = unit * 2.0 ** math.ceil(math.log2(window.width / points / unit))
        answerable = window.low + (0 if last else window.width / _RATIO)
        coarse, fine = self._first_pair(window, span)
        span = float(fine.nodes[1] - fine.nodes[0])
        span = unit * 2.0 ** round(math.log2(span / unit))
        while True:
            errors, failing = self._errors(window, coarse, fine, ripple, span)
            size = fine.nodes.size
            if not failing[fine.nodes > answerable].any() or self.points_left < 0:
                break
            if 2 * window.width / span > self.most_points or 2 * window.cap / span > 1 << 24:
                break
            try:
                coarse, fine = fine, window.sampled(span / 2, self.method, Budget(_RECURSION_WORK))
            except TooMuchWork:
                break
            span /= 2
            self.points_left -= 2 * size
        inside = (fine.nodes > window.low) & (fine.nodes <= window.low + window.width)
        inside[-2:] |= window.wrapping == 0
        rung = Rung(fine.nodes[inside], fine.rest[inside], errors[inside], span, size)
        short = fine.nodes[failing & (fine.nodes <= answerable)]
        if failing[0] and short.size == 0:
            short = fine.nodes[:1]
        return rung, fine, float(short[-1] + 2 * span) if short.size else None

    def _first_pair(self, window: Window, span: float) -> tuple[Sampled, Sampled]:
        while 16 * span <= window.width or span * self.most_points <= 2 * window.width:
            try:
                fine = window.sampled(span, self.method, Budget(_RECURSION_WORK))
                return window.sampled(2 * span, self.method, Budget(_RECURSION_WORK)), fine
            except TooMuchWork:
                span *= 2
        raise ModelError(f"grid: method {self.method} would take too long here; use method fft")

    def _errors(
        self, window: Window, coarse: Sampled, fine: Sampled, ripple: Ripple, span: float
    ) -> tuple[Array, np.ndarray]:
        """Estimated errors at the fine nodes, and where they pass what is allowed.

        Halving the span at least halves the error, and quarters it where the law is smooth, so
        twice the change is on the safe side. Two errors can cross at a point, so each node
        takes the largest change near it.
        """
        known = coarse.nodes > window.low
        before = np.interp(
            fine.nodes,
            np.append(window.low, coarse.nodes[known]),
            np.append(self.rest_mass, coarse.rest[known]),
        )
        change = _largest_nearby(np.abs(fine.rest - before), 3 + int(2 * window.smoothing))
        density = np.abs(np.gradient(fine.whole, span))
        errors = (3 if window.smoothing else 2) * change + fine.noise
        errors += ripple.unseen(span * max(window.smoothing, 1)) * density
        paying = self.total.paying
        tail = np.maximum(np.minimum(fine.whole, paying - fine.whole), 1e-300)
        # Where the tail falls slowly, a quantile is more sensitive than a probability.
        steepness = np.clip(fine.nodes * density / tail, 0.05, 1.0)
        allowed = allowed_error(tail, paying, self.tolerance, strict_to=1e-6) * steepness
        return errors, errors > np.maximum(allowed, 4 * fine.noise)

    def _unlisted(self) -> float:
        """The mass of the atoms that were too many to list."""
        with np.errstate(all="ignore"):
            log_atomic = self.total.log_transform(lambda law: np.array([-law.continuous_mass]))
        atomic = math.exp(float(log_atomic[0]))
        missing = atomic - self.few.atoms.total
        return missing if missing > 1e-12 * atomic else 0.0


def _largest_nearby(values: Array, reach: int) -> Array:
    """The largest of the values within at least `reach` places of each."""
    result, step = values.copy(), 1
    while step <= reach:
        spread = result.copy()
        np.maximum(spread[step:], result[:-step], out=spread[step:])
        np.maximum(spread[:-step], result[step:], out=spread[:-step])
        result, step = spread, 2 * step
    return result
