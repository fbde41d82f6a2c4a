"""A Dask cluster of processes on the loopback address, against threads."""

import os
import pickle
import signal
import socket
import sys
from contextlib import contextmanager
from types import SimpleNamespace

import pytest

from simval.distributions import Fixed, Gamma, Poisson
from simval.errors import ModelError
from simval.model import Line, Model
from simval.simulation import simulate, summarise
from simval.simulation.parallel import cluster
from simval.simulation.parallel.groups import Groups
from tests.simulation.summaries import BINS, BOOK, every_bit


@pytest.fixture
def closed_address():
    with socket.socket() as listener:
        listener.bind(("127.0.0.1", 0))
        return f"tcp://127.0.0.1:{listener.getsockname()[1]}"


@contextmanager
def local_cluster(folder, workers):
    import dask
    import distributed

    loopback = {"host": "127.0.0.1", "dashboard_address": None}
    # Even with its dashboard off, a scheduler opens an HTTP port.
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        dask.config.set({"temporary-directory": str(folder)}),
        distributed.LocalCluster(
            n_workers=workers, threads_per_worker=1, scheduler_kwargs=scheduler, **loopback
        ) as local,
    ):
        yield local


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
@pytest.mark.slow
def test_a_cluster_gives_the_same_bits_although_a_worker_is_killed(tmp_path, monkeypatch):
    years = 16 << 16
    wanted = every_bit(summarise(BOOK, BINS, years=years))
    with local_cluster(tmp_path, 2) as local:
        address, killed = local.scheduler_address, []

        def kill_a_busy_worker(done, total):
            if done and not killed:
                busiest = max(
                    local.scheduler.workers.values(),
                    key=lambda worker: len(worker.processing) + len(worker.has_what),
                )
                killed.append(local.workers[busiest.name].pid)
                os.kill(killed[0], signal.SIGKILL)

        run = {"years": years, "scheduler": address, "checkpoint": tmp_path / "saved"}
        assert every_bit(summarise(BOOK, BINS, **run, progress=kill_a_busy_worker)) == wanted
        with pytest.raises(ProcessLookupError):
            os.kill(killed[0], 0)

        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(Groups, "draws", "those of another processor")
            with pytest.raises(ModelError, match=r"^scheduler: a worker draws other years"):
                summarise(BOOK, BINS, years=10, scheduler=address)

        def close_the_cluster(done, total):
            if done:
                local.close()

        # The client tries to reconnect for this long.
        monkeypatch.setattr(cluster, "CONNECT_SECONDS", 3.0)
        with pytest.raises(ModelError, match=r"^scheduler: the cluster .* was lost"):
            summarise(BOOK, BINS, years=years, scheduler=address, progress=close_the_cluster)


def test_a_scheduler_or_worker_with_another_installation_is_named(tmp_path):
    from distributed import Client
    from distributed.versions import get_versions

    def reporting(**packages):
        report = {"packages": get_versions()["packages"] | packages}
        return lambda packages=None: report

    def assert_refused(cause):
        with pytest.raises(ModelError, match=f"^scheduler: the {cause}"):
            summarise(BOOK, BINS, years=10, scheduler=local.scheduler_address)

    with local_cluster(tmp_path, 1) as local, Client(local, set_as_default=False) as client:
        # The scheduler lives in this process, and the worker in its own.
        with pytest.MonkeyPatch.context() as patch:
            patch.setitem(sys.modules, cluster.__name__, None)
            assert_refused(r"scheduler at \S+ cannot import simval")
        with pytest.MonkeyPatch.context() as patch:
            patch.setitem(local.scheduler.handlers, "versions", reporting(dask="2020.1"))
            # Another Dask is refused only if it does not work with this one.
            assert summarise(BOOK, BINS, years=10, scheduler=local.scheduler_address).years == 10
            patch.setattr(Client, "submit", None)
            assert_refused(r"scheduler at \S+ has dask 2020.1, but")

        client.run(lambda: sys.modules.update(simval=None))
        assert_refused(r"worker at \S+ cannot import simval")
        client.run(lambda: sys.modules.update(simval=SimpleNamespace(__version__="0.0.9")))
        assert_refused(r"worker at \S+ has simval 0.0.9, but")
        older = reporting(python="3.9.1.final.0")
        client.run(lambda dask_worker: dask_worker.handlers.update(versions=older))
        assert_refused(r"worker at \S+ has python 3.9, but")


def test_a_worker_with_other_versions_is_refused(monkeypatch):
    packed = cluster._packed(Groups(BOOK, BINS, 10, 1))
    monkeypatch.setattr(cluster, "sampler_version", lambda: "simval 99")
    with pytest.raises(ModelError, match=r"^scheduler: a worker has simval 99"):
        cluster._summary(0, packed)


def test_an_address_that_does_not_answer(closed_address, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with pytest.raises(ModelError, match=r"^scheduler: no Dask scheduler answered at tcp"):
        summarise(BOOK, BINS, years=10, scheduler=closed_address)


def test_without_dask(closed_address, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(ModelError, match=r"^scheduler: .* 'simval\[dask\]'"):
        summarise(BOOK, BINS, years=10, scheduler=closed_address)


@pytest.mark.parametrize("address", ["", 8786, "tcp://", "tcp://:8786", "tcp://127.0.0.1"])
def test_what_is_not_an_address(address, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(ModelError, match=r"^scheduler: must be an address"):
        summarise(BOOK, BINS, years=10, scheduler=address)


def test_a_model_that_has_been_used_pickles():
    uncertain = Line(name="a", count=Poisson(mean=Gamma(shape=2, scale=1)), size=Fixed(value=1))
    policies = Line(name="b", portfolio=[{"claim_probability": 0.1, "amount": 2}])
    model = Model(lines=[*BOOK.lines, uncertain, policies], treaties=BOOK.treaties)
    years = simulate(model, years=100).to_polars()
    copy = pickle.loads(pickle.dumps(model))
    assert copy == model
    assert simulate(copy, years=100).to_polars().equals(years)
