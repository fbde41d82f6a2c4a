"""Non-decreasing piecewise linear functions: what any contract pays on one claim."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from simval.numerics.arrays import EPSILON, Array


class Segment(NamedTuple):
    """Above `start`, and up to the next segment's start, f(x) = value + slope * (x - start)."""

    start: float
    value: float
    slope: float


@dataclass(frozen=True)
class Piecewise:
    """A non-decreasing function on [0, inf). At a jump it takes the lower value."""

    segments: tuple[Segment, ...]

    @staticmethod
    def linear(slope: float, intercept: float = 0.0) -> "Piecewise":
        return Piecewise((Segment(0.0, intercept, slope),))

    @staticmethod
    def layer(attachment: float, limit: float = math.inf) -> "Piecewise":
        """min(max(x - attachment, 0), limit)."""
        return _tidied(
            [Segment(0, 0, 0), Segment(attachment, 0, 1), Segment(attachment + limit, limit, 0)]
        )

    @staticmethod
    def franchise(threshold: float) -> "Piecewise":
        """x where it exceeds the threshold, else 0."""
        return Piecewise((Segment(0.0, 0.0, 0.0), Segment(threshold, threshold, 1.0)))

    def pieces(self) -> Iterator[tuple[Segment, float]]:
        """Each segment with the x at which it ends."""
        ends = [segment.start for segment in self.segments[1:]]
        return zip(self.segments, [*ends, math.inf], strict=True)

    def __call__(self, x: Array) -> Array:
        starts, values, slopes = np.array(self.segments, dtype=np.float64).T
        # An amount within rounding error of a start has not passed it: 1.1 * 100 is 110.
        index = np.maximum(np.searchsorted(starts * (1 + 8 * EPSILON), x, "left") - 1, 0)
        run = np.where(slopes[index] != 0, x - starts[index], 0.0)
        return np.asarray(values[index] + slopes[index] * run)

    def then(self, outer: "Piecewise") -> "Piecewise":
        """The function x -> outer(self(x))."""
        segments = []
        for (start, value, slope), end in self.pieces():
            if slope == 0:
                segments.append(Segment(start, float(outer(np.array([value]))[0]), 0.0))
                continue
            for after, after_end in outer.pieces():
                entry = max(value, after.start)
                begins = start + (entry - value) / slope
                if entry < after_end and begins < end:
                    reached = after.value + after.slope * (entry - after.start)
                    segments.append(Segment(begins, reached, slope * after.slope))
        return _tidied(segments)


def _tidied(segments: list[Segment]) -> Piecewise:
    """Drop the segments that cover nothing."""
    pieces = Piecewise(tuple(segments)).pieces()
    return Piecewise(tuple(segment for segment, end in pieces if segment.start < end))


IDENTITY = Piecewise.linear(1.0)
