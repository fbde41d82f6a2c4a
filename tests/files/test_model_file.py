"""Model files against the same models built in code."""

import hashlib
import json

import pytest

from simval.distributions import Empirical, Gamma, NegativeBinomial, Poisson
from simval.errors import ModelError
from simval.files import build, describe, load, save
from simval.model import Checks, ExcessOfLoss, Expectation, Grid, Line, Model, Simulation, Terms
from tests.files.samples import CLAIMS, MODEL, written

IN_CODE = Model(
    title="Brand på Fyn",
    lines=(
        Line(name="fire", count=Poisson(mean=10), size=Empirical(values=[120.5, 30, 900])),
        Line(
            name="storm",
            policies=3,
            count=NegativeBinomial(r=2, beta=0.5),
            size=Gamma(shape=2, scale=100).shifted(50),
            terms=Terms(inflation=0.05, deductible=60, franchise=True, limit=1000),
        ),
    ),
    treaties=(ExcessOfLoss(name="xl", attachment=200, limit=500),),
    grid=Grid(method="fft", span=0.5),
    simulation=Simulation(years=1000, seed=123456789012345678901),
    checks=Checks(levels=(0.9, 0.99)),
    expectations=(Expectation(view="net", quantity="quantile", at=0.995, value=1234, tolerance=5),),
)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_file_saved_on_windows_is_the_model_in_code(tmp_path, encoding):
    text = MODEL.replace("\n", "\r\n").replace('"data/claims.csv"', r"'data\claims.csv'")
    assert load(written(tmp_path, text.encode(encoding))).replace(sources=()) == IN_CODE


@pytest.mark.parametrize("title", ["Пожар".encode("cp1251"), "på ".encode() + b"\xe9"])
def test_a_title_is_refused_sooner_than_garbled(tmp_path, title):
    with pytest.raises(ModelError, match=r"line 2.*UTF-8"):
        load(written(tmp_path, MODEL.encode().replace("på".encode(), title)))


def test_sources_record_each_file(tmp_path):
    sources = load(written(tmp_path)).sources
    assert [(source.path, source.sha256) for source in sources] == [
        ("model.toml", hashlib.sha256(MODEL.encode()).hexdigest()),
        ("data/claims.csv", hashlib.sha256(CLAIMS.encode()).hexdigest()),
    ]
    assert sources[1].description.startswith("3 rows read")


def test_reading_options_stand_beside_the_file(tmp_path):
    text = MODEL.replace('"Loss"', '"Loss", decimal = ",", skip_rows = [3]')
    model = load(written(tmp_path, text, "Loss\n1.234\nTotal\n"))
    assert model.lines[0].size == Empirical(values=[1234])


def test_a_description_is_strict_json_and_builds_the_same_model():
    description = json.loads(json.dumps(describe(IN_CODE), allow_nan=False))
    size = {"family": "gamma", "shape": 2, "scale": 100, "shift": 50}
    assert description["line"][1]["size"] == size
    assert build(description) == IN_CODE


def test_a_saved_model_loads_without_its_data_files(tmp_path):
    save(IN_CODE, tmp_path / "saved.toml")
    assert load(tmp_path / "saved.toml").replace(sources=()) == IN_CODE
    with pytest.raises(ModelError, match="cannot be written"):
        save(IN_CODE, tmp_path / "absent" / "saved.toml")


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("deductible", "deductable", "line 'storm': terms: .*Did you mean 'deductible'"),
        ("[grid]", "[grids]", "Did you mean 'grid'"),
        ("mean = 10", "lambda = 10", "line 'fire': count: 'lambda'.*use mean"),
        ("mean = 10", "self = 10", "unknown poisson parameter"),
        ("mean = 10", 'mean = "10"', "count: mean: must be"),
        ("mean = 10", "mean = nan", "count: mean: must be"),
        ("mean = 10", "mean = 10, shift = 1", "parameter 'shift'"),
        ("beta = 0.5", "prob = 0.5", r"beta = \(1 - p\) / p"),
        ('"negative_binomial"', '"nbinom"', "use negative_binomial"),
        ('"gamma", shape', '"lognormal", meanlog', "use mu"),
        ('"poisson"', '"lognormal"', "family of claim sizes"),
        ('family = "poisson", ', "", "'family' is missing"),
        ("scale = 100", "scale = 100, rate = 2", "rate"),
        ("shift = 50", "shift = -50", "shift: .*negative"),
        ("policies = 3", "deductible = 3", "inside terms"),
        ("limit = 500", "limit = 0", "treaty 'xl': limit: must be"),
        ('"quantile"', '"VaR"', r"quantile \(value at risk\) or variance"),
        ("span = 0.5", "points = 1000000000000", "grid: points"),
        ("format = 1", "format = 2\nnovelty = 1", "later format 2; upgrade"),
        ("format = 1", "format = true", "format: must be 1"),
        ("[[treaty]]", "[treaty]", "double brackets"),
        ("[grid]", "[[grid]]", "grid: must be one table"),
        ("r = 2", 'r = { family = "fixed", value = 1 }', "parameter_risk: say who"),
        ("mean = 10", "mean = { shape = 2 }", "mean: .*the key 'family'"),
        ("limit = 500", "limit = inf", "limit: .*leave the key out"),
        ("limit = 500", "limit = 1e308", "limit: .*leave the key out"),
        ("attachment = 200", "attachment = 1e308", r"attachment: must be at most 1e\+100"),
        ("franchise = true", "franchise = 60", "franchise: must be true or false"),
        ("attachment = 200", "priority = 200", "priority only orders"),
        ("attachment = 200", "retention = 200", "use attachment"),
        ('"excess_of_loss"\nattachment', '"quota_share"\nretention', "the part that is ceded"),
        ('"gamma"', '"invgamma"', "use inverse_gamma"),
        ('"poisson"', '"ztpois"', "p0 = 0"),
        ("0.05", "1e300", "too likely for floating-point numbers; .*inflation"),
        (
            "[[treaty]]",
            'size_factor = "f"\n[factors]\nf = { family = "fixed", value = 1e300 }\n[[treaty]]',
            "with its size_factor: size: claims above",
        ),
        ("policies = 3", "years = 3", r"under \[simulation\]"),
        ("policies = 3", 'title = "x"', "top of the file"),
        ('name = "storm"', "", r"\[\[line\]\] 2: the key 'name' is missing"),
        ("format = 1", "format: 1", "TOML, not JSON or YAML"),
        ("0.05", "5%", "line 14.*as a fraction"),
        ("span = 0.5", "span = 0,5", "write numbers like"),
        ('"fft"', "fft", "in quotes"),
        ('"fft"', "\u201cfft\u201d", "straight quotes"),
        ("data/claims", r"data\claims", "write paths with /"),
        ("data/claims", r"data\new", "write paths with /"),
        ("data/claims", "claims", "line 'fire': size: claims.csv: no such file"),
        ("data/claims.csv", "data", "is a folder"),
        ('"data/claims.csv"', "3", "file: must be a name"),
        (', column = "Loss"', "", "'column' is missing"),
        ('"Loss"', '"Los"', "data/claims.csv: .*Did you mean 'Loss'"),
        ('"Loss"', '"Loss", sep = ";"', "use separator"),
        ('"Loss"', '"Loss", values = [1]', "values alone"),
        pytest.param("[0.9, 0.99]", "[" * 50 + "]" * 50, "nested", id="deep"),
        pytest.param("[0.9, 0.99]", "[" * 5000 + "]" * 5000, "nested", id="deeper than the stack"),
        pytest.param("span", "a." * 100_000 + "a", "nested", id="endless key"),
        pytest.param("1234\n", "9" * 5000 + "\n", "digits", id="endless number"),
    ],
)
def test_bad_input_gets_one_line_with_the_file_and_the_cause(tmp_path, old, new, words):
    with pytest.raises(ModelError, match=rf"model\.toml: .*{words}") as caught:
        load(written(tmp_path, MODEL.replace(old, new)))
    assert str(caught.value).isprintable()
