"""Whatever a release has offered is still there, and gives the same answers."""

import json
from pathlib import Path

import pytest
from surface import surface

RELEASED = [json.loads(path.read_text()) for path in Path(__file__).parent.glob("surface-*.json")]


def losses(old, new, place=""):
    """Where `new` lacks or changes something of `old`. Keys may be added, and lists may grow."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key, value in old.items():
            yield from (
                losses(value, new[key], f"{place}/{key}") if key in new else [f"{place}/{key}"]
            )
    elif isinstance(old, list) and isinstance(new, list) and len(new) >= len(old):
        for i, value in enumerate(old):
            yield from losses(value, new[i], f"{place}/{i}")
    elif new != (pytest.approx(old, rel=1e-5, abs=1e-7) if isinstance(old, float) else old):
        yield f"{place}: {old} became {new}"


def test_nothing_released_is_lost(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    now = json.loads(json.dumps(surface()))
    assert len(RELEASED) > 1 and [loss for old in RELEASED for loss in losses(old, now)] == []


def test_a_loss_is_noticed():
    old = {"a": [1.0, {"b": "x"}]}
    assert not list(losses(old, {"a": [1.0, {"b": "x", "c": 1}, 2], "d": 0}))
    for new in ({}, {"a": [1.0]}, {"a": [1.1, {"b": "x"}]}, {"a": [1.0, {"b": "y"}]}):
        assert list(losses(old, new))
