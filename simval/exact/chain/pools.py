"""Pooling a portfolio's classes, where a chain cannot keep a number of claims for each.

A pool keeps each policy's claim probability q_i, and gives them all the mixture f of their laws
f_i, weighted by expected claims. The expected claims of every size stay as they were. The log
transform changes by sum q_i^2 ((f_i - 1)^2 - (f - 1)^2) / 2 and smaller terms, which is small where
the policies are many or alike. `joint/pooling.py` measures the effect.

References
----------
Ward, J. H. (1963). Hierarchical grouping to optimize an objective function. Journal of the
American Statistical Association 58, 236-244.
"""

from collections.abc import Sequence
from typing import NamedTuple, cast

import numpy as np

from simval.exact.aggregate.individual.count import ClaimCount, Group
from simval.exact.chain.parts import DividedPayment, parts_of
from simval.numerics.arrays import Array, IntArray

# Laws are compared at this many amounts.
_AMOUNTS = 24


class Pool(NamedTuple):
    """The positions of some classes, their claims in all, and each one's share of those."""

    members: IntArray
    number: ClaimCount
    shares: Array


def pools_of(classes: Sequence[Group], limits: Sequence[int]) -> list[list[Pool]]:
    """The pools for each limit on their number, all cut from one tree of Ward's method.

    Classes go together if they have like tails, and like chances of ending in each band.
    """
    # It is slow to import, and few models need it.
    from scipy.cluster import hierarchy

    tree = hierarchy.linkage(_features(classes), "ward")
    return [_by_label(classes, hierarchy.fcluster(tree, most, "maxclust")) for most in limits]


def _by_label(classes: Sequence[Group], labels: IntArray) -> list[Pool]:
    pools = []
    for members in (np.flatnonzero(labels == label) for label in np.unique(labels)):
        counts = [classes[index].number for index in members.tolist()]
        rows = np.hstack([[own.policies, own.probability] for own in counts])
        means = np.array([own.cumulants.mean for own in counts])
        pools.append(Pool(members, ClaimCount.of(*rows), means / means.sum()))
    return pools


def _features(classes: Sequence[Group]) -> Array:
    parts = [parts_of(law) for _, law in classes]
    ends = np.concatenate([cast(DividedPayment, law).usual_range for _, law in classes])
    ends = ends[ends > 0] if ends.any() else np.ones(1)
    amounts = np.geomspace(ends.min(), ends.max(), _AMOUNTS, endpoint=False)
    endings = dict.fromkeys(ending for own in parts for ending in own)
    masses = [[own[ending].mass if ending in own else 0.0 for ending in endings] for own in parts]
    features = np.hstack([[law.sf(amounts) for _, law in classes], masses])
    return np.asarray(features / (features.max(axis=0) + 1e-300))
