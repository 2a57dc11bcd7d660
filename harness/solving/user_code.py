"""Users' Python files: plugins, and heuristics named as FILE.py:FUNCTION."""

import hashlib
import sys
import traceback
import types
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from lotproof.instances.readers.text import read_text
from lotproof.models.core.errors import InputError


@dataclass(frozen=True)
class UserFile:
    """A file's text, which travels to worker processes and other machines without the file."""

    path: Path
    text: str

    @classmethod
    def read(cls, path: str | Path) -> "UserFile":
        try:
            return cls(Path(path).resolve(), read_text(Path(path)))
        except InputError as error:
            raise error.at(path) from None

    @property
    def digest(self) -> str:
        return hashlib.sha256(self.text.encode()).hexdigest()[:16]


@cache
def run_file(file: UserFile) -> types.ModuleType:
    """Run a file as a module, once for each version of it. It may import the files beside it."""
    module = types.ModuleType(f"lotproof_user_{file.digest}")
    module.__file__ = str(file.path)
    sys.modules[module.__name__] = module
    if str(file.path.parent) not in sys.path:
        sys.path.append(str(file.path.parent))
    try:
        exec(compile(file.text, file.path, "exec"), module.__dict__)
    except (Exception, SystemExit) as error:
        raise InputError(f"{file.path.name}: failed to load: {describe(error)}") from error
    return module


def place_of(error: BaseException) -> str | None:
    """The last line of a user's file that an exception came through, if any."""
    places = [
        f"{Path(frame.f_code.co_filename).name}, line {line}"
        for frame, line in traceback.walk_tb(error.__traceback__)
        if frame.f_globals.get("__name__", "").startswith("lotproof_user_")
    ]
    return places[-1] if places else None


def describe(error: BaseException) -> str:
    """An exception in one line."""
    place = place_of(error)
    return f"{type(error).__name__}: {error}" + (f" ({place})" if place else "")
