"""Turns pydantic's findings into sentences that name the field, the value and the cure."""

import json
from collections.abc import Iterator, Mapping
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from .errors import InputError, unknown

_MOST_LINES = 25
_CURES = {
    "greater_than": "must be greater than {gt:g}",
    "greater_than_equal": "must be at least {ge:g}",
    "less_than": "must be less than {lt:g}",
    "less_than_equal": "must be at most {le:g}",
    "finite_number": "must be a finite number",
    "float_type": "must be a number, written like 52500 or 0.25 with no quotes",
    "int_type": "must be a whole number",
    "bool_type": "must be true or false",
    "string_type": "must be text in quotes",
    "tuple_type": "must be a list in square brackets",
    "dict_type": "must be a table of names and values",
    "model_type": "must be a table in braces",
    "literal_error": "must be {expected}",
    "too_short": "must have at least {min_length} value(s)",
    "too_long": "is beyond the limit of {max_length:,} values",
    "value_error": "{error}",
}


def explain(error: ValidationError, owner: type[BaseModel]) -> str:
    """One line for each fault."""
    faults = error.errors(include_url=False)
    # A list whose items were all refused is also reported as too short.
    faults = [f for f in faults if not (f["type"] == "too_short" and f["input"])]
    lines = [_sentence(fault, owner) for fault in faults[:_MOST_LINES]]
    if len(faults) > _MOST_LINES:
        lines.append(f"and {len(faults) - _MOST_LINES:,} more faults")
    return "\n".join(lines)


def shown(value: Any) -> str:
    """A value as its author would have typed it, cut short if long."""
    text = str(value) if isinstance(value, float) else json.dumps(value, default=str)
    text = text.removesuffix(".0")
    return text if len(text) <= 40 else text[:37] + "..."


def _sentence(fault: Mapping[str, Any], owner: type[BaseModel]) -> str:
    path = [step for step in fault["loc"] if step not in ("<number>", "<list>")]
    if not path:
        return str(fault.get("ctx", {}).get("error", fault["msg"]))
    field = "".join(f"[{s + 1}]" if isinstance(s, int) else f".{s}" for s in path).lstrip(".")
    fields = {info.alias or name: info for name, info in owner.model_fields.items()}
    if fault["type"] == "extra_forbidden":
        if len(path) == 1 and path[0] in ("constants", "constraints", "added_costs"):
            return f"{path[0]}: formulas need numeric decisions, and this model has a schedule"
        if len(path) == 1:
            return unknown("parameter", path[0], fields)
        inner = next(_tables_in(fields[path[0]].annotation), owner)
        return f"{field.rpartition('.')[0]}: {unknown('key', path[-1], inner.model_fields)}"
    if fault["type"] == "missing":
        meaning = fields[path[0]].description if len(path) == 1 else None
        return f"{field} is missing; add it" + (f" ({meaning})" if meaning else "")
    if fault["type"] == "value_error" and isinstance(fault["ctx"]["error"], InputError):
        return str(fault["ctx"]["error"].at(field))
    cure = _CURES.get(fault["type"])
    text = cure.format(**fault.get("ctx", {})) if cure else f"is wrong: {fault['msg']}"
    return f"{field} ({shown(fault['input'])}) {text}"


def _tables_in(annotation: Any) -> Iterator[type[BaseModel]]:
    for part in get_args(annotation):
        if isinstance(part, type) and issubclass(part, BaseModel):
            yield part
        else:
            yield from _tables_in(part)
