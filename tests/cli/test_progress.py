import io
import os
from types import SimpleNamespace

from rich.console import Console

from simval.cli import progress
from simval.cli.consoles import console


def lines_of(claims_a_year, seconds_a_block):
    """Of 100 blocks, the first of which also waits 30 seconds for the compiler."""
    errors = Console(file=io.StringIO())
    times = iter([0, *(30 + block * seconds_a_block for block in range(1, 101))])
    update = progress.PlainLines(errors, claims_a_year, clock=times.__next__)
    for block in range(101):
        update(block * 10_000, 1_000_000)
    return errors.file.getvalue().splitlines()


def test_a_short_run_says_nothing():
    assert lines_of(100, 0.01) == []


def test_a_long_run_gives_its_time_at_once_and_then_each_minute():
    lines = lines_of(1e5, 3)
    assert lines[:2] == [
        "Simulating 1,000,000 years, about 1e+11 claims.",
        "Simulated 20,000 of 1,000,000 years; about 5 minutes left.",
    ]
    assert len(lines) == 6


def test_a_terminal_gets_a_bar(monkeypatch):
    errors = Console(file=io.StringIO(), force_terminal=True, force_interactive=True, _environ={})
    monkeypatch.setattr(progress, "console", lambda **_: errors)
    with progress.progress(SimpleNamespace(lines=[])) as update:
        assert "Solving" in errors.file.getvalue()
        update(250, 1000)
    assert "Simulating 1,000 years" in errors.file.getvalue()
    assert "25%" in errors.file.getvalue()


def test_a_reader_who_leaves_does_not_end_the_run(monkeypatch):
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing, "w") as pipe:
        monkeypatch.setattr("sys.stdout", pipe)
        out = console()
        out.print("unheard")
        assert out.quiet
