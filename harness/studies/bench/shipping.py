"""Takes instances, and the user's code, to worker processes that have never seen them."""

import functools
import io
import pickle
import sys
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from types import FunctionType, ModuleType
from typing import Any

import cloudpickle

from lotproof.models import Model
from lotproof.models.core.errors import InputError
from lotproof.models.core.registry import all_models, is_built_in, register_model
from lotproof.solvers.heuristics import heuristics_of, register_heuristic
from lotproof.solving.methods import Method
from lotproof.solving.user_code import UserFile, describe, run_file

from .digests import is_installed
from .plan import Plan

_CACHED_FUNCTION = type(functools.cache(print))
_arrived: list[Any] = []
"""In a worker: the user's classes and functions, by their numbers in packed instances."""


class Packer(pickle.Pickler):
    """Pickles instances. The user's classes in them become numbers, so that each travels once."""

    def __init__(self) -> None:
        super().__init__(buffer := io.BytesIO())
        self._buffer = buffer
        self._met: list[Any] = []
        self.numbers: dict[Any, int] = {}

    def pack(self, instance: Model) -> tuple[bytes, tuple[Any, ...]]:
        """The instance's bytes, and the user's classes and functions that they refer to."""
        self._buffer.seek(0)
        self._buffer.truncate()
        self._met.clear()
        self.clear_memo()
        self.dump(instance)
        return self._buffer.getvalue(), tuple(self._met)

    def reducer_override(self, thing: Any) -> Any:
        if not isinstance(thing, (type, FunctionType)) or is_built_in(thing):
            return NotImplemented
        self._met.append(thing)
        return _numbered, (self.numbers.setdefault(thing, len(self.numbers)),)


def _numbered(number: int) -> Any:
    return _arrived[number]


@dataclass(frozen=True)
class Cargo:
    """What a worker needs before its first job."""

    files: tuple[UserFile, ...]
    numbered: list[bytes]
    methods: list[bytes]
    models: list[bytes]
    heuristics: list[bytes]

    @classmethod
    def of(cls, plan: Plan, packer: Packer, models: set[type[Model]]) -> "Cargo":
        files = (*(plan.plugins or ()), *(method.file for method in plan.methods if method.file))
        rebuilt = {run_file(file).__name__ for file in files}

        def pickled(name: str, thing: Any) -> bytes:
            # This process may have changed a module of the user's since it imported the file.
            if plan.plugins is None:
                with suppress(Exception):
                    return _pickled(thing, lambda m: m in rebuilt or _is_library(m))
            try:
                return _pickled(thing, lambda m: m in rebuilt or _can_import(m))
            except Exception as error:
                raise InputError(
                    f"{name} cannot be sent to a worker process ({describe(error)}); "
                    "make that object inside the function, or move the code to a module"
                ) from error

        numbered = [pickled(each.__name__, each) for each in packer.numbers]
        cargo = cls(files, numbered, [pickled(m.name, m) for m in plan.methods], [], [])
        if plan.plugins is not None:
            return cargo
        # A heuristic may call on anything that is registered, so all of that goes if it can.
        registered, asked = list(all_models().values()), {m.name for m in plan.methods}
        for model in dict.fromkeys([*registered, *models]):
            if model in registered and not is_built_in(model):
                with suppress(InputError):
                    cargo.models.append(pickled(model.model, model))
            for name, function in heuristics_of(model).items():
                try:
                    cargo.heuristics.append(pickled(name, (model.model, name, function)))
                except InputError:
                    if model in models and (not asked or name in asked):
                        raise
        return cargo

    def unload(self) -> dict[str, Method]:
        """Make this process know what the benchmark's own does. Gives its methods by name."""
        all_models()
        for file in self.files:
            run_file(file)
        _arrived[:] = map(pickle.loads, self.numbered)
        for model in map(pickle.loads, self.models):
            register_model(model)
        for model, name, function in map(pickle.loads, self.heuristics):
            with suppress(InputError):  # A built-in heuristic is here already.
                register_heuristic(model, name)(function)
        return {method.name: method for method in map(pickle.loads, self.methods)}


def _pickled(thing: Any, worker_has: Callable[[str], bool]) -> bytes:
    """A pickle that holds the code of every module which a worker does not have."""
    with ExitStack() as undo:
        _CodePickler(buffer := io.BytesIO(), worker_has, undo).dump(thing)
    return buffer.getvalue()


class _CodePickler(cloudpickle.Pickler):
    """Adds what cloudpickle lacks for the code of a notebook."""

    def __init__(
        self, file: io.BytesIO, worker_has: Callable[[str], bool], undo: ExitStack
    ) -> None:
        super().__init__(file)
        self._worker_has, self._undo = worker_has, undo

    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, functools.cached_property):  # It holds a lock.
            return functools.cached_property, (thing.func,), {"attrname": thing.attrname}
        if isinstance(thing, _CACHED_FUNCTION):  # It would be pickled as its name.
            if not self._worker_has(thing.__module__ or "__main__") or "<" in thing.__qualname__:
                return _cached, (thing.__wrapped__, thing.cache_parameters())
        elif isinstance(thing, (type, FunctionType)):
            self._include(thing.__module__)
        elif isinstance(thing, ModuleType):
            self._include(thing.__name__)
        if isinstance(thing, type) and getattr(thing, "__pydantic_parent_namespace__", None):
            self._leave_out_namespace(thing)
        return super().reducer_override(thing)

    def _include(self, name: str) -> None:
        """cloudpickle takes any module that is loaded here for one that a worker can import."""
        if name == "__main__" or name not in sys.modules or self._worker_has(name):
            return
        if name not in cloudpickle.list_registry_pickle_by_value():
            cloudpickle.register_pickle_by_value(sys.modules[name])
            self._undo.callback(cloudpickle.unregister_pickle_by_value, sys.modules[name])

    def _leave_out_namespace(self, model: Any) -> None:
        """A class that was made in a function keeps all of that function's variables."""
        model.model_rebuild()
        key = "__pydantic_parent_namespace__"
        self._undo.callback(setattr, model, key, getattr(model, key))
        setattr(model, key, None)


def _cached(function: Any, parameters: dict[str, Any]) -> Any:
    return functools.lru_cache(**parameters)(function)


def _is_library(module: str) -> bool:
    """Anything but a loose file of the user's."""
    is_package = hasattr(sys.modules.get(module.partition(".")[0]), "__path__")
    return is_installed(module) or (is_package and _can_import(module))


def _can_import(module: str) -> bool:
    """Not so for a module that is still being imported, as it would start the benchmark again."""
    package, spec = module.partition(".")[0], getattr(sys.modules.get(module), "__spec__", None)
    if package == "__main__" or getattr(spec, "_initializing", False):
        return False
    return is_installed(module) or any(f.find_spec(package, None) for f in sys.meta_path)
