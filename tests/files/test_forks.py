import os
import subprocess
import sys
from pathlib import Path

import pytest

from simval.errors import ModelError
from simval.files import Column, forks, read_table

PROGRAM = """
import os, signal, sys
import polars
from simval import ModelError
from simval.files import Column, read_table

os.chdir(sys.argv[1])
frame = polars.DataFrame({"Loss": [1.5, 20.0]})
for kind in ("csv", "excel", "parquet"):
    getattr(frame, f"write_{kind}")(f"{kind}.table")

def show():
    for kind in ("csv", "excel", "parquet"):
        print(read_table(f"{kind}.table", [Column("Loss")]).columns["Loss"].sum(), flush=True)

show()
if not os.fork():
    signal.alarm(60)
    try:
        read_table("csv.table", [Column("Paid")])
    except ModelError as error:
        print("no column is headed 'Paid'" in str(error))
    show()
    os._exit(0)
os.wait()
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_forked_child_reads_every_kind_of_table_after_its_parent(tmp_path):
    ended = subprocess.run(
        [sys.executable, "-c", PROGRAM, tmp_path],
        capture_output=True,
        text=True,
        env=os.environ | {"PYTHONPATH": str(Path(forks.__file__).parents[2])},
    )
    assert ended.stdout.split() == ["21.5"] * 3 + ["True"] + ["21.5"] * 3, ended.stderr


def test_without_an_interpreter_the_remedy_is_named(tmp_path, monkeypatch):
    (tmp_path / "claims.csv").write_text("Loss\n1\n")
    monkeypatch.setattr(forks, "_IMPORTED_BY", -1)
    monkeypatch.setattr(sys, "executable", str(tmp_path / "absent"))
    with pytest.raises(ModelError, match="spawn"):
        read_table(tmp_path / "claims.csv", [Column("Loss")])
