"""Short texts that change when data or code does, and are the same in every process."""

import hashlib
import json
import sys
from collections.abc import Iterator, Mapping
from functools import cache, cached_property
from types import CodeType, FunctionType, ModuleType
from typing import Any

from lotproof.models import Model

_ENCODER = json.JSONEncoder(sort_keys=True, check_circular=False)


def digest(*parts: Any) -> str:
    """Of plain data."""
    return hashlib.sha256(_ENCODER.encode(parts).encode()).hexdigest()[:24]


def code_digest(code: Any) -> str:
    """Of a function or a class, with the user's own functions and the data that it refers to.

    Pickles will not serve, as they hold line numbers, file names and the order of sets.
    """
    return digest(_outline(code, {}))[:16]


def _outline(thing: Any, seen: dict[int, Any]) -> Any:
    if thing is None or isinstance(thing, (str, bytes, int, float, complex)):
        return repr(thing)
    if isinstance(thing, ModuleType):
        return thing.__name__
    if isinstance(thing, (type, FunctionType)) and is_installed(thing.__module__):
        wrapped = _outline(getattr(thing, "__wrapped__", None), seen)
        return f"{thing.__module__}.{thing.__qualname__}", wrapped
    if isinstance(thing, (set, frozenset)):
        return sorted(digest(_outline(each, dict(seen))) for each in thing)
    if not isinstance(thing, tuple):  # Whether equal tuples are one object is up to Python.
        if id(thing) in seen:
            return seen[id(thing)][0]
        seen[id(thing)] = len(seen), thing  # Held, so that no other object takes its id.
    return [_outline(part, seen) for part in _parts(thing)]


def _parts(thing: Any) -> list[Any]:
    if isinstance(thing, (list, tuple)):
        return list(thing)
    if isinstance(thing, Mapping):
        return list(thing.items())
    if isinstance(thing, CodeType):
        return [thing.co_code, thing.co_names, thing.co_consts]
    if isinstance(thing, FunctionType):
        return [thing.__code__, thing.__defaults__, thing.__kwdefaults__, *_referred_to(thing)]
    if isinstance(thing, type):
        own = {k: v for k, v in vars(thing).items() if _is_authors(k)}
        return [thing.__bases__, own]
    if isinstance(thing, Model):
        return [type(thing), thing.to_dict()]
    if isinstance(thing, property):
        return [thing.fget]
    if isinstance(thing, cached_property):
        return [thing.func]
    if hasattr(thing, "__wrapped__"):
        return [thing.__wrapped__]
    try:
        reduced = thing.__reduce_ex__(4)
    except Exception:  # What cannot be pickled counts by its type alone.
        return [type(thing)]
    return [list(part) if isinstance(part, Iterator) else part for part in reduced]


def _referred_to(function: FunctionType) -> Iterator[Any]:
    """The values of its closure and its globals, and what it uses of the user's modules."""
    names = list(dict.fromkeys(_names_in(function.__code__)))
    for cell in function.__closure__ or ():
        try:
            yield cell.cell_contents
        except ValueError:
            yield None
    for value in (function.__globals__[name] for name in names if name in function.__globals__):
        yield value
        if isinstance(value, ModuleType) and not is_installed(value.__name__):
            yield [vars(value)[name] for name in names if name in vars(value)]


def _names_in(code: CodeType) -> Iterator[str]:
    """The names that code loads, other than Python's own such as __file__."""
    yield from (name for name in code.co_names if not name.startswith("__"))
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


def _is_authors(name: str) -> bool:
    """Whether a class's attribute is its author's, and not one that Python or Pydantic keeps."""
    if name.startswith("__"):
        return name in ("__init__", "__call__")
    return not name.startswith(("_abc_", "model_"))


@cache
def is_installed(module: str | None) -> bool:
    """Whether a module is lotproof's, Python's or a library's, whose code counts by its name."""
    package = (module or "").partition(".")[0]
    if package == "lotproof" or package in sys.stdlib_module_names:
        return True
    file = getattr(sys.modules.get(package), "__file__", None) or ""
    return package != "__main__" and any(f"{kind}-packages" in file for kind in ("site", "dist"))
