import json
import shlex
import time
from dataclasses import dataclass
from itertools import count
from pathlib import Path

import pytest
from hypothesis import settings
from typer.testing import CliRunner

from lotproof.cli import app

settings.register_profile("seeded", derandomize=True, max_examples=60, deadline=None, database=None)
settings.load_profile("seeded")


@dataclass
class Ran:
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Runs a command line in a scratch folder. A traceback fails the test."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")

    def run(line, code=0):
        result = CliRunner().invoke(app, shlex.split(line), catch_exceptions=False)
        assert result.exit_code == code, result.output
        return Ran(result.exit_code, result.stdout, result.stderr)

    return run


@pytest.fixture(autouse=True)
def no_plugins_left_behind(monkeypatch):
    from lotproof.models.core import registry
    from lotproof.solvers.heuristics import registry as heuristics
    from lotproof.solving.user_code import run_file

    monkeypatch.setattr(registry, "_MODELS", dict(registry._MODELS))
    monkeypatch.setattr(heuristics, "_HEURISTICS", dict(heuristics._HEURISTICS))
    run_file.cache_clear()


@pytest.fixture
def no_time(monkeypatch):
    """A time limit that is over at the first look at the clock.

    The clock gains a microsecond at each look, and no more. So the work that may follow a stop
    gets as far on a slow machine as on a fast one.
    """
    monkeypatch.setattr(time, "monotonic", count(time.monotonic(), 1e-6).__next__)
    return 1e-9


@pytest.fixture
def root():
    return Path(__file__).parents[1]
