"""Exact distributions by recursion, transform and closed form. Nothing here is random."""

from simval.exact.distribution import Distribution
from simval.exact.solution import Solution, solve

__all__ = ["Distribution", "Solution", "solve"]
