"""The atoms and one-claim terms of any aggregate, from those of its parts."""

import math
from functools import reduce

import numpy as np

from simval.distributions.counts import MixtureCount
from simval.distributions.law import Law
from simval.exact.aggregate.base import Aggregate
from simval.exact.aggregate.compound import Compound
from simval.exact.aggregate.independent import Independent
from simval.exact.aggregate.individual.portfolio import Individual
from simval.exact.aggregate.individual.truncated import DePrilSeries
from simval.exact.aggregate.mixture import Mixed, Repeated
from simval.exact.curves.atomic_part import NO_CLAIMS, AtomicPart, OneClaimTerm, pruned
from simval.exact.grids.points import ForBound
from simval.exact.methods.enumeration.compound import compound_atomic_part
from simval.exact.methods.enumeration.individual import only_zero, portfolio_atomic_part
from simval.exact.methods.lattice.attempts import Attempts
from simval.numerics.arrays import Array
from simval.numerics.atoms import NO_ATOMS, Atoms

# Terms put a jump at the same amount in every scenario's density. With more scenarios than this,
# a grid that follows the jump costs less than keeping each one's single claims apart.
_MOST_ROUGH_SCENARIOS = 200
_MOST_SQUARED_ATOMS = 1500
_DISCOUNT, _NEVER = 1e-3, 1e-40


def atomic_part(aggregate: Aggregate, attempts: Attempts) -> AtomicPart:
    """The part of the law that is too rough for a grid. `attempts` serve a portfolio's lattice."""
    match aggregate:
        case Compound(count, payment):
            return compound_atomic_part(count, payment)
        case Individual():
            return portfolio_atomic_part(aggregate, attempts)
        case Independent() if _is_never_rough(aggregate):
            return only_zero(aggregate.log_no_payment)
        case Independent(parts):
            return reduce(AtomicPart.plus, (atomic_part(x, attempts) for x in parts), NO_CLAIMS)
        case Mixed(weights, parts) if (common := _common_payment(parts)) is not None:
            counts = [part.count for part in parts if isinstance(part, Compound)]
            return compound_atomic_part(MixtureCount(weights=weights, components=counts), common)
        case Mixed(weights, parts):
            return _mixed(weights, [atomic_part(part, attempts) for part in parts])
        case Repeated(policy, copies):
            return _repeated(atomic_part(policy, attempts), copies)
        case DePrilSeries():
            return only_zero(aggregate.log_no_payment)
    raise TypeError(f"no enumeration for {type(aggregate).__name__}")


def unlisted_atoms(aggregate: Aggregate, listed: float) -> float:
    """The chance of a year whose claims are all atoms, less what has been listed."""
    no_density = ForBound(lambda law: np.array([-law.continuous_mass]))
    atomic = math.exp(float(aggregate.log_pgf(no_density)[0]))
    return atomic - listed if atomic - listed > 1e-12 * atomic else 0.0


def _is_never_rough(aggregate: Aggregate) -> bool:
    """With K continuous claims, P(K <= 1) is at most E[z^K] / z."""
    discounted = ForBound(lambda law: np.array([(_DISCOUNT - 1) * law.continuous_mass]))
    return bool(aggregate.log_pgf(discounted)[0] < math.log(_DISCOUNT * _NEVER))


def _common_payment(parts: tuple[Aggregate, ...]) -> Law | None:
    """That of parts which differ in their counts alone, as under a count factor."""
    laws = [part.payment for part in parts if isinstance(part, Compound)]
    return laws[0] if len(laws) == len(parts) and all(law is laws[0] for law in laws) else None


def _mixed(weights: Array, parts: list[AtomicPart]) -> AtomicPart:
    weighted = list(zip(weights, parts, strict=True))
    atoms = Atoms.joined(*(part.atoms.scaled(weight) for weight, part in weighted))
    few = len(parts) <= _MOST_ROUGH_SCENARIOS
    terms = [
        OneClaimTerm(law, shifts.scaled(weight))
        for weight, part in (weighted if few else ())
        for law, shifts in part.one_claim_terms
    ]
    complete = all(part.complete and (few or not part.one_claim_terms) for part in parts)
    return pruned(atoms, terms, complete)


def _repeated(policy: AtomicPart, copies: int) -> AtomicPart:
    result = NO_CLAIMS
    for bit in f"{copies:b}":
        result = _small(result.plus(result))
        result = _small(result.plus(policy)) if bit == "1" else result
    return result


def _small(atomic: AtomicPart) -> AtomicPart:
    """Few enough atoms to square again, and each law's one-claim terms joined."""
    shifts: dict[int, OneClaimTerm] = {}
    for law, own in atomic.one_claim_terms:
        before = shifts[id(law)].shifts if id(law) in shifts else NO_ATOMS
        shifts[id(law)] = OneClaimTerm(law, Atoms.joined(before, own))
    kept = np.sort(np.argsort(-atomic.atoms.masses, kind="stable")[:_MOST_SQUARED_ATOMS])
    kept = np.union1d(kept, np.flatnonzero(atomic.atoms.values == 0))
    atoms = Atoms(atomic.atoms.values[kept], atomic.atoms.masses[kept])
    return AtomicPart(
        atoms, tuple(shifts.values()), atomic.complete and kept.size == len(atomic.atoms)
    )
