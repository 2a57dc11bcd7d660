"""Many short solves at a time, run where a crash or a hang can do no harm.

The child process sends each answer before it starts the next solve, so a loss has a known cause.
"""

import math
import pickle
import platform
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from importlib import import_module, metadata
from typing import Any, NamedTuple

from lotproof.solving.methods import Method
from lotproof.solving.result import Result
from lotproof.solving.running import run
from lotproof.solving.settings import Settings
from lotproof.solving.together import proved_together
from lotproof.solving.user_code import describe
from lotproof.solving.version import __version__

from . import pool
from .sandbox import Lost, Sandbox
from .shipping import Cargo

_GRACE = {"exact": 20.0, "reduced": 10.0}
"""Seconds past the limit for a method that stops itself; a heuristic gets one."""
_START_UP = 300.0
_methods: dict[str, Method] = {}
"""In the child: the methods that are not registered under their names."""

Step = tuple[str, list[bytes]]
"""A method, and the packed instances that it solves in one call."""


class Failure(NamedTuple):
    reason: str
    seconds: float


Answer = dict[str, Any] | Failure
Attempt = Answer | None
"""None for an instance that a batch of `exact` has left to be solved alone."""


class NotReady(Exception):
    """A worker process could not start, or could not load the user's code."""


@dataclass(frozen=True)
class Job:
    run: str
    cargo: Cargo
    settings: Settings
    needs_exact: bool
    steps: list[Step]
    seconds: float
    """No step is begun after this long, so that finished results are soon saved."""


def attempt(job: Job) -> tuple[list[Attempt], dict[str, str]]:
    """Answers for the first steps or all of them, and the versions of the software that made them.

    This runs in a thread, here or under Dask.
    """
    answers: list[Attempt] = []
    # The checker has a time limit of its own, and so has the search for its hints.
    turns = {"exact": 3 if job.settings.verify else 1}
    limits = (
        job.settings.time_limit * turns.get(method, 1) + _GRACE.get(method, 1.0)
        for method, _ in job.steps
    )
    done, reason = 0, ""
    try:
        with pool.borrowed(job.run, lambda sandbox: _prepare(sandbox, job)) as sandbox:
            work, start = (job.steps, job.settings, job.seconds), time.perf_counter()
            for found in sandbox.stream(_execute, work, limits):
                if isinstance(found, str):
                    reason = found
                else:
                    answers += found
                    done, start = done + 1, time.perf_counter()
    except Lost as error:
        reason = str(error)
    except pool.Stopped:
        return [], {}
    if reason and done < len(job.steps):
        method, instances = job.steps[done]
        if len(instances) == 1:
            answers.append(Failure(f"The method {reason}.", time.perf_counter() - start))
        else:
            answers += _one_by_one(replace(job, steps=[(method, [each]) for each in instances]))
    return answers, versions()


def _one_by_one(job: Job) -> list[Attempt]:
    """Every answer of a batch that failed as a whole."""
    answers: list[Attempt] = []
    while steps := job.steps[len(answers) :]:
        if not (found := attempt(replace(job, steps=steps, seconds=math.inf))[0]):
            break
        answers += found
    return answers


@cache
def versions() -> dict[str, str]:
    found = {"lotproof": __version__, "python": platform.python_version()}
    for package in ("numpy", "scipy", "pyomo", "highspy", "cyipopt-wheels", "cyipopt"):
        for each in metadata.distributions(name=package):
            found.setdefault(package, each.version)
    return found


def _prepare(sandbox: Sandbox, job: Job) -> None:
    try:
        faults = list(sandbox.stream(_start_up, (job.cargo, job.needs_exact), [_START_UP]))
    except Lost as error:
        faults = [f"its start-up {error}"]
    if faults:
        raise NotReady(faults[0])


def _start_up(needs: tuple[Cargo, bool]) -> Iterator[str]:
    """In the child: do the imports, so that no instance is charged the time. Yields any fault."""
    cargo, needs_exact = needs
    try:
        _methods.update(cargo.unload())
        if needs_exact:
            import_module("lotproof.solvers.exact")
    except Exception as error:
        yield describe(error)


def _execute(work: tuple[list[Step], Settings, float]) -> Iterator[list[Attempt] | str]:
    """In the child: the results of each step, up to the first exception."""
    steps, settings, seconds = work
    deadline = time.perf_counter() + seconds
    for name, packed in steps:
        method = _methods.get(name) or Method(name)
        try:
            instances = [pickle.loads(each) for each in packed]
            results: Sequence[Result | None] = (
                proved_together(instances, settings)
                if name == "exact" and len(instances) > 1
                else run(instances, method, settings)
            )
        except Exception as error:
            yield f"raised {describe(error)}"
            return
        yield [None if result is None else result.to_dict() for result in results]
        if time.perf_counter() > deadline:
            return
