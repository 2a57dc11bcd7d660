"""The instances that a benchmark's arguments stand for, read one at a time."""

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

from lotproof.instances.items import Items
from lotproof.instances.loading import Source, is_table, load, locate, read_source
from lotproof.instances.readers import documents
from lotproof.instances.readers.text import Reading
from lotproof.instances.readers.trigeiro import is_trigeiro_file
from lotproof.models import Model
from lotproof.models.core.errors import InputError


class Entry(NamedTuple):
    name: str
    content: Model | InputError
    source: str = ""
    """The file as the user named it; empty for an instance given in Python."""
    file: str = ""
    """The same file, however it was named."""
    is_row: bool = False


def entries(
    sources: Iterable[Source],
    reading: Reading,
    base: str | None = None,
    changes: Mapping[str, Any] | None = None,
) -> Iterator[Entry]:
    """Each instance, or its faults. A file that is named twice counts once."""
    shared, seen = read_source(base, reading) if base else {}, set()
    for number, given in enumerate(sources, start=1):
        if not isinstance(given, (str, os.PathLike)):
            try:
                instance = load(given, changes)
                yield Entry(instance.name, instance)
            except InputError as error:
                name = given.get("name") if isinstance(given, Mapping) else None
                yield Entry(str(name or f"instance-{number}"), error.at(f"instance {number}"))
            continue
        for source in _files(os.fspath(given)):
            if (file := os.path.realpath(source) if os.path.exists(source) else source) in seen:
                continue
            seen.add(file)
            if is_table(source):
                rows = Items(Path(source), reading, shared, changes or {})
                yield from (Entry(name, row, source, file, True) for name, row in rows)
                continue
            try:
                instance = load(source, changes, **asdict(reading))
                yield Entry(instance.name, instance, source, file)
            except InputError as error:
                yield Entry(Path(source).stem, error, source, file)


def _files(path: str) -> Iterator[str]:
    """A file or a bundled name itself, or the instance files in and below a folder."""
    if not os.path.isdir(path):
        if not locate(path).exists():
            raise InputError(f"{path}: no such file or folder; check the path")
        yield path
        return
    count = 0
    for folder, below, names in os.walk(path):
        below[:] = sorted(name for name in below if not name.startswith("."))
        files = [os.path.join(folder, name) for name in sorted(names) if not name.startswith(".")]
        in_format = {file for file in files if is_trigeiro_file(Path(file))}
        for file in files:
            # Beside files that are known by their content, an empty one is likely a failed copy.
            is_lost = in_format and os.path.isfile(file) and not os.path.getsize(file)
            if file in in_format or is_lost or file.lower().endswith(documents.SUFFIXES):
                count += 1
                yield file
    if not count:
        raise InputError(
            f"{path}: holds no .toml or .json file, nor one in Trigeiro's format; "
            "a table must be named itself"
        )
