import gzip
import hashlib

import pytest

from simval.errors import ModelError
from simval.files import Column, read_table
from simval.files.tables import reader

PACKED = gzip.compress(b"Loss\n1.5\n") + gzip.compress(b"20\n" * 1000)


def read(folder, content):
    (folder / "claims").write_bytes(content)
    return read_table(folder / "claims", [Column("Loss")])


def test_every_member_is_read_and_the_stored_file_is_hashed(tmp_path):
    table = read(tmp_path, PACKED)
    assert table.columns["Loss"].tolist() == [1.5] + [20] * 1000
    assert table.sha256 == hashlib.sha256(PACKED).hexdigest()
    assert "gzipped" in table.description


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (PACKED[:-1], "cut short"),
        (PACKED[:15], "cut short"),
        (PACKED[:-8] + bytes(4) + PACKED[-4:], "damaged"),
        (PACKED[:10] + b"\xff" * 9 + PACKED[19:], "damaged"),
    ],
    # The bytes hold the time at which they were packed, so they cannot name a test.
    ids=lambda value: value if isinstance(value, str) else "bytes",
)
def test_a_broken_file_gives_no_rows(tmp_path, content, message):
    with pytest.raises(ModelError, match=f"gzip file that is {message}"):
        read(tmp_path, content)


def test_the_limit_applies_to_what_is_unpacked(tmp_path, monkeypatch):
    monkeypatch.setattr(reader, "MOST_TABLE_BYTES", 10 * len(PACKED))
    with pytest.raises(ModelError, match="unpacks to more than the limit"):
        read(tmp_path, PACKED)
