"""Parquet files against the frames that polars put in them."""

import datetime
from decimal import Decimal

import polars as pl
import pytest

from simval.errors import ModelError
from simval.files import Column, read_table


def losses(folder, values):
    others = {"tags": [[1]] * len(values), "raw": [b"\xff"] * len(values)}
    pl.DataFrame({**others, "LOSS ": values}).write_parquet(folder / "claims.parquet")
    return read_table(folder / "claims.parquet", [Column("Loss")]).columns["Loss"].tolist()


@pytest.mark.parametrize(
    ("values", "amounts"),
    [
        ([1.234, 0.1 + 0.2, 1e-300], [1.234, 0.1 + 0.2, 1e-300]),
        (pl.Series([0.1], dtype=pl.Float32), [0.1]),
        ([3, 10**15], [3, 1e15]),
        ([Decimal("1.234")], [1.234]),
        (["1.234,5"], [1234.5]),
    ],
)
def test_numeric_types(tmp_path, values, amounts):
    assert losses(tmp_path, values) == amounts


@pytest.mark.parametrize("value", [float("nan"), True, datetime.date(2020, 1, 3), [1.0], None])
def test_other_values_are_refused(tmp_path, value):
    with pytest.raises(ModelError, match="row 1, column 'Loss'"):
        losses(tmp_path, [value])


def test_a_null_in_the_only_column_is_missing_data(tmp_path):
    pl.DataFrame({"Loss": [1.0, None]}).write_parquet(tmp_path / "claims.parquet")
    with pytest.raises(ModelError, match=r"row 2.*empty"):
        read_table(tmp_path / "claims.parquet", [Column("Loss")])
