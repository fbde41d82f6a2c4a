"""The examples on aggregate losses in the course notes (chapter 6) and the slides (chapter 3)."""

import math

import numpy as np
import pytest
from scipy import stats

import simval
from tests.exact.references import gross, one_line

PARETO = simval.Pareto(shape=4, scale=10)


@pytest.mark.parametrize(
    ("count", "variance"),
    [
        (simval.Poisson(mean=3), 3 * 8),
        (simval.NegativeBinomial(r=2, beta=1.5), 3 * 8 + 2 * 1.5**2 * 4),
        (simval.Binomial(trials=10, probability=0.3), 3 * 8 - 10 * 0.3**2 * 4),
    ],
)
def test_notes_6_1_moments_and_generating_functions(count, variance):
    total = gross(count, simval.Exponential(mean=2))
    assert (total.mean(), total.variance()) == pytest.approx((6, variance))
    assert total.mgf(0.1) == pytest.approx(count.pgf(1 / (1 - 0.2)))
    assert total.pgf(0.5) == pytest.approx(count.pgf(1 / (1 + 2 * math.log(2))))
    assert total.mgf(0.6) == math.inf


def test_notes_6_2_negative_binomial_and_exponential_are_a_binomial_mixture_of_erlangs():
    total = gross(
        simval.NegativeBinomial(r=3, beta=2), simval.Exponential(mean=5), method="analytic"
    )
    amounts, shapes = np.array([0, 10, 100, 300]), np.arange(1, 4)
    truth = stats.gamma.sf(amounts[:, None] / 15, shapes) @ stats.binom.pmf(shapes, 3, 2 / 3)
    np.testing.assert_allclose(total.sf(amounts), truth, rtol=1e-10)


def test_notes_6_2_any_count_of_exponential_claims():
    count = simval.DiscreteCount(values=[0, 1, 4], probabilities=[0.2, 0.5, 0.3])
    total = gross(count, simval.Exponential(mean=5), method="analytic")
    truth = 0.5 * stats.poisson.cdf(0, 12 / 5) + 0.3 * stats.poisson.cdf(3, 12 / 5)
    assert total.sf(12) == pytest.approx(truth, rel=1e-12)


def test_notes_6_3_2_the_method_of_rounding():
    total = gross(simval.Poisson(mean=3), PARETO, span=2.5)
    assert total.pmf([0, 2.5, 5]) == pytest.approx([0.15368, 0.15884, 0.14495], abs=1e-5)


def test_notes_6_3_2_per_loss_and_per_payment_forms_agree():
    terms = simval.Terms(deductible=6, max_covered_loss=11)
    per_loss = one_line(simval.Poisson(mean=3), PARETO, terms=terms)
    line = simval.per_payment(per_loss.lines[0])
    assert line.count.mean() == pytest.approx(0.4578, abs=1e-4)
    amounts = 2.5 * np.arange(8)
    first, second = (
        simval.solve(model, span=2.5)["gross"].pmf(amounts)
        for model in (per_loss, simval.Model(lines=[line]))
    )
    np.testing.assert_allclose(first, second, rtol=1e-11)
    # The notes round the rate to four decimals.
    assert first[:2] == pytest.approx([0.71259, 0.4578 * 0.30942 * 0.71259], abs=5e-5)


def test_notes_6_4_the_stop_loss_recursion():
    size = simval.Discrete(values=[1, 2], probabilities=[0.8, 0.2])
    table = gross(simval.Poisson(mean=5), size).table()
    premiums, above = table["stop_loss"].to_numpy(), table["sf"].to_numpy()
    assert premiums[:3] == pytest.approx([6, 5.0067, 4.0404], abs=5e-5)
    np.testing.assert_allclose(premiums[1:40] + above[:39], premiums[:39], rtol=1e-12)


def test_slides_example_3_1_moments_of_the_individual_model():
    line = simval.Line(
        name="a", policies=500, claim_probability=0.2, size=simval.Exponential(rate=0.5)
    )
    total = simval.solve(simval.Model(lines=[line]))["gross"]
    assert (total.mean(), total.variance()) == pytest.approx((200, 720))


def test_slides_example_3_2_the_table_by_convolution():
    masses = [8442, 613, 372, 225, 137, 83, 50, 31, 19, 11, 17]
    size = simval.Discrete(values=list(range(11)), probabilities=[m / 1e4 for m in masses])
    total = gross(simval.FixedCount(value=500), size, method="convolution")
    printed = [0.0001, 0.0121, 0.1613, 0.5697, 0.8968, 0.9890, 0.9994]
    assert total.cdf(np.arange(110, 300, 30)) == pytest.approx(printed, abs=1e-4)


def test_slides_theorem_3_2_geometric_and_exponential():
    total = gross(simval.Geometric(mean=4), simval.Exponential(rate=0.5), method="analytic")
    amounts = np.array([0, 3, 30, 200])
    np.testing.assert_allclose(total.sf(amounts), 0.8 * np.exp(-0.1 * amounts), rtol=1e-10)


def test_slides_example_3_6_the_normal_approximation():
    total = gross(simval.Poisson(mean=100), simval.Exponential(rate=0.5), span=1)
    found = total.approximation("normal_corrected").cdf([180, 230])
    assert found == pytest.approx([0.2453, 0.8596], abs=1e-4)


def test_slides_3_3_compound_poisson_lines_merge():
    lines = [
        simval.Line(name="a", count=simval.Poisson(mean=2), size=simval.Fixed(value=1)),
        simval.Line(
            name="b", count=simval.Poisson(mean=0.5), policies=2, size=simval.Fixed(value=5),
            terms=simval.Terms(deductible=2),
        ),
    ]  # fmt: skip
    one = simval.merged(lines)
    assert (one.count.mean(), one.size.pmf(3)) == pytest.approx((3, 1 / 3))
    apart, together = (simval.solve(simval.Model(lines=own))["gross"] for own in (lines, [one]))
    np.testing.assert_allclose(together.pmf(np.arange(30)), apart.pmf(np.arange(30)), rtol=1e-12)
