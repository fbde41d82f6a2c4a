"""The quick, seeded profile. `python -m benchmarks.properties` is the long one."""

import pytest
from hypothesis import Phase, given, settings

import simval
from tests.properties import properties
from tests.properties.properties import PROPERTIES, Case
from tests.properties.strategies import models
from tests.validation.books import PRICED, book, layer


def violations(case, among=PROPERTIES):
    return [(holds.__name__, *found) for holds in among for found in holds(case)]


# Shrinking a model would take hours, so a failure prints the model as it was drawn.
@pytest.mark.slow
@settings(max_examples=10, phases=[Phase.generate])
@given(models(most_lines=2, most_claims=20, quick=True))
def test_every_property_holds(model):
    assert violations(Case(model)) == []


@settings(max_examples=25)
@given(models())
def test_any_model_can_be_saved(model):
    assert violations(Case(model), [properties.a_saved_model_loads_back_equal]) == []


def test_every_property_holds_of_a_reinstated_layer():
    assert violations(Case(PRICED)) == []


@pytest.mark.slow
def test_a_solution_of_another_model_violates_them():
    gamma = simval.Gamma(shape=2, scale=1)
    case = Case(book(gamma, 3, [layer(2, 3)]))
    case.tighter = simval.solve(book(gamma, 3.01, [layer(2, 3)]))
    among = [properties.errors_cover_a_tighter_solve, properties.bounds_enclose]
    assert {(name, view) for name, view, _ in violations(case, among)} >= {
        (holds.__name__, view) for holds in among for view in ("gross", "net", "ceded")
    }


@pytest.mark.parametrize("rate", [0.01, 7.0])
def test_a_currency_changes_amounts_alone(rate):
    size = simval.Lognormal(mu=1, sigma=0.5)
    model = properties.in_currency(book(size, 3, [layer(2, 3, share=0.5)]), rate)
    assert model.lines[0].size.mean() == pytest.approx(rate * size.mean())
    assert (model.lines[0].count.mean(), model.treaties[0]) == (
        3,
        layer(2 * rate, 3 * rate, share=0.5),
    )
