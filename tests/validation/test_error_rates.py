"""A quick, seeded version of benchmarks/error_rates.py."""

import numpy as np
import pytest

from simval.simulation import simulate
from tests.validation.books import EXPONENTIAL, KINDS, book
from tests.validation.faults import FAULTS
from tests.validation.trials import Trial, false_alarms, histograms_of, most_by_chance


@pytest.mark.parametrize("name", KINDS)
def test_false_alarms_are_consistent_with_alpha(name):
    runs, alpha = 25, 0.2
    assert false_alarms(KINDS[name], [alpha], range(runs))[0] <= most_by_chance(runs, alpha)


@pytest.mark.parametrize("name", FAULTS)
def test_a_million_years_catch_the_fault(name):
    (failures,) = FAULTS[name].failures(1_000_000, [0])
    assert failures


@pytest.mark.parametrize(("quantity", "at"), [("mean", None), ("quantile", 0.9), ("tvar", 0.9)])
def test_an_error_of_the_detectable_size_is_caught_and_a_quarter_of_it_is_not(quantity, at):
    runs, years, model = 40, 20_000, book(EXPONENTIAL, 30)
    trial = Trial(model, years)

    def check(totals):
        checks = trial.checks(histograms_of({"gross": totals, "ceded": 0 * totals}, trial.bins))
        return next(c for c in checks if (c.view, c.quantity, c.at) == ("gross", quantity, at))

    samples = np.split(simulate(model, years=runs * years, workers=1)["gross"], runs)
    # A shift moves each of these figures by its own size.
    shift = check(samples[0]).detectable
    missed = sum(check(totals + shift).status == "pass" for totals in samples)
    caught = sum(check(totals + shift / 4).status == "fail" for totals in samples)
    assert max(missed, caught) <= most_by_chance(runs, 0.01)
