"""What `tolerance` promises of a probability."""

import numpy as np

from simval.numerics.arrays import Array

STRICT_TO = 1e-4
PROMISED_TO = 1e-8
# A limit that rests on an estimate lies this many errors from the figure. It is a margin, not a
# proof: the property tests hold that one error covers the distance to a much tighter solve.
ERRORS_IN_A_BOUND = 4


def allowed_error(
    tail: Array, paying: float, tolerance: float, strict_to: float = STRICT_TO
) -> Array:
    """The absolute error allowed in a tail probability.

    It is `tolerance` times the probability down to `strict_to`, ten times that down to 1e-8, and
    constant from there. Both levels are shares of `paying`, the chance of any payment, so that
    a remote layer is solved as well as a busy one.
    """
    relaxed = np.minimum(10 * np.maximum(tail, PROMISED_TO * paying), strict_to * paying)
    return np.asarray(tolerance * np.maximum(tail, relaxed))
