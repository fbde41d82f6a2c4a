"""The kernels' cache, on a small package that is imported afresh as a new process would."""

import importlib
import os
import subprocess
import sys
import threading

import numba
import pytest

from simval.numerics.compiled import on_compile

HELPER = """
from numba import types
from numba.extending import intrinsic
from simval.numerics.compiled import kernel

SCALE = 2

def _emit(context, builder, signature, arguments):
    return builder.add(arguments[0], arguments[0])

@intrinsic
def combined(context, x):
    return types.int64(types.int64), _emit

@kernel(forceinline=True, fastmath={"contract", "reassoc"})
def helper(x):
    return SCALE * combined(x) + 1
"""
OUTER = """
from simval.numerics.compiled import kernel
from toy import helper

@kernel()
def outer(x):
    return helper.helper(x)
"""


@pytest.fixture
def toy(tmp_path, monkeypatch):
    folder = tmp_path / "toy"
    folder.mkdir()
    for name, text in {"__init__": "", "helper": HELPER, "outer": OUTER}.items():
        (folder / f"{name}.py").write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "user"))
    return folder


def fresh_run():
    """outer(3), computed on another thread, and how often the hook fired."""
    fired, results = [], []
    try:
        outer = importlib.import_module("toy.outer").outer
        with on_compile(lambda: fired.append(True)):
            thread = threading.Thread(target=lambda: results.append(outer(3)))
            thread.start()
            thread.join()
    finally:
        for name in ("toy", "toy.helper", "toy.outer"):
            sys.modules.pop(name, None)
    return results[0], len(fired)


def test_a_kernel_compiles_once_and_another_process_finds_it(toy):
    assert [fresh_run(), fresh_run()] == [(13, 1), (13, 0)]
    script = "from toy.outer import outer; print(outer(3), len(outer.stats.cache_hits))"
    environment = os.environ | {"PYTHONHASHSEED": "1", "NUMBA_CACHE_DIR": ""}
    command = [sys.executable, "-c", script]
    assert subprocess.check_output(command, cwd=toy.parent, env=environment).split() == [
        b"13",
        b"1",
    ]


def test_a_change_in_another_file_is_noticed(toy):
    assert fresh_run() == (13, 1)
    text = HELPER
    for old, new, result in [("+ 1", "+ 2", 14), ("= 2", "= 3", 20), (".add", ".mul", 29)]:
        text = text.replace(old, new)
        (toy / "helper.py").write_text(text)
        assert fresh_run() == (result, 1)
    assert fresh_run() == (29, 0)


def test_a_damaged_cache_is_replaced(toy):
    fresh_run()
    for pattern in ("*.nbc", "*.nbi"):
        for path in (toy / "__pycache__").glob(pattern):
            path.write_bytes(path.read_bytes()[:30])
        assert [fresh_run(), fresh_run()] == [(13, 1), (13, 0)]


# A file in a folder's place stops even root, whom permissions do not.
@pytest.mark.skipif(sys.platform != "linux", reason="moves the user's cache with XDG_CACHE_HOME")
@pytest.mark.parametrize("user_can_write", [True, False])
def test_where_the_package_cannot_be_written(toy, user_can_write):
    (toy / "__pycache__").touch()
    if not user_can_write:
        (toy.parent / "user").touch()
    assert [fresh_run(), fresh_run()] == [(13, 1), (13, 0 if user_can_write else 1)]
    assert any(toy.parent.glob("user/numba/*/outer*.nbc")) == user_can_write


def test_the_hook_ignores_other_code_and_ends_with_its_block(toy):
    fired = []
    with on_compile(lambda: fired.append(True)):
        assert numba.njit(lambda x: x + 1)(1) == 2
    assert (fresh_run(), fired) == ((13, 1), [])
