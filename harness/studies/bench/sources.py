"""The instances that a benchmark's paths stand for, read one at a time."""

import hashlib
import json
import os
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from lotproof.instances.items import Items
from lotproof.instances.loading import bundled_names, load, locate, read_source
from lotproof.instances.readers import documents, tables
from lotproof.instances.readers.text import Reading
from lotproof.models import Model
from lotproof.models.core.errors import InputError


def digest(*parts: Any) -> str:
    return hashlib.sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:24]


@dataclass(frozen=True)
class Entry:
    name: str
    source: str
    origin: str
    """Identifies the file, or the table's row, whatever it holds at the time."""
    content: Model | InputError


class Sources:
    def __init__(
        self,
        paths: Sequence[str],
        reading: Reading,
        base: str | None = None,
        changes: Mapping[str, Any] | None = None,
    ) -> None:
        self._reading, self._changes = reading, changes or {}
        found = {
            _identity(file): file for path in paths or bundled_names() for file in _files(path)
        }
        self._files = list(found.values())
        named_tables = [f for f in self._files if Path(f).suffix.lower() in tables.SUFFIXES]
        if base and not named_tables:
            raise InputError("--base fills in the rows of a table; name a .csv or .xlsx file")
        data = read_source(base, reading) if base else {}
        self._tables = {f: Items(Path(f), reading, data, self._changes) for f in named_tables}

    def __len__(self) -> int:
        return sum(len(self._tables[f]) if f in self._tables else 1 for f in self._files)

    def __iter__(self) -> Iterator[Entry]:
        for file in self._files:
            if file in self._tables:
                seen: Counter[str] = Counter()
                place = _identity(file)
                for name, row in self._tables[file]:
                    seen[name] += 1
                    yield Entry(name, file, digest(place, name, seen[name]), row)
                continue
            content: Model | InputError
            try:
                content = load(file, self._changes, **asdict(self._reading))
            except InputError as error:
                content = error
            name = content.name if isinstance(content, Model) else Path(file).stem
            yield Entry(name, file, digest(_identity(file)), content)

    def is_row(self, entry: Entry) -> bool:
        return entry.source in self._tables


def _identity(file: str) -> str:
    return os.path.realpath(file) if os.path.exists(file) else file


def _files(path: str) -> Iterator[str]:
    """A file or a bundled name itself, or the TOML and JSON files in and below a folder."""
    if not os.path.isdir(path):
        if not locate(path).exists():
            raise InputError(f"{path}: no such file or folder; check the path")
        yield path
        return
    count = 0
    for folder, below, names in os.walk(path):
        below[:] = sorted(name for name in below if not name.startswith("."))
        for name in sorted(names):
            if name.lower().endswith(documents.SUFFIXES) and not name.startswith("."):
                count += 1
                yield os.path.join(folder, name)
    if not count:
        raise InputError(f"{path}: holds no .toml or .json file; a table must be named itself")
