"""Files of format 1, kept as they were first written, must open whole in every release."""

import shutil
from pathlib import Path

import pytest
from helpers import read_rows

import lotproof

KEPT = Path(__file__).parent / "format-1"


def test_instances_still_give_the_results_saved_with_them():
    rows = read_rows(KEPT / "results.jsonl")
    assert len({row["model"] for row in rows}) == 8
    for row in rows:
        result = lotproof.solve(KEPT / f"{row['instance']}.toml", row["method"])
        assert (result.status, result.cost) == (row["status"], pytest.approx(row["cost"], rel=1e-8))
        assert row["policy"].keys() <= result.policy.keys()
        assert row["components"].keys() <= result.components.keys()
        kept = lotproof.Result.from_dict(row).to_dict()
        later = {"sense": "min", "at_bounds": []}
        assert all(value == (later | row).get(key) for key, value in kept.items())


def test_results_can_be_reported_and_continued(cli):
    shutil.copy(KEPT / "results.jsonl", "r.jsonl")
    assert "algorithm-4.1" in cli("report r.jsonl").out
    cli("bench regina-cup --out r.jsonl")
    assert read_rows("r.jsonl")[:-2] == read_rows(KEPT / "results.jsonl")


def test_a_later_format_is_refused(cli):
    Path("r.jsonl").write_text(
        (KEPT / "results.jsonl").read_text().replace('"format": 1', '"format": 2')
    )
    assert "upgrade lotproof" in cli("report r.jsonl", code=2).err
