"""Joining the levels of the automatic grid into one curve."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from simval.exact.aggregate.tail_bounds import NEGLIGIBLE
from simval.exact.curves.area_errors import SignedErrors
from simval.exact.curves.info import SolveInfo
from simval.exact.curves.tabulated import Beyond, Tabulated
from simval.exact.methods.multilevel.node_errors import NodeErrors, within_envelope
from simval.exact.methods.multilevel.problem import GridProblem, OnGrid
from simval.numerics.arrays import Array, BoolArray
from simval.numerics.polyline import Polyline


class Piece(NamedTuple):
    """A level on its finest grid, with the errors there, and the nodes at which it is used."""

    grid: OnGrid
    errors: NodeErrors
    used: BoolArray


def joined_levels(
    problem: GridProblem,
    pieces: list[Piece],
    likely: tuple[float, float],
    mass: float,
    chance: float,
) -> Tabulated:
    """`pieces` ascend over the `likely` range, which leaves out `chance`. `mass` is theirs."""

    def joined(first: float, columns: Iterable[Array]) -> Array:
        parts = (column[piece.used] for column, piece in zip(columns, pieces, strict=True))
        return np.concatenate([[first], *parts])

    (low, high), grids, atomic = likely, [piece.grid for piece in pieces], problem.atomic
    nodes = joined(low, (grid.nodes for grid in grids))
    computed = joined(mass, (grid.remainder for grid in grids))
    own = NodeErrors(*(joined(0.0, x) for x in zip(*(p.errors for p in pieces), strict=True)))
    own.total[0] = NEGLIGIBLE if low else 0.0
    for last in np.cumsum([piece.used.sum() for piece in pieces[:-1]], dtype=int):
        # The cell between two levels has the error of either, and each level's area ends in it.
        cell, width = slice(last, last + 2), (nodes[last + 1] - nodes[last - 1]) / 2
        own.unsigned[last] += (own.at_an_end[cell].sum() / width) + own.total[last + 1]
        own.total[last], own.smear[last] = own.total[cell].max(), own.smear[cell].max()
    remainder, errors = within_envelope(computed, own.total, mass)
    remainder[0] = mass
    signed = errors - own.unsigned, own.at_an_end, remainder - computed, own.change, own.earlier
    info = SolveInfo(
        frozenset().union(*(grid.methods for grid in grids)),
        f"{len(grids)} automatic {'grids' if len(grids) > 1 else 'grid'}, with atoms kept apart",
        grids[0].span, sum(grid.nodes.size for grid in grids), float(nodes[-1]),
        float(remainder[-1]), is_discretized=True,
    )  # fmt: skip
    return Tabulated(
        problem.tail_proxy, info, problem.support, atomic.atoms, atomic.one_claim_terms,
        Polyline(nodes, remainder - remainder[-1]), _error_line(problem, nodes, errors),
        _beyond(problem, nodes[-1:], chance, high - low), problem.unlisted, mean=problem.mean,
        smear_error=Polyline(nodes, own.smear_in(errors)),
        signed=SignedErrors(*(Polyline(nodes, part) for part in signed)),
    )  # fmt: skip


def _error_line(problem: GridProblem, nodes: Array, errors: Array) -> Polyline:
    """Beside a pole at zero, the first cell's error rises as the one-claim terms' mass does."""
    terms = problem.atomic.one_claim_terms
    if nodes[0] > 0 or not terms:
        return Polyline(nodes, errors)
    shares = np.geomspace(1e-30, 1.0, 61)
    masses = np.sum([term.below(shares * nodes[1]) for term in terms], axis=0)
    rising = errors[1] * np.maximum(shares, masses / max(masses[-1], 1e-300))
    return Polyline(
        np.concatenate([nodes[:1], shares * nodes[1], nodes[2:]]),
        np.concatenate([errors[:1], rising, errors[2:]]),
    )


def _beyond(problem: GridProblem, end: Array, chance: float, width: float) -> Beyond:
    """Past the grid a total is one large claim, or so rare that it hardly counts."""
    proxy = problem.tail_proxy
    excess = float(proxy.claims_excess(end)[0])
    if math.isfinite(excess):
        listed = sum(float(term.stop_loss(end)[0]) for term in problem.atomic.one_claim_terms)
        excess = max(excess - listed, 0.0)
    heavy = proxy.claims_above(end / 2)[0] > chance / 2
    return Beyond(chance, excess, chance * (min(proxy.cumulants.mean, width) if heavy else width))
