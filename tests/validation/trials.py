"""Judging many samples of one model. The exact side is solved and planned once."""

from dataclasses import replace

from scipy import stats

from simval.exact import solve
from simval.simulation import LARGEST_CLAIM, Histogram, Outgo, simulate
from simval.validation.observed import Observed
from simval.validation.run import bins_of, criteria, largest_claim_plan, plans_for, price_plan

# The chance that a count of false alarms, or of misses, is wrongly called too high.
SURPRISE = 1e-6


class Trial:
    """The checks of `validate` that involve years. `wrong_curve` spoils the gross view's plan."""

    def __init__(self, model, years, alpha=0.001, wrong_curve=None):
        solution = solve(model.replace(checks=model.checks.replace(alpha=alpha)))
        plans = {
            names: replace(plan, curve=wrong_curve(plan))
            if wrong_curve and plan.name == "gross"
            else plan
            for names, plan in plans_for(solution, years).items()
        }
        self._largest = largest_claim_plan(solution, plans)
        self._criteria = {plan.name: criteria(plan) for plan in plans.values()}
        self._prices = price_plan(solution, plans)
        self._names = {plan.name: names for names, plan in plans.items()}
        self.bins = bins_of(plans, self._largest, self._prices)

    def checks(self, histograms):
        means = []
        for name, own in self._criteria.items():
            observed = Observed(histograms[name])
            checks = [criterion(observed) for criterion in own]
            mean = next(check for check in checks if check.quantity == "mean")
            means += [replace(mean, view=alias) for alias in self._names[name]]
            yield from checks
        if self._prices is not None:
            yield from self._prices.checks(histograms, means)
        if self._largest is not None:
            yield from self._largest.checks(Observed(histograms[LARGEST_CLAIM]))

    def failures(self, histograms):
        return [check for check in self.checks(histograms) if check.status == "fail"]


def histograms_of(sample, bins):
    def years_of(key):
        if isinstance(key, Outgo):
            return key.of(sample.model, sample)
        return sample.largest_claim if key == LARGEST_CLAIM else sample[key]

    return {key: Histogram.of(own, years_of(key)) for key, own in bins.items()}


def false_alarms(kind, alphas, seeds):
    """For each alpha, the number of seeds with which some check fails."""
    trials = [Trial(kind.model, kind.years, alpha) for alpha in alphas]
    counts = [0] * len(trials)
    for seed in seeds:
        sample = simulate(kind.model, years=kind.years, seed=seed, workers=1)
        for index, trial in enumerate(trials):
            counts[index] += bool(trial.failures(histograms_of(sample, trial.bins)))
    return counts


def most_by_chance(runs, rate):
    """The most events in these runs that are consistent with this rate."""
    return int(stats.binom.isf(SURPRISE, runs, rate))
