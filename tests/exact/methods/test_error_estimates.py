"""The automatic grid's errors are neither short nor useless, beside light atoms too."""

import math

import numpy as np
import pytest
from scipy import stats

import simval
from benchmarks.error_estimates import drawn, ratios
from simval.exact.accuracy import error_past_shift
from simval.exact.methods.multilevel.node_errors import within_envelope
from tests.exact.references import GammaSums, gross

SMOOTH = [("gamma_claims", 0), ("gamma_claims", 5), ("plain_line", 0), ("reinstated_layer", 0)]


def ratios_of(kind, seed):
    model, figures = drawn(kind, seed)
    solution = simval.solve(model)
    return np.concatenate([ratios(solution, figure) for figure in figures])


def test_estimates_cover_the_true_error_and_are_within_ten_times_it():
    """The second model has an amount in the cell between two levels."""
    found = np.concatenate([ratios_of(*model) for model in SMOOTH])
    assert found.size > 500
    assert found.min() >= 1
    assert np.median(found) < 10


@pytest.mark.slow
@pytest.mark.parametrize("seed", [6, 7])
def test_estimates_cover_steps_that_no_grid_shows(seed):
    """Halving alone misses the lattice of the first model, and a wave in the second."""
    assert ratios_of("event_table", seed).min() >= 1


def test_estimates_hold_beside_a_pole_far_below_the_claims_own_mesh():
    total = gross(simval.Poisson(mean=2), simval.Gamma(shape=0.03, scale=1))
    amounts = np.geomspace(1e-30, 1e-20, 200)
    values, errors = total._with_error("sf", amounts)
    assert (np.abs(values - GammaSums(stats.poisson(2), 0.03).sf(amounts)) <= errors).all()


def test_a_layers_error_covers_it_wherever_its_ends_are():
    total = gross(simval.Poisson(mean=30), simval.Gamma(shape=0.7, scale=1))._curve
    edges = np.linspace(0, 60, 61)
    premiums, truth = GammaSums(stats.poisson(30), 0.7).stop_loss(edges), total.layer_means(edges)
    errors = np.append(0.0, np.cumsum(truth + np.diff(premiums)))
    low, high = np.triu_indices(edges.size, 1)
    found = total.layer_errors(edges[low], edges[high])
    assert (np.abs(errors[high] - errors[low]) <= found + 1e-12).all()


def test_a_layer_past_the_grid_is_not_free_of_error():
    total = gross(simval.Poisson(mean=30), simval.Gamma(shape=0.7, scale=1))._curve
    edges = total.info.grid_end * np.array([1.0, 1.5])
    truth = -np.diff(GammaSums(stats.poisson(30), 0.7).stop_loss(edges))
    assert abs(total.layer_means(edges) - truth) <= total.layer_errors(edges[:1], edges[1:])


@pytest.fixture(scope="module")
def forty_events():
    random = np.random.default_rng(0)
    losses, rates = random.lognormal(14, 1.5, 40), 3 * random.dirichlet(np.full(40, 0.5))
    events = simval.Events(rate=rates.tolist(), loss=losses.tolist())
    return losses, rates, simval.solve(simval.Model(lines=[simval.Line(name="a", events=events)]))


def test_forty_events_meet_the_tolerance_and_keep_their_heavy_atoms(forty_events):
    losses, rates, solution = forty_events
    total, levels = solution["gross"], np.array([0.5, 0.9, 0.99, 0.995, 0.999, 0.9999])
    amounts = total.quantile(levels)
    for quantity, at in (("tvar", levels), ("stop_loss", amounts)):
        error = solution.error("gross", quantity, at)
        assert (error <= 1e-5 * solution.evaluate("gross", quantity, at)).all()
    assert total.reached <= 1e-4
    assert total.route.points < 1_000_000
    heaviest = np.argsort(rates)[-3:]
    mass = math.exp(-3) * rates[heaviest].prod()
    assert total.pmf(losses[heaviest].sum()) == pytest.approx(mass, rel=1e-10)


def test_a_light_atom_is_in_the_error_of_a_probability_but_gives_no_warning(forty_events):
    """A warning would be an error here."""
    solution = forty_events[2]
    total = solution["gross"]
    amounts = np.linspace(*total.quantile([0.5, 0.9999]), 100_000)
    assert (solution.error("gross", "sf", amounts) > 1e-4 * total.sf(amounts)).any()


@pytest.mark.parametrize(
    ("shift", "smear", "left"), [(2, 0.1, 0), (0.2, 0.1, 0.06), (2, 0.03, 0.07)]
)
def test_only_a_smear_that_is_narrower_than_the_shift_is_excused(shift, smear, left):
    """A step of 0.2 at zero is smeared from -1 to 1."""
    found = error_past_shift(
        lambda x: np.interp(x, [-1, 1], [0.6, 0.4]),
        lambda x: np.interp(x, [-1, 0, 1], [0, 0.1, 0]),
        np.zeros(1), np.array([smear]), np.array([shift]),
    )  # fmt: skip
    assert found == pytest.approx([left])


def test_an_envelope_bridges_a_wave():
    truth, wave = np.linspace(0.5, 0.4999, 11), np.zeros(11)
    wave[4:7] = 0.1, -0.2, 0.1
    values, errors = within_envelope(truth + wave, 1e-9 + 0.3 * (wave != 0), 1.0)
    assert (np.diff(values) <= 0).all()
    assert (np.abs(values - truth) <= errors).all()
    assert errors.max() < 5e-5
