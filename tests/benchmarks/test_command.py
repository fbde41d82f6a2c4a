import sys

import numpy as np

from benchmarks import __main__ as command
from benchmarks.results import Measurement, Timing, against_fastest, at_least
from benchmarks.simulation import same_law


def run(monkeypatch, capsys, *arguments):
    monkeypatch.setattr(sys, "argv", ["benchmarks", *arguments])
    return command.main(), capsys.readouterr().out


def test_peers_that_are_missing_are_skipped(monkeypatch, capsys, tmp_path):
    missing = str(tmp_path / "python")
    code, text = run(monkeypatch, capsys, "--quick", "fft", "--peer-python", missing)
    assert code == 0
    assert "| FFT: times the fastest peer | at least 1 | no peer ran | not judged |" in text
    assert text.count("skipped") == 4


def test_a_differing_answer_fails_and_a_missed_target_does_not(monkeypatch, capsys):
    rows = [at_least("speed", 7, 6.5)]
    monkeypatch.setitem(command.TIMED, "fft", lambda options: rows)
    code, text = run(monkeypatch, capsys, "fft")
    assert (code, "| speed | at least 7 | 6.50 | missed |" in text) == (0, True)
    rows.append(Measurement("work", "peer", Timing(1, 1), matches=False))
    code, text = run(monkeypatch, capsys, "fft")
    assert (code, "DIFFERS" in text) == (1, True)


def test_the_fastest_peer_sets_the_ratio():
    peers = [Measurement("work", f"peer {s}", s and Timing(s, s)) for s in (8, None, 4)]
    assert against_fastest("speed", 3, Timing(2, 2), peers)[2:] == ("2.00 (peer 4)", False)


def test_samples_of_different_laws_are_told_apart():
    first, second = np.random.default_rng(1).exponential(size=(2, 20_000))
    assert same_law(first, second[:15_000])
    assert not same_law(first, 1.3 * second)
