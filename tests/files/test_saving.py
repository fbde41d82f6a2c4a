"""Models built in code, saved, and loaded back."""

import json
from pathlib import Path

import pytest
from scipy import stats

import simval
from simval import Line, Model, ModelError, Poisson, Terms
from simval.distributions.parameters import Family
from simval.files import describe
from simval.model.record import Record
from tests.files.samples import RATED_LOSSES, SMALL_MODELS, written

CONFIGS = sorted(Path(__file__).parents[2].glob("configs/*.toml"))
GAMMA = simval.Gamma(shape=2, scale=100)


def line(size=GAMMA, name="fire", **keys):
    return Line(**{"name": name, "count": Poisson(mean=3), "size": size} | keys)


def reloaded(model, folder):
    simval.save(model, folder / "saved.toml")
    return simval.load(folder / "saved.toml").replace(sources=())


def in_code(value):
    """The same object, made again from the names that `simval` exports."""
    if isinstance(value, simval.Portfolio):
        return in_code(value.classes) or simval.Portfolio(size=value.size, **value.columns)
    if isinstance(value, Record):
        given = {name: getattr(value, name) for name in value.model_fields_set - {"sources"}}
        return getattr(simval, type(value).__name__)(**in_code(given))
    if isinstance(value, Family):
        name = getattr(value, "template", type(value)).__name__.removeprefix("ZeroModified")
        return getattr(simval, name)(**in_code(dict(value.parameters)))
    if isinstance(value, dict):
        return {key: in_code(item) for key, item in value.items()}
    return [in_code(item) for item in value] if isinstance(value, tuple) else value


@pytest.mark.parametrize("path", CONFIGS, ids=lambda path: path.stem)
def test_the_gallery_can_be_built_in_code_and_saved(tmp_path, path):
    loaded = simval.load(path).replace(sources=())
    assert in_code(loaded) == loaded
    assert reloaded(in_code(loaded), tmp_path) == loaded
    assert len(repr(loaded)) < 2000


@pytest.mark.parametrize("name", SMALL_MODELS)
def test_every_kind_of_line_and_treaty_is_saved(tmp_path, name):
    loaded = simval.load(written(tmp_path, SMALL_MODELS[name], RATED_LOSSES)).replace(sources=())
    assert reloaded(in_code(loaded), tmp_path) == loaded


@pytest.mark.parametrize(
    "make",
    [
        lambda: line(stats.lognorm(1.2, scale=500)),
        lambda: line(stats.truncnorm(-2, float("inf"), loc=200, scale=100)),
        lambda: line(stats.poisson(4)),
        lambda: line(count=Poisson(mean=stats.gamma(2))),
        lambda: line(simval.Lognormal(mu=stats.norm(0, 1), sigma=1), parameter_risk="homogeneous"),
        lambda: line(GAMMA.scaled(2).shifted(1).shifted(2)),
        lambda: simval.per_payment(line()),
        lambda: simval.merged([line(), line(stats.expon(scale=5), "flood")]),
    ],
)
def test_lines_that_only_python_makes_are_saved(tmp_path, make):
    model = Model(lines=[make()])
    assert reloaded(model, tmp_path) == model


@pytest.mark.parametrize("rewrite", [simval.per_payment, lambda one: simval.merged([one])])
def test_a_law_of_payments_is_described_but_not_saved(tmp_path, rewrite):
    model = Model(lines=[rewrite(line(terms=Terms(deductible=50)))])
    assert "[50.0, 0.0, 1.0]" in json.dumps(describe(model), allow_nan=False)
    with pytest.raises(ModelError, match=r"cannot be saved: .*size: .*ground-up size with terms"):
        simval.save(model, tmp_path / "saved.toml")
    assert not list(tmp_path.iterdir())


def test_a_subclass_is_not_saved_as_its_parent(tmp_path):
    class Own(simval.Gamma):
        pass

    with pytest.raises(ModelError, match="no model file can name"):
        simval.save(Model(lines=[line(Own(shape=2, scale=1))]), tmp_path / "saved.toml")


@pytest.mark.parametrize(
    ("slip", "words"),
    [
        (lambda: simval.save("model.toml", Model(lines=[line()])), "before the path"),
        (lambda: simval.load(None), "must name a file"),
        (lambda: Model(lines=line()), "lines: must be a list"),
        (lambda: simval.Lognormal(meanlog=1, sdlog=2), "use mu"),
        (lambda: line(severity=GAMMA), "use size"),
        (lambda: line(None, amount=5), 'family = "fixed"'),
        (lambda: simval.Grid(method="recursive"), "use panjer"),
    ],
)
def test_slips_in_python_get_a_remedy(slip, words):
    with pytest.raises(ModelError, match=words):
        slip()


def test_a_repr_is_the_code_without_the_defaults():
    layer = simval.ExcessOfLoss(name="xl", attachment=5)
    model = Model(lines=[line(terms=Terms(limit=9))], treaties=[layer])
    assert repr(layer) == str(layer) == "ExcessOfLoss(name='xl', attachment=5.0)"
    assert eval(repr(model), {name: getattr(simval, name) for name in simval.__all__}) == model
