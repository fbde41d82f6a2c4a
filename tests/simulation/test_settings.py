import joblib
import pytest

from simval.distributions import Fixed, Poisson
from simval.errors import ModelError
from simval.model import Line, Model, Simulation
from simval.simulation import run_settings, simulate


def model_of(mean=1, **settings):
    line = Line(name="line", count=Poisson(mean=mean), size=Fixed(value=1))
    return Model(lines=[line], simulation=Simulation(**settings))


def test_keywords_override_the_model_which_overrides_the_defaults():
    assert run_settings(model_of()) == (1_000_000, 1, joblib.cpu_count())
    model = model_of(years=10, seed=5, workers=3)
    assert run_settings(model) == (10, 5, 3)
    assert run_settings(model, years=20, seed=0, workers=1) == (20, 0, 1)


@pytest.mark.parametrize(
    ("mean", "years"), [(0, 10**6), (5e3, 10**6), (1e5, 50_000), (1e6, 20_000)]
)
def test_fewer_years_by_default_when_claims_are_many(mean, years):
    assert run_settings(model_of(mean)).years == years


@pytest.mark.parametrize(
    ("key", "value"),
    [("years", 0), ("years", 1.5), ("years", "10"), ("seed", -1), ("seed", 0.5), ("workers", 0)],
)
def test_bad_settings_are_refused_by_name(key, value):
    with pytest.raises(ModelError, match=f"^{key}: must be"):
        run_settings(model_of(), **{key: value})


def test_a_sample_too_large_to_keep_is_refused():
    assert run_settings(model_of(), years=2**28, keep_years=True).years == 2**28
    with pytest.raises(ModelError, match=r"^years: .* at most 268,435,456 years"):
        simulate(model_of(), years=2**28 + 1)
    assert run_settings(model_of(), years=10**12).years == 10**12


@pytest.mark.parametrize(("mean", "most"), [(0, 10**15), (1e4, 10**11), (1e10, 10**5)])
def test_too_much_work_is_refused(mean, most):
    assert run_settings(model_of(mean), years=most).years == most
    with pytest.raises(ModelError, match=f"^years: .* at most {most:,} years"):
        run_settings(model_of(mean), years=most + 1)
