"""Groups what is left to solve into jobs of a fraction of a second, and keeps the workers busy."""

import statistics
from collections import defaultdict, deque
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, wait

from lotproof.solving.together import FEWEST

from . import jobs
from .backends import Backend, Interrupted
from .records import OpenCase, Records
from .survey import Slot, Survey

_JOB_SECONDS = 0.25
"""Long enough to make a job's overhead small, and short enough that a kill loses little."""
_MOST_IN_A_JOB = 1000
_LEAST_SECONDS = _JOB_SECONDS / _MOST_IN_A_JOB

Task = tuple[OpenCase, int]
"""A case, and the place of a method among its slots."""


def run(
    survey: Survey,
    backend: Backend,
    records: Records,
    progress: Callable[[int], None] = lambda _: None,
) -> None:
    """Get every row of the benchmark into `records`. `progress` gets their count now and then."""
    try:
        _Run(survey, backend, records, progress).finish()
    except (KeyboardInterrupt, Interrupted):
        records.settle(at_a_stop=True)
        raise


class _Run:
    def __init__(
        self, survey: Survey, backend: Backend, records: Records, progress: Callable[[int], None]
    ) -> None:
        self._survey, self._backend, self._records = survey, backend, records
        self._progress = progress
        self._unopened = self._tasks()
        self._returned: deque[Task] = deque()
        self._alone: set[Task] = set()
        """Those that a batch has left unproved."""
        self._pace: dict[tuple[str, str], float] = {}
        """The seconds that a solve took lately, by model and method."""

    def finish(self) -> None:
        running: dict[Future, list[Task]] = {}
        while True:
            # A second job for each worker waits its turn, so that none is idle between two.
            most = 2 * max(1, self._backend.width())
            while len(running) < most and (tasks := self._next_tasks()):
                steps = self._steps(tasks)
                future = self._backend.executor.submit(jobs.attempt, self._job(steps))
                running[future] = [task for step in steps for task in step]
            if not running:
                return self._settle()
            done = wait(running, timeout=1, return_when=FIRST_COMPLETED).done
            for future in [each for each in running if each in done]:
                self._collect(future, running.pop(future))
            self._settle()

    def _settle(self) -> None:
        self._records.settle()
        self._progress(self._records.finished)

    def _tasks(self) -> Iterator[Task]:
        for case in self._survey:
            opened = self._records.open(case)
            yield from [(opened, place) for place in opened.missing]
            if case.position % _MOST_IN_A_JOB == 0:  # A long stretch may need no solving.
                self._settle()

    def _next_tasks(self) -> list[Task]:
        """A job's worth. An untried method ends it."""
        tasks, seconds = [], 0.0
        while seconds < _JOB_SECONDS:
            task = self._returned.popleft() if self._returned else next(self._unopened, None)
            if task is None:
                break
            tasks.append(task)
            seconds += self._pace.get(_slot(task)[:2], _JOB_SECONDS)
        return tasks

    def _steps(self, tasks: list[Task]) -> list[list[Task]]:
        """The batches, each of one method; then every other task by itself."""
        batches = defaultdict(list)
        for task in tasks:
            if _slot(task).in_batches and task not in self._alone:
                batches[_slot(task).method].append(task)
        if len(batches.get("exact", ())) < FEWEST:
            batches.pop("exact", None)
        batched = {task for batch in batches.values() for task in batch}
        return [*batches.values(), *([task] for task in tasks if task not in batched)]

    def _job(self, steps: list[list[Task]]) -> jobs.Job:
        survey = self._survey
        return jobs.Job(
            self._backend.run,
            survey.cargo,
            survey.plan.settings,
            "exact" in survey.methods,
            [(_slot(step[0]).method, [task[0].case.packed for task in step]) for step in steps],
            2 * _JOB_SECONDS,
        )

    def _collect(self, future: Future, tasks: list[Task]) -> None:
        try:
            answers, versions = future.result()
        except jobs.NotReady as error:
            raise Interrupted(f"a worker process could not get ready: {error}") from None
        except CancelledError:
            raise Interrupted("the scheduler was lost") from None
        except Exception as error:
            raise Interrupted(f"the workers were lost ({error!r})") from error
        times, left = defaultdict(list), []
        for task, answer in zip(tasks, answers, strict=False):
            if answer is None:
                left.append(task)
                continue
            self._alone.discard(task)
            self._records.add(*task, answer, versions)
            times[_slot(task)[:2]].append(task[0].rows[task[1]]["seconds"])
        for name, seconds in times.items():
            self._pace[name] = max(statistics.fmean(seconds), _LEAST_SECONDS)
        self._alone.update(left)
        self._returned.extendleft(reversed(left + tasks[len(answers) :]))


def _slot(task: Task) -> Slot:
    return task[0].case.slots[task[1]]
