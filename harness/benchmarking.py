"""`lotproof bench` as a function."""

import os
import warnings
from collections.abc import Iterable, Mapping
from contextlib import closing
from pathlib import Path

from lotproof.instances.loading import Source
from lotproof.instances.readers.notices import InputWarning
from lotproof.instances.readers.text import Reading
from lotproof.models import Model
from lotproof.models.core.errors import InputError
from lotproof.solvers.heuristics import Heuristic
from lotproof.solving.result import Result, Results
from lotproof.solving.settings import GAP, TIME_LIMIT, Settings
from lotproof.studies.bench import backends, runner
from lotproof.studies.bench.index import Row
from lotproof.studies.bench.plan import Plan, named_apart
from lotproof.studies.bench.records import Records
from lotproof.studies.bench.sources import entries
from lotproof.studies.bench.survey import Survey
from lotproof.views.sheets import check_out, saving


def benchmark(
    instances: Source | Iterable[Source],
    methods: str | Heuristic | Iterable[str | Heuristic] = (),
    *,
    reference: str | None = None,
    jobs: int = 1,
    out: str | os.PathLike[str] | None = None,
    gap: float = GAP,
    time_limit: float = TIME_LIMIT,
    verify: bool = False,
) -> list[Result]:
    """For each instance in turn: the optimum, then each of `methods`, with their excess.

    An instance is anything that `load` takes, a folder or a table. A method is a name or a
    function; by default every heuristic runs. `reference` is "exact" or "reduced". The solves run
    in `jobs` worker processes, where a crash or a hang costs one failed result. Results are saved
    to `out` (.jsonl, .csv or .xlsx) as they finish, and the same call resumes from there.

    >>> [round(result.excess, 3) for result in benchmark("wangsa-consignment", ["silver-meal"])]
    [0.0, 0.064]
    """
    if not (isinstance(jobs, int) and 1 <= jobs <= backends.MOST_JOBS):
        raise InputError(f"jobs ({jobs}) must be a whole number from 1 to {backends.MOST_JOBS}")
    if isinstance(instances, (str, Mapping, Model)) or not isinstance(instances, Iterable):
        instances = [instances]
    chosen = [methods] if isinstance(methods, str) or callable(methods) else methods
    plan = Plan(named_apart(chosen), reference, Settings(gap, time_limit, verify))
    check_out(path := None if out is None else Path(out))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", InputWarning)  # The results carry them.
        survey = Survey(entries(instances, Reading()), plan)
    found: dict[int, list[Result]] = {}

    def receive(position: int, rows: list[Row]) -> None:
        found[position] = [Result.from_dict(row) for row in rows]

    with closing(survey), saving(path) as journal, backends.local(jobs) as backend:
        runner.run(survey, backend, Records(journal, receive))
    return Results(result for position in sorted(found) for result in found[position])
