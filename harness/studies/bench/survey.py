"""The one pass over a benchmark's input, which finds every fault before anything is solved.

What it reads waits in a temporary file, so that memory does not grow with the input.
"""

import pickle
import statistics
import tempfile
from array import array
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import asdict
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from lotproof.models import Formulas, Model, ScheduleModel
from lotproof.models.core.errors import InputError
from lotproof.models.core.registry import is_built_in
from lotproof.solvers.heuristics import EXACT_METHODS
from lotproof.solving.methods import Method, method_names
from lotproof.solving.together import can_share
from lotproof.solving.version import __version__

from .digests import code_digest, digest
from .plan import Plan
from .shipping import Cargo, Packer
from .sources import Entry

_CHUNK = 100
_IN_MEMORY = 2_000_000
_REDUCED = Method("reduced")


class Slot(NamedTuple):
    """A method, as it runs on the instances of one model."""

    model: str
    method: str
    settings: dict[str, Any]
    digest: str
    """Of all that a result depends on, other than its instance."""
    in_batches: bool = False


class Case(NamedTuple):
    """An instance that is ready to run. One that could not be read has only its faults."""

    position: int
    origin: str
    """Identifies the file, or the table's row, whatever it holds at the time."""
    digest: str
    copy: int
    """Tells equal instances apart, so that each keeps rows of its own."""
    slots: list[Slot]
    """The reference comes first."""
    name: str
    source: str
    features: dict[str, float]
    warnings: tuple[str, ...]
    packed: bytes


class Survey:
    """Counts, faults and warnings; and then, by iteration, the cases."""

    def __init__(self, entries: Iterable[Entry], plan: Plan) -> None:
        self.plan, self.results, self.has_bad_rows = plan, 0, False
        self.faults: list[str] = []
        self.warnings: dict[str, None] = {}
        self._models: set[type[Model]] = set()
        self._method_names: set[str] = set()
        self._slots: list[list[Slot]] = []
        self._kinds: dict[Any, int] = {}
        """The place in `_slots` for each kind of instance."""
        self._contents, self._names, self._packer = array("q"), array("q"), Packer()
        self._spool = tempfile.SpooledTemporaryFile(_IN_MEMORY)  # noqa: SIM115 (see `close`)
        try:
            records = map(self._record, entries)
            while chunk := list(islice(records, _CHUNK)):
                self._keep(chunk)
            if self._models:
                plan.check_methods(self._method_names)
            elif self.faults:
                raise InputError("\n".join(self.faults))
            self.cargo = Cargo.of(plan, self._packer, self._models)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        with suppress(OSError):
            self._spool.close()

    def __len__(self) -> int:
        return len(self._contents)

    @property
    def methods(self) -> set[str]:
        return {slot.method for slots in self._slots for slot in slots}

    def __iter__(self) -> Iterator[Case]:
        copies, namesakes = _occurrences(self._contents), _occurrences(self._names)
        self._spool.seek(0)
        for start in range(0, len(self), _CHUNK):
            for i, record in enumerate(pickle.load(self._spool), start):
                file, is_row, content, kind, name, *rest = record
                copy = int(copies[i])
                place = (name, int(namesakes[i])) if is_row else () if file else (content, copy)
                yield Case(i, digest(file, *place), content, copy, self._slots[kind], name, *rest)

    def _keep(self, chunk: list[tuple]) -> None:
        try:
            pickle.dump(chunk, self._spool)
            self._spool.flush()
        except OSError as error:
            raise InputError(
                f"{tempfile.gettempdir()}: cannot hold the instances for the run "
                f"({error.strerror}); make room there, or set TMPDIR to another folder"
            ) from None

    def _record(self, entry: Entry) -> tuple:
        """What `__iter__` makes a case of, once the order of equal instances is known."""
        details: tuple[dict[str, float], tuple[str, ...], bytes]
        if isinstance(instance := entry.content, InputError):
            self.faults.append(str(instance))
            self.has_bad_rows |= entry.is_row
            content, kind = digest(str(instance)), self._kind(None, ())
            details = {}, tuple(str(instance).splitlines()), b""
        else:
            packed, classes = self._packer.pack(instance)
            content, kind = digest(instance.to_dict()), self._kind(instance, classes)
            details = features(instance), (warnings := instance.input_warnings), packed
            self.warnings.update(dict.fromkeys(warnings))
        self.results += len(self._slots[kind])
        self._contents.append(hash(content))
        self._names.append(hash((entry.file, entry.name)))
        return entry.file, entry.is_row, content, kind, entry.name, entry.source, *details

    def _kind(self, instance: Model | None, classes: tuple[Any, ...]) -> int:
        # Only reduced and a file's own rules apply to some instances of a model and not to others.
        rules = tuple(instance.rules or ()) if isinstance(instance, Formulas) else ()
        kind = (
            type(instance),
            classes,
            rules,
            instance is not None and _REDUCED.applies_to(instance),
        )
        if kind not in self._kinds:
            self._kinds[kind] = len(self._slots)
            self._slots.append(_slots_of(self.plan, instance, classes))
            if instance is not None:
                self._models.add(type(instance))
                self._method_names.update(method_names(instance))
        return self._kinds[kind]


def _slots_of(plan: Plan, instance: Model | None, classes: tuple[Any, ...]) -> list[Slot]:
    def slot(model: str, method: Method, reference: str, code: dict[str, str]) -> Slot:
        files = filter(None, (*(plan.plugins or ()), method.file))
        code = code | {file.path.name: file.digest for file in files}
        asked = {key: value for key, value in asdict(plan.settings).items() if value}
        settings = asked | {"reference": reference, "code": code}
        in_batches = method == _REDUCED and not isinstance(instance, ScheduleModel)
        in_batches |= method == Method("exact") and can_share(instance, plan.settings)
        return Slot(
            model, method.name, settings, digest(__version__, method.name, settings), in_batches
        )

    def code_in_no_file(method: Method, model: Model) -> dict[str, str]:
        if plan.plugins is not None:
            return {}
        code = {each.__name__: each for each in classes}
        if method.name not in EXACT_METHODS and not method.file:
            code[method.name] = method.heuristic(model)
        return {name: code_digest(each) for name, each in code.items() if not is_built_in(each)}

    if instance is None:
        reference = plan.reference or "exact"
        return [slot("unknown", Method(reference), reference, {})]
    methods = plan.for_instance(instance)
    return [
        slot(instance.model, method, methods[0].name, code_in_no_file(method, instance))
        for method in methods
    ]


def _occurrences(values: array) -> np.ndarray:
    """For each value, how often it has occurred so far: 7, 5, 7 gives 1, 1, 2."""
    order = np.argsort(values, kind="stable")
    ordered, counts = np.asarray(values)[order], np.empty(len(values), np.int32)
    counts[order] = np.arange(1, len(values) + 1) - np.searchsorted(ordered, ordered)
    return counts


def features(instance: Model) -> dict[str, float]:
    """The instance as a few numbers, for plotting excess against."""
    found = dict(instance.constants) if isinstance(instance, Formulas) else {}
    for name, value in instance:
        if isinstance(value, (int, float)) and not isinstance(value, bool):
            found[name] = value
        elif isinstance(value, tuple) and value and isinstance(value[0], float):
            found[f"mean {name}"] = mean = statistics.fmean(value)
            if mean > 0:
                variance = statistics.fmean((each - mean) ** 2 for each in value)
                found[f"CV of {name}"] = variance**0.5 / mean
    if isinstance(instance, ScheduleModel):
        found["horizon"] = instance.horizon
        found["idle share"] = float((instance.periods["demand"] == 0).mean())
    return found
