"""Users' Python files: plugins, and heuristics named as FILE.py:FUNCTION."""

import hashlib
import sys
import traceback
import types
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from .instances.text import read_text
from .models.errors import InputError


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


def describe(error: BaseException) -> str:
    """An exception in one line, with the last place in the user's code that it came through."""
    frames = [
        (frame.f_code.co_filename, line)
        for frame, line in traceback.walk_tb(error.__traceback__)
        if frame.f_globals.get("__name__", "").startswith("lotproof_user_")
    ]
    place = f" ({Path(frames[-1][0]).name}, line {frames[-1][1]})" if frames else ""
    return f"{type(error).__name__}: {error}{place}"
