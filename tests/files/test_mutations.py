"""Whatever happens to a file, the outcome is a sound model or one line of ModelError."""

import io
import json
import tomllib

import polars as pl
import pytest
import tomli_w
from hypothesis import given, settings
from hypothesis import strategies as st

from simval.distributions.registry import families
from simval.errors import ModelError
from simval.files import ReadOptions, build, describe, load
from tests.files.samples import CLAIMS, MODEL, written

FAMILIES = [family for role in ("count", "size") for family in families(role).values()]
NAMES = sorted({name for family in FAMILIES for name in (family.family, *family.domains)})
WORDS = st.sampled_from([*NAMES, *ReadOptions.model_fields, "family", "shift", "", "\0\n"])
NUMBERS = st.sampled_from([0, 1, 2, -1, 0.5, 1e-320, 1e308, 10**400]) | st.floats()
VALUES = st.recursive(
    NUMBERS | WORDS | st.booleans() | st.dates(),
    lambda values: st.lists(values, max_size=2) | st.dictionaries(WORDS, values, max_size=2),
    max_leaves=4,
)
SPLINTERS = st.sampled_from([bytes([code]) for code in b"\"',;.-%=[]{}\n\r\t\\0e"]) | st.binary(
    max_size=3
)
EDITS = st.lists(
    st.tuples(st.integers(0, 10_000), st.integers(0, 4), SPLINTERS), min_size=1, max_size=3
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("mutations")


def edited(content, edits):
    for position, length, splinter in edits:
        start = position % len(content)
        content = content[:start] + splinter + content[start + length :]
    return content


def assert_sound(path):
    try:
        outcome = load(path)
    except ModelError as error:
        outcome = str(error)
    if isinstance(outcome, str):
        assert outcome.startswith(str(path))
        assert outcome.isprintable()
    else:
        description = json.loads(json.dumps(describe(outcome), allow_nan=False))
        assert build(description, sources=outcome.sources) == outcome


def tables(value):
    """Every table within a document."""
    if isinstance(value, dict):
        yield value
        value = list(value.values())
    for item in value if isinstance(value, list) else ():
        yield from tables(item)


@settings(max_examples=100)
@given(EDITS)
def test_edited_model_text(folder, edits):
    assert_sound(written(folder, edited(MODEL.encode(), edits)))


@settings(max_examples=60)
@given(st.data())
def test_replaced_keys_and_values(folder, data):
    document = tomllib.loads(MODEL)
    candidates = list(tables(document))
    table = candidates[data.draw(st.integers(0, len(candidates) - 1))]
    table[data.draw(st.sampled_from(list(table)) | WORDS)] = data.draw(VALUES)
    assert_sound(written(folder, tomli_w.dumps(document)))


@given(edits=EDITS)
@pytest.mark.parametrize("kind", ["csv", "excel", "parquet"])
def test_edited_tables(folder, kind, edits):
    content = io.BytesIO()
    getattr(pl.read_csv(CLAIMS.encode()), f"write_{kind}")(content)
    assert_sound(written(folder, claims=edited(content.getvalue(), edits)))
