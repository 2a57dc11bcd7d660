"""One method on some instances, run where a crash or a hang can do no harm."""

import platform
import threading
import time
from dataclasses import dataclass, replace
from functools import cache
from importlib import import_module, metadata
from typing import Any

from lotproof.instances.data import from_data
from lotproof.solving.methods import Method
from lotproof.solving.result import Result
from lotproof.solving.running import run
from lotproof.solving.settings import Settings
from lotproof.solving.user_code import UserFile, describe, run_file
from lotproof.solving.version import __version__

from .sandbox import Lost, Sandbox

_GRACE = {"exact": 20.0, "reduced": 10.0}
"""Seconds past the limit for a method that stops itself; a heuristic gets one."""
_local = threading.local()
_sandboxes: set[Sandbox] = set()
_stopped: set[str] = set()

Answer = tuple[Result, dict[str, str]]
"""A result, and the versions of the software that made it."""


@dataclass(frozen=True)
class Job:
    run: str
    """Jobs of one run may share a process; another run's plugins may differ."""
    instances: list[dict[str, Any]]
    method: Method
    settings: Settings
    plugins: tuple[UserFile, ...]


def attempt(job: Job) -> list[Answer]:
    """An answer for each instance, whatever happens. Runs in a thread, here or under Dask."""
    if job.run in _stopped:
        return []
    sandbox, start = _sandbox(job.run), time.perf_counter()
    limit = job.settings.time_limit + _GRACE.get(job.method.name, 1.0)
    try:
        answer = sandbox.call(_execute, job, limit)
    except Lost as error:
        answer = str(error)
    if not isinstance(answer, str):
        return answer
    if len(job.instances) > 1:
        return [each for data in job.instances for each in attempt(replace(job, instances=[data]))]
    failure = Result(
        instance=job.instances[0]["name"],
        model=job.instances[0]["model"],
        method=job.method.name,
        status="failed",
        warnings=[f"The method {answer}."],
        seconds=time.perf_counter() - start,
    )
    return [(failure, versions())]


def stop(run_id: str) -> None:
    """End this machine's processes, and start no more for the run."""
    _stopped.add(run_id)
    while _sandboxes:
        _sandboxes.pop().close()


@cache
def versions() -> dict[str, str]:
    found = {"lotproof": __version__, "python": platform.python_version()}
    for package in ("numpy", "scipy", "pyomo", "highspy", "cyipopt-wheels", "cyipopt"):
        for each in metadata.distributions(name=package):
            found.setdefault(package, each.version)
    return found


def _sandbox(run_id: str) -> Sandbox:
    old: Sandbox | None = getattr(_local, "sandbox", None)
    if old and old.alive and _local.run == run_id:
        return old
    if old:
        _sandboxes.discard(old)
        old.close()
    _local.sandbox, _local.run = Sandbox(), run_id
    _sandboxes.add(_local.sandbox)
    if run_id in _stopped:
        _local.sandbox.kill()
    _local.sandbox.call(_warm_up, None)
    return _local.sandbox


def _warm_up(_: None) -> None:
    """Import the solvers, so that no instance is charged the time."""
    import_module("lotproof.solvers.exact")
    versions()


def _execute(job: Job) -> list[Answer] | str:
    try:
        for plugin in job.plugins:
            run_file(plugin)
        results = run([from_data(data) for data in job.instances], job.method, job.settings)
    except Exception as error:
        return f"raised {describe(error)}"
    return [(result, versions()) for result in results]
