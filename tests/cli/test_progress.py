import io
import os

from rich.console import Console

import simval
from simval.cli import progress
from simval.cli.consoles import console


def book(claims_a_year):
    count, size = simval.Poisson(mean=claims_a_year), simval.Exponential(mean=1)
    return simval.Model(lines=[simval.Line(name="book", count=count, size=size)])


def lines_of(seconds_a_block):
    """Of 100 blocks, the first of which also waits 30 seconds for the compiler."""
    errors = Console(file=io.StringIO())
    times = iter([0, *(30 + block * seconds_a_block for block in range(1, 101))])
    update = progress.PlainLines(errors, clock=times.__next__)
    for block in range(101):
        update(block * 10_000, 1_000_000)
    return errors.file.getvalue().splitlines()


def test_a_short_run_says_nothing():
    assert lines_of(0.01) == []
    assert progress.forecast(book(100), 0, 1_000_000, None) == ""


def test_a_long_run_gives_its_time_before_it_starts(monkeypatch, capsys):
    monkeypatch.setattr(progress, "seconds_a_year", lambda _: 0.003)
    with progress.progress(book(1e5), workers=1) as update:
        update.step("Solving net", 0, 1)
        update(400_000, 1_000_000)
    assert capsys.readouterr().err == (
        "Resuming after 400,000 of 1,000,000 years. Simulating 600,000 years, about 6e+10 claims: "
        "roughly 30 minutes on 1 thread.\n"
    )


def test_a_year_too_long_to_time_is_abandoned(monkeypatch):
    monkeypatch.setattr(progress, "_PILOT_SECONDS", 0.0)
    assert progress.forecast(book(1e9), 0, 10, 1) == "Simulating 10 years, about 1e+10 claims."


def test_a_long_run_gives_the_time_left_each_minute():
    lines = lines_of(3)
    assert lines[0] == "Simulated 20,000 of 1,000,000 years; about 5 minutes left."
    assert len(lines) == 5


def test_a_terminal_gets_a_bar(monkeypatch):
    errors = Console(file=io.StringIO(), force_terminal=True, force_interactive=True, _environ={})
    monkeypatch.setattr(progress, "console", lambda **_: errors)
    with progress.progress(book(1)) as update:
        assert "Solving" in errors.file.getvalue()
        update.step("Solving [/]:smile:\x1b", 2, 5)
        assert "Solving [/]:smile:? (3 of 5)" in errors.file.getvalue()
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
