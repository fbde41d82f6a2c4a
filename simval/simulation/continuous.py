"""Kernels that turn random words into continuous claim sizes.

Each writes claims to the start of `claims`, whose size is even, and returns how many it wrote.
"""

import math

import numpy as np

from simval.numerics.arrays import Array
from simval.numerics.compiled import kernel
from simval.simulation.elementary import exp, expm1, log, sine_and_cosine
from simval.simulation.streams import Words

_BELOW_ONE = 1 - 2.0**-53
_RADIANS_PER_STEP = math.pi / 4 * 2.0**-63


@kernel(forceinline=True)
def open_unit(word: np.uint64) -> float:
    """A uniform number from 2^-65 to 1 - 2^-53. Near 0, where tails are made, every bit counts."""
    unit = (float(word) + 0.5) * 2.0**-64
    return unit if unit < _BELOW_ONE else _BELOW_ONE


@kernel(forceinline=True)
def standard_exponential(word: np.uint64) -> float:
    """From 2^-53 to 65 log 2 = 45.05."""
    return -log(open_unit(word))


@kernel()
def standard_normals(words: Words, normals: Array) -> None:
    """Box and Muller's method, which reaches sqrt(130 log 2) = 9.49 on either side.

    The first half of the words give radii and the second half angles. An angle's upper bits
    place it in the quarter circle about 0, and its lowest two send it to one of the four quarters.
    """
    pairs = normals.size // 2
    angles, partners = words[pairs:], normals[pairs:]
    for i in range(pairs):
        normals[i] = math.sqrt(2.0 * standard_exponential(words[i]))
    for i in range(pairs):
        steps = np.int64(angles[i])
        sine, cosine = sine_and_cosine(float(steps | 3) * _RADIANS_PER_STEP)
        radius = -normals[i] if steps & 1 else normals[i]
        normals[i] = radius * (sine if steps & 2 else cosine)
        partners[i] = radius * (cosine if steps & 2 else sine)


@kernel()
def uniform(words: Words, claims: Array, low: float, high: float) -> int:
    for i in range(claims.size):
        claims[i] = low + (high - low) * open_unit(words[i])
    return claims.size


@kernel()
def exponential(words: Words, claims: Array, mean: float) -> int:
    for i in range(claims.size):
        claims[i] = mean * standard_exponential(words[i])
    return claims.size


@kernel()
def lognormal(words: Words, claims: Array, mu: float, sigma: float) -> int:
    standard_normals(words, claims)
    for i in range(claims.size):
        claims[i] = exp(mu + sigma * claims[i])
    return claims.size


@kernel()
def pareto(words: Words, claims: Array, shape: float, scale: float) -> int:
    # Two short loops keep the processor busier than one long chain of dependent steps.
    exponential(words, claims, 1 / shape)
    for i in range(claims.size):
        claims[i] = scale * expm1(claims[i])
    return claims.size


@kernel()
def weibull(words: Words, claims: Array, shape: float, scale: float) -> int:
    exponential(words, claims, 1.0)
    for i in range(claims.size):
        claims[i] = log(claims[i]) / shape
    for i in range(claims.size):
        claims[i] = scale * exp(claims[i])
    return claims.size


@kernel()
def gamma(words: Words, claims: Array, shape: float, scale: float) -> int:
    """Marsaglia and Tsang's rejection method, from two words a trial. Under 5% of trials fail.

    With d = shape - 1/3, z normal and v = (1 + z / sqrt(9 d))^3, the value d v is accepted when
    an exponential e exceeds -(z^2 / 2 + d (1 - v + log v)). A shape below 1 takes a draw of
    shape + 1 times exp(-e' / shape), for another exponential e'. The margin by which e passed
    serves as e', since the exponential has no memory.
    """
    d = (shape + 1 if shape < 1 else shape) - 1 / 3
    c = 1 / math.sqrt(9 * d)
    margins = np.empty(claims.size)
    standard_normals(words, claims)
    exponential(words[claims.size :], margins, 1.0)
    for i in range(claims.size):
        z = claims[i]
        root = 1.0 + c * z
        v = root * root * root
        margin = margins[i] + (0.5 * z * z + d * (1.0 - v + log(v)))
        margins[i] = margin if root > 0 else -1.0
        claims[i] = d * v * scale
    if shape < 1:
        for i in range(claims.size):
            claims[i] *= exp(-margins[i] / shape)
    accepted = np.uint64(0)
    for i in range(claims.size):
        claims[accepted] = claims[i]
        accepted += np.uint64(margins[i] > 0)
    return int(accepted)
