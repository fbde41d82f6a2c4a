"""The law of a tower's net or total ceded, by adding one claim at a time to every state."""

from collections import defaultdict

import numpy as np


def layer(amount, attachment, limit=np.inf):
    return min(max(amount - attachment, 0), limit)


def by_states(lines, treaties, view, lightest=1e-14):
    """Amounts and masses. Each line is its name, the pmf of its count, and {amount: chance}."""
    states = {(0,) * (1 + len(treaties)): 1.0}
    for name, pmf, claims in lines:
        steps = [
            ((x, *(t.covers(name) * layer(x, t.attachment, t.limit) for t in treaties)), chance)
            for x, chance in claims.items()
        ]
        mixed, power = defaultdict(float), states
        for n, weight in enumerate(pmf):
            after = defaultdict(float)
            for state, mass in power.items():
                mixed[state] += weight * mass
                for step, chance in steps if mass * sum(pmf[n + 1 :]) > lightest else ():
                    after[tuple(map(sum, zip(state, step, strict=True)))] += mass * chance
            power = after
        states = mixed
    gross, *sums = np.array(list(states), dtype=float).T
    ceded = sum(
        t.share * np.clip(own - t.annual_terms[0], 0, t.annual_terms[1])
        for t, own in zip(treaties, sums, strict=True)
    )
    return ceded if view == "ceded" else gross - ceded, np.array(list(states.values()))


def assert_same_law(distribution, amounts, masses, atol=1e-10):
    at = np.unique(amounts[masses > 1e-7])[:400] + 1e-6
    found, errors = distribution._with_error("sf", at)
    truth = np.array([masses[amounts > x].sum() for x in at])
    assert np.all(np.abs(found - truth) <= errors + atol)
    assert np.all(errors <= 1e-4 * truth + atol)
