"""What `tolerance` promises, and the factors that enter a reported error.

Each has its derivation here, or the test that calibrates it, or says that it is only a margin. A
constant of one formula, such as the 2 for a mass that is a difference of two tails, stands beside
that formula. So do the allowances of `joint/` for rounding and wrapping on its lattices.
"""

import math
from collections.abc import Callable

import numpy as np

from simval.numerics.arrays import EPSILON, Array

# What the tolerance promises.

# Shares of P(S > 0): the tolerance holds down to the first, and ten times it down to the second.
STRICT_TO = 1e-4
PROMISED_TO = 1e-8
# Grids are refined deeper than the promise, as TVaR at its last level averages the tail past it.
_REFINED_TO = 1e-6
# The least slope of the tail, on log-log axes, for which a quantile is held to the tolerance.
_FLATTEST_TAIL = 0.05
# A probability too small for the tolerance to cover still warns at this relative error.
_NO_DIGITS = 0.01
# Errors of a grid.

# If a level has r times the error of the one before, its error is r / (1 - r) times their
# difference. Halving a step gives r = 1/4 where the law is smooth, and 1/2 at a jump of its
# density. This factor covers any r up to 2/3.
HALVING = 2
# This one covers r up to 3/4: for a step that shrinks by only the root of two, and for Volterra's
# panels beside a pole x^(a - 1), where r = 2^-a. Poles steeper than a = 0.42 rest on
# test_volterra.py, which holds the estimates to closed forms.
SLOW_HALVING = 3
# Two levels' errors can cross at a node, so each takes the largest change this many nodes away:
# one coarse cell to each side, and one node more.
NEIGHBOURS = 3
# A chord is within an eighth of its curve's second difference. That is known at the nodes only, so
# it counts twice, as a margin. The change between two tables of lines holds the chord's error
# already, so this is a floor and not a further term.
CHORD = 2 / 8
# The automatic grid has three levels to compare, and tells smooth changes from local ones. An error
# a h^2 + b h^3 changes by 3a + 7b on the last halving, and by 12a + 56b on the one before. Either
# can vanish, but the larger of the first and an eighth of the second is at least 1.1 (a + b). The
# factor on it is a margin, and covers any r up to 5/9.
EARLIER_HALVING, SMOOTH_HALVING = 1 / 8, 1.25
# An atom of mass m that is smoothed over leaves an error of m / 2, and a change of 0.18 m on each
# halving. The factor on a local change is their ratio, 2.7, and half as much again. The changes of
# neighbouring atoms can cancel, so the largest within this many smears is taken.
SMEARED_HALVING, SMEARS_NEARBY = 4, 5
# The amplitude allowed for in a wave that fixed amounts make by chance and that no grid shows,
# where no amount comes more than once a year. benchmarks/error_estimates.py calibrates it.
CHANCE_WAVE = 0.01
# An envelope picks the least of many estimates, so it takes each this many times, as a margin.
ENVELOPE = 2
# Far out in a tail of index a, the total is one large claim on top of an ordinary year. Leaving
# that year out changes P(S > x) by a share of about a (its size) / x, and an excess moment by less.
# These are the largest a allowed for: past Volterra's mesh, and past the last knot for moments.
STEEPEST_TAIL, STEEPEST_MOMENT_TAIL = 100, 10
# A moment is infinite if it grows by this factor when a rule over its parameters goes a fifth
# further out in normal scores. A smaller growth is added to its error. test_parameter_risk.py holds
# finite and infinite moments to closed forms.
DIVERGING = 1.2
# The effect of pooling a portfolio's classes is measured on sums that lie beside the view. The view
# takes it this many times, from tail probabilities down to this many times smaller than its own.
# Both are margins, which test_pools.py holds to chains with no pools.
POOLING, POOLING_DEPTH = 3, 10
# Refining stops at this multiple of an error that it cannot reduce. It excuses no reported error.
IRREDUCIBLE = 4
# A bound that rests on an estimate lies this many errors from the figure. It is a margin, not a
# proof: the property tests hold that one error covers the distance to a much tighter solve.
ERRORS_IN_A_BOUND = 4

# Errors of rounding and quadrature, relative to the figure unless they say otherwise.
# test_accuracy.py calibrates the recursions', the FFT's and the gamma mixtures' against mpmath.

# Adaptive quadrature over a density or a mixing law: five times the 2e-12 that it is asked for.
QUADRATURE = 1e-11
# The floor of every published error. It is a margin of ten over the quadrature's.
ROUNDING = 1e-10
# A sum of n terms has about the root of n roundings: for up to 300,000 listed atoms, and for the
# up to 16 million cells of a table.
ATOM_SUMS, LONG_SUMS = 1e-13, 1e-12
# An FFT's error is absolute: this many roundings of the mean modulus of its spectrum. Sums of the
# masses that it gives have a relative error besides. The two are calibrated together.
FFT_ROUNDINGS, FFT_SUMS = 4, 100 * EPSILON
# A gamma law's premium is a difference of two tails, which cancel more the larger the shape is.
GAMMA_PREMIUM = 100 * ROUNDING
# Roundings in one value of a Volterra solution: two for each of a panel's seven nodes, and two to
# evaluate it. Over n claims they add up like the root of n.
VOLTERRA_ROUNDINGS = 16
# The ratio in a recursion and a claim's mass are each rounded, and a mass far out is a product of
# as many of those as it takes claims to get there.
ROUNDING_PER_CLAIM = 2 * EPSILON


def recursion_rounding(log_zero: float, claims: float) -> float:
    """The relative error of a recursion's masses in ordinary years, given the expected claims.

    Every mass is a multiple of P(S = 0), whose logarithm has about four roundings; exp turns
    those into a relative error of their size. A sure claim makes that logarithm infinite, and the
    recursion then starts further up, so no claim counts for more than 50. The constant allows for
    the sums that follow.
    """
    return EPSILON * (100 + 4 * min(abs(log_zero), 50 * claims))


def monitored_rounding(claims: float) -> float:
    """How far two runs of a recursion that subtracts may differ: twice either one's allowance."""
    return 2 * recursion_rounding(claims, claims)


def recursion_tail_rounding(claims: float) -> float:
    """The error of P(S > 0) less the sum of a recursion's masses, as a share of P(S > 0).

    As above, with log P(S = 0) taken as the expected number of claims. Errors of either sign
    cancel in a sum, so the constant is smaller.
    """
    return EPSILON * (20 + 4 * claims)


def policy_year_tolerance(tolerance: float, claiming: float) -> float:
    """For a policy's year that serves as a claim, where about `claiming` policies have a loss.

    A relative error e in each year moves the total by up to e times the root of their number, in
    standard deviations, and so a chance of 1e-4 by about four times that. This keeps it to a fifth
    of the tolerance. It only sets the cost: the error that is published is measured.
    """
    return max(tolerance / (5 * 4 * math.sqrt(claiming + 1)), 1e-9)


def raising_factor(tolerance: float) -> float:
    """How far an error is magnified to measure its effect on a view.

    The effect must stand out from the two solves' own errors, yet stay small enough to be linear.
    """
    return min(max(0.03 / tolerance, 1.0), 16.0)


def halving_error(change: Array, values: Array, factor: float = HALVING) -> Array:
    """The error of lines through evenly spaced `values`, from their change on the last halving."""
    bend = np.pad(np.abs(np.diff(values, 2)), 1, mode="edge")
    return np.asarray(np.maximum(factor * change, CHORD * bend))


def with_rounding(values: Array, errors: Array) -> Array:
    """The errors as they are published. An infinite figure owes nothing to rounding or the grid."""
    return np.where(np.isinf(values), 0.0, errors + ROUNDING * np.abs(np.nan_to_num(values)))


def allowed_error(
    tail: Array, prob_positive: float, tolerance: float, strict_to: float = STRICT_TO
) -> Array:
    """The absolute error allowed in a tail probability.

    It is `tolerance` times the probability down to `strict_to`, ten times that down to 1e-8, and
    constant from there. Both levels are shares of P(S > 0), so that a remote layer is solved as
    well as a busy one.
    """
    floor = np.maximum(tail, PROMISED_TO * prob_positive)
    relaxed = np.minimum(10 * floor, strict_to * prob_positive)
    return np.asarray(tolerance * np.maximum(tail, relaxed))


def allowed_on_grid(
    tail: Array, log_density: Array, prob_positive: float, tolerance: float,
    strict_to: float = _REFINED_TO,
) -> Array:  # fmt: skip
    """The error at which refining may stop. `log_density` is x f(x), the density of log S.

    An error e in a probability moves its quantile by e / (x f(x)) of itself. So where the tail
    falls slowly, the quantile asks for more than the probability does.
    """
    slope = np.fmin(np.fmax(log_density / tail, _FLATTEST_TAIL), 1.0)
    return np.asarray(allowed_error(tail, prob_positive, tolerance, strict_to) * slope)


def allowed_shift(x: Array, tail: Array, prob_positive: float, tolerance: float) -> Array:
    """The error allowed in the amount x: the share that is allowed in its tail probability."""
    share = allowed_error(tail, prob_positive, tolerance) / np.maximum(tail, 1e-300)
    return np.asarray(np.abs(x) * np.minimum(share, 10 * tolerance))


def error_past_shift(
    sf: Callable[[Array], Array], error: Callable[[Array], Array], x: Array, smear: Array,
    shift: Array,
) -> Array:  # fmt: skip
    """How far `sf(x)` may be from every true probability at an amount within `shift` of x.

    The truth at x + shift is at most sf + error there, and at x - shift at least sf - error. Only
    `smear`, the part of the error that comes from light atoms and kinks, is excused in this way.
    """
    own, here = error(x), sf(x)
    sides = (error(y) - np.abs(sf(y) - here) for y in (x - shift, x + shift))
    return np.asarray(np.fmin(np.maximum(np.maximum(*sides), own - smear), own))


def allowed_in_figure(quantity: str, values: Array, tolerance: float, scale: float) -> Array:
    """The error above which a published figure warns.

    `scale` is what a small figure is judged against: P(S > 0) for a probability of the total, the
    mean for a stop-loss premium, the whole for a part of the variance, and otherwise zero.
    """
    size = np.abs(np.nan_to_num(values))
    if quantity == "stop_loss":
        return np.where(size < STRICT_TO * scale, 10 * tolerance, tolerance) * size
    if quantity in ("pmf", "cdf", "sf"):
        allowed = allowed_error(size, scale, tolerance)
        some_digits = max(10 * tolerance, _NO_DIGITS) * size
        if quantity == "pmf":
            return np.where(size > 0, some_digits, allowed)
        return np.minimum(allowed, some_digits + 1e-300)
    if quantity in ("chance_of_loss", "attaches", "exhausts", "total_loss", "largest_claim_sf"):
        return allowed_error(size, 1.0, tolerance)
    return tolerance * np.maximum(size, scale)


def allowed_in_mixture(
    above: Array, below: Array, log_density: Array, prob_positive: float, tolerance: float
) -> Array:
    """As `allowed_on_grid`. Scenarios are dear, so only the upper tail goes past the promise."""
    tail = np.maximum(np.minimum(above, below), 1e-300)
    promised = allowed_error(tail, prob_positive, tolerance)
    allowed = allowed_on_grid(tail, log_density, prob_positive, tolerance, STRICT_TO / 10)
    return np.where(below < STRICT_TO * prob_positive, promised, allowed)


def allowed_in_chord(above: Array, below: Array, prob_positive: float, tolerance: float) -> Array:
    """In a table of P(S > x). Most of an atom at zero is left out, for the quantiles beside it."""
    below = below - 0.99 * (1 - prob_positive)
    return allowed_error(np.minimum(above, below), prob_positive, tolerance, _REFINED_TO)
