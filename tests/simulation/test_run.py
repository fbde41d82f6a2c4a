"""Whole runs, against models whose yearly totals can be worked out by hand."""

import math
import signal
import subprocess
import sys
import threading
import time
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from simval.distributions import (
    Binomial,
    Discrete,
    Exponential,
    Fixed,
    FixedCount,
    Gamma,
    Geometric,
    Lognormal,
    Pareto,
    Poisson,
)
from simval.model import ExcessOfLoss, Line, Model, Terms
from simval.simulation import simulate
from simval.simulation.blocks import block_years

# Each of fewer than 100 comparisons has this chance of a false alarm.
ALPHA = 1e-8


class OwnDraw(Exponential):
    """A law with no fast sampler."""


BOOK = Model(
    lines=[
        Line(name="fire", count=Poisson(mean=40), size=Gamma(shape=0.5, scale=2)),
        Line(name="wind", count=Geometric(mean=0.5), size=OwnDraw(mean=3), policies=2),
    ],
    treaties=[ExcessOfLoss(name="layer", attachment=1, limit=2)],
)


def model_of(count, size, *treaties, **line):
    return Model(lines=[Line(name="line", count=count, size=size, **line)], treaties=treaties)


def assert_follows(totals, cdf, points):
    """Within Dvoretzky, Kiefer and Wolfowitz's band."""
    observed = np.searchsorted(np.sort(totals), points, "right") / totals.size
    assert np.abs(observed - cdf(points)).max() <= math.sqrt(math.log(2 / ALPHA) / 2 / totals.size)


def test_a_certain_year_by_hand():
    terms = Terms(inflation=0.25, deductible=25, limit=80, coinsurance=0.5)
    lines = [
        Line(name="a", count=FixedCount(value=3), size=Fixed(value=100), terms=terms, policies=2),
        Line(name="b", count=FixedCount(value=5), size=Fixed(value=12)),
        Line(name="c", count=Poisson(mean=0), size=Fixed(value=1000)),
    ]
    layer = ExcessOfLoss(name="layer", attachment=10, limit=25)
    sample = simulate(Model(lines=lines, treaties=[layer]), years=70_001, workers=2)
    expected = {"a": 240, "b": 60, "c": 0, "gross": 300, "net": 140, "ceded": 160, "layer": 160}
    assert {view: np.unique(sample[view]).item() for view in sample} == expected


@pytest.mark.parametrize("mean", [0.05, 3])
@pytest.mark.parametrize("family", [Exponential, OwnDraw])
def test_geometric_exponential_totals_are_zero_or_exponential(family, mean):
    totals = simulate(model_of(Geometric(mean=mean), family(mean=2)), years=200_000)["gross"]
    scale = 2 * (1 + mean)
    points = np.linspace(0, 8 * scale, 200)
    assert_follows(totals, lambda x: 1 - mean / (1 + mean) * np.exp(-x / scale), points)


@pytest.mark.parametrize(("claims", "years"), [(7, 200_000), (40_000, 300)])
def test_gamma_claims_add_up_to_a_gamma_across_buffers(claims, years):
    model = model_of(FixedCount(value=claims), Gamma(shape=0.5, scale=3))
    total = stats.gamma(0.5 * claims, scale=3)
    points = total.ppf(np.linspace(0.005, 0.995, 199))
    assert_follows(simulate(model, years=years)["gross"], total.cdf, points)


def test_a_layer_thins_a_poisson_count():
    size = Discrete(values=[0, 5], probabilities=[0.75, 0.25])
    model = model_of(Poisson(mean=6), size, ExcessOfLoss(name="layer", attachment=2, limit=1))
    sample = simulate(model, years=200_000)
    assert_follows(sample["ceded"], stats.poisson(1.5).cdf, np.arange(15))
    assert np.array_equal(sample["net"], 4 * sample["ceded"])


def test_like_lines_and_successive_years_are_independent():
    line = Line(name="a", count=Binomial(trials=1, probability=0.5), size=Fixed(value=1))
    sample = simulate(Model(lines=[line, line.replace(name="b")]), years=4 << 16)
    for rows in (sample["gross"].reshape(4, -1), sample["gross"].reshape(-1, 4).T):
        assert_follows(rows.sum(axis=0), stats.binom(8, 0.5).cdf, np.arange(9))


@given(
    size=st.sampled_from([Lognormal(mu=0, sigma=3), Pareto(shape=0.2, scale=1), Fixed(value=0.7)]),
    deductible=st.floats(0, 2),
    attachment=st.floats(1e-3, 10),
    limit=st.none() | st.floats(0.1, 100),
)
def test_net_and_ceded_make_the_gross(size, deductible, attachment, limit):
    line = Line(name="a", count=Poisson(mean=2), size=size, terms=Terms(deductible=deductible))
    layer = ExcessOfLoss(name="layer", attachment=attachment, limit=limit)
    sample = simulate(Model(lines=[line, line.replace(name="b")], treaties=[layer]), years=2000)
    # A payment's rounding error is that of the loss, which includes the deductible.
    np.testing.assert_allclose(
        sample["net"] + sample["ceded"], sample["gross"], rtol=1e-14, atol=1e-13 * deductible
    )
    assert np.array_equal(sample["a"] + sample["b"], sample["gross"])
    assert min(sample["net"].min(), sample["ceded"].min()) >= 0


def test_results_depend_on_the_seed_alone():
    years = 3 * block_years(BOOK) + 17
    first = simulate(BOOK, years=years, seed=7, workers=1).to_polars()
    for workers in (2, 5):
        assert simulate(BOOK, years=years, seed=7, workers=workers).to_polars().equals(first)
    for fewer in (1, block_years(BOOK) + 100):
        assert simulate(BOOK, years=fewer, seed=7).to_polars().equals(first.head(fewer))
    other = simulate(BOOK, years=1000, seed=8)["gross"]
    assert np.unique(np.append(first["gross"], other)).size == years + 1000


def test_terms_and_treaties_change_no_ground_up_loss():
    bare = model_of(Poisson(mean=3), Lognormal(mu=0, sigma=1))
    halved = bare.replace(
        lines=[bare.lines[0].replace(terms=Terms(coinsurance=0.5))], treaties=BOOK.treaties
    )
    assert np.array_equal(
        simulate(bare, years=99)["gross"], 2 * simulate(halved, years=99)["gross"]
    )


def test_a_year_of_a_hundred_million_claims_is_accurate_in_little_memory():
    layer = ExcessOfLoss(name="layer", attachment=0.1, limit=0.3)
    simulate(model_of(FixedCount(value=1), Fixed(value=0.7), layer), years=1)  # Compiles.
    tracemalloc.start()
    try:
        sample = simulate(model_of(FixedCount(value=10**8), Fixed(value=0.7), layer), years=1)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    totals = [sample[view][0] for view in ("gross", "net", "ceded")]
    assert totals == pytest.approx([7e7, 4e7, 3e7], rel=1e-11)
    assert peak < 4 * 2**20


@pytest.mark.parametrize("workers", [1, 2])
def test_progress_rises_to_the_end_on_the_calling_thread(workers):
    calls, years = [], 2 * block_years(BOOK) + 5

    def record(done, total):
        calls.append((done, total, threading.get_ident()))

    simulate(BOOK, years=years, workers=workers, progress=record)
    done = [call[0] for call in calls]
    assert (done[0], done[-1], len(done)) == (0, years, 4)
    assert done == sorted(set(done))
    assert {call[1:] for call in calls} == {(years, threading.get_ident())}


@pytest.mark.parametrize("workers", [1, 2])
def test_an_error_in_a_sampler_or_in_progress_ends_the_run(workers):
    class Broken(Exponential):
        def draw(self, rng, size):
            raise ArithmeticError("from the sampler")

    def fail(done, total):
        if done:
            raise ArithmeticError("from progress")

    with pytest.raises(ArithmeticError, match="from the sampler"):
        simulate(model_of(Poisson(mean=1), Broken(mean=1)), years=10**6, workers=workers)
    with pytest.raises(ArithmeticError, match="from progress"):
        simulate(BOOK, years=10**7, workers=workers, progress=fail)


# One block of this model takes most of a minute, so workers must stop in the middle of one.
INTERRUPTED = """
import signal, threading
from simval.distributions import Lognormal, Poisson
from simval.model import Line, Model
from simval.simulation import simulate

signal.signal(signal.SIGINT, signal.default_int_handler)
line = Line(name="line", count=Poisson(mean=1), size=Lognormal(mu=0, sigma=1))
simulate(Model(lines=[line]), years=1)
for workers in (1, 2):
    try:
        print("running", flush=True)
        simulate(Model(lines=[line.replace(policies=10**10)]), years=100, workers=workers)
    except KeyboardInterrupt:
        for thread in set(threading.enumerate()) - {threading.current_thread()}:
            thread.join()
        print("stopped", flush=True)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_stops_every_worker_promptly():
    command = [sys.executable, "-W", "error", "-c", INTERRUPTED]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with subprocess.Popen(command, **pipes) as child:
        watchdog = threading.Timer(90, child.kill)
        watchdog.start()
        try:
            for _ in range(2):
                assert child.stdout.readline() == "running\n"
                time.sleep(0.3)
                child.send_signal(signal.SIGINT)
                sent = time.monotonic()
                assert child.stdout.readline() == "stopped\n"
                assert time.monotonic() - sent < 3
            assert child.stdout.read() == ""
            assert child.wait() == 0
        finally:
            watchdog.cancel()
            child.kill()
