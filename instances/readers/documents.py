"""TOML and JSON files, and single values typed in TOML's syntax."""

import json
import re
import tomllib
from collections import Counter
from pathlib import Path
from typing import Any

from lotproof.models.core.errors import InputError

from .cells.numerals import list_doubt
from .notices import warn
from .text import read_text
from .trigeiro import is_trigeiro, read_trigeiro

SUFFIXES = (".toml", ".json")
_MAX_DEPTH = 32
# The TOML parser's time and memory grow with the square of the parts in a dotted key.
_LONG_KEY = re.compile(
    rf"""(?:\.[ \t]*+(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')[ \t]*+){{{_MAX_DEPTH}}}"""
)
_TOO_DEEP = "is nested too deeply to be an instance"


def read_document(
    path: Path,
    encoding: str | None = None,
    if_empty: str = "`lotproof init MODEL` prints one to edit",
) -> dict[str, Any]:
    text = read_text(path, encoding)
    if is_trigeiro(text):
        return read_trigeiro(text)
    is_json = path.suffix.lower() == ".json" or text.lstrip().startswith("{")
    if not is_json and (key := _LONG_KEY.search(text)):
        line = text.count("\n", 0, key.start()) + 1
        raise InputError(f"line {line}: a key has more than {_MAX_DEPTH} dotted parts; shorten it")
    try:
        data = json.loads(text, object_pairs_hook=_once) if is_json and text.strip() else {}
        data = data if is_json else tomllib.loads(text)
    except InputError:
        raise
    except RecursionError:
        raise InputError(_TOO_DEEP) from None
    except ValueError as error:
        raise InputError(_syntax_fault("JSON" if is_json else "TOML", str(error), text)) from None
    if not isinstance(data, dict):
        raise InputError("must hold one object of keys and values, in braces")
    if not data:
        raise InputError(f"the file is empty; {if_empty}")
    if _is_too_deep(data):
        raise InputError(_TOO_DEEP)
    if doubt := list_doubt(text):
        warn(f"{path}: {doubt}")
    return data


def document_text(data: dict[str, Any], suffix: str) -> str:
    if suffix.lower() == ".json":
        return json.dumps(data, indent=2, ensure_ascii=False) + "\n"
    return "".join(f"{key} = {toml_value(value)}\n" for key, value in data.items())


def toml_value(value: Any) -> str:
    """A value in TOML, with a line for each item of a list of lists or tables."""
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_key(k)} = {toml_value(v)}" for k, v in value.items()) + " }"
    if isinstance(value, list) and value and isinstance(value[0], (list, dict)):
        return "[\n" + "".join(f"  {toml_value(item)},\n" for item in value) + "]"
    if isinstance(value, list):
        return "[" + ", ".join(map(toml_value, value)) + "]"
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        value = int(value)
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else toml_value(name)


def parse_value(text: str) -> Any:
    """A number, list or table in TOML's or JSON's syntax; None for `none`; or else plain text."""
    text = text.strip()
    words = {"none": None, "true": True, "false": False}
    if text.lower() in words:
        return words[text.lower()]
    if _LONG_KEY.search(text):
        return text
    for parse in (lambda: tomllib.loads(f"v = {text}")["v"], lambda: json.loads(text)):
        try:
            value = parse()
        except (ValueError, RecursionError):
            continue
        return text if _is_too_deep(value) else value
    try:
        return float(text)
    except ValueError:
        return text


def _is_too_deep(data: Any) -> bool:
    level = [data]
    for _ in range(_MAX_DEPTH):
        inner = (v.values() if isinstance(v, dict) else v for v in level if type(v) in (dict, list))
        if not (level := [value for values in inner for value in values]):
            return False
    return True


def _once(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    data = dict(pairs)
    if len(data) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise InputError(f'"{key}" is given twice; keep one')
    return data


def _syntax_fault(kind: str, message: str, text: str) -> str:
    found = re.search(r"line (\d+)", message)
    line = text.split("\n")[int(found[1]) - 1 if found else -1].strip()[:60]
    cure = "correct that line"
    key = re.match(r"""([^"'#=\[]+?)\s*=""", line)
    if kind == "TOML" and key and re.search(r"[^A-Za-z0-9_.\s“”‘’-]", key[1]):
        cure = f'TOML needs quotes around such a key: "{key[1]}" = ...'
    elif re.search(r"[=:]\s*-?\d+([,.]\d+)*,\d|\d\.\d+\.\d", line):
        cure = "write numbers with a decimal point and no separators, like 52500 or 2132.34"
    elif re.search("[“”‘’]", line):
        cure = 'use straight quotes (")'
    elif kind == "TOML" and re.search(r"=\s*(?!true|false)[A-Za-z]", line):
        cure = "put text in quotes, and write true and false in lower case"
    return f"not valid {kind}: {message}" + (f" in `{line}`; {cure}" if line else "")
