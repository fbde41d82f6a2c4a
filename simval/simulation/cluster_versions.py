"""Whether a Dask cluster has this machine's Python, Dask and simval.

It is asked before it is sent any work. A process that cannot unpickle a task fails without saying
why, or drops out and leaves the run waiting.
"""

import asyncio
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from simval.errors import ModelError


def scheduler_versions(address: str, seconds: float) -> Any:
    """Dask's own report, got without a Client, which cannot greet every other release."""
    from distributed import Security, rpc

    async def ask() -> Any:
        arguments = Security().get_connection_args("client")
        async with rpc(address, timeout=seconds, connection_args=arguments) as scheduler:
            return await scheduler.versions()

    # A notebook's thread already has an event loop.
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(asyncio.run, ask()).result()


def check_dask(who: str, versions: Any) -> None:
    """Refuse a process whose report shows another Python or Dask."""
    from distributed.versions import get_versions

    for name in ("python", "dask", "distributed"):
        theirs, ours = (str(report["packages"].get(name)) for report in (versions, get_versions()))
        if name == "python":
            # Pickled code is the same within a minor release.
            theirs, ours = (".".join(version.split(".")[:2]) for version in (theirs, ours))
        _check_same(who, name, theirs, ours)


def check_scheduler(client: Any, address: str) -> None:
    _check_simval(f"the scheduler at {address}", *client.run_on_scheduler(_simval_probe()))


def check_workers(client: Any, workers: list[str]) -> None:
    """A worker that does not answer is passed over: Dask drops it."""
    asked = {"workers": workers, "on_error": "ignore"}
    reports = client.sync(client.scheduler.broadcast, msg={"op": "versions"}, **asked)
    for worker, versions in reports.items():
        check_dask(f"the worker at {worker}", versions)
    for worker, found in client.run(_simval_probe(), **asked).items():
        _check_simval(f"the worker at {worker}", *found)


def _simval_probe() -> Any:
    # A local function is pickled whole, so it runs where there is no simval.
    def probe() -> tuple[str | None, str | None]:
        from importlib import import_module

        version = None
        try:
            version = import_module("simval").__version__
            import_module("simval.simulation.cluster")
        except Exception as error:
            return version, str(error)
        return version, None

    return probe


def _check_simval(who: str, version: str | None, failure: str | None) -> None:
    ours = _simval_probe()()[0]
    _check_same(who, "simval", version or ours, ours)
    if failure is not None:
        raise ModelError(
            f"scheduler: {who} cannot import simval ({failure}); "
            f"install simval {ours} on the scheduler and on every worker"
        )


def _check_same(who: str, name: str, theirs: str, ours: str) -> None:
    if theirs != ours:
        raise ModelError(
            f"scheduler: {who} has {name} {theirs}, but this machine has {name} {ours}; "
            "install the same version everywhere"
        )
