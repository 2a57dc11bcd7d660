"""Instance files and their faults, and generated instances."""

import json
from pathlib import Path

import numpy as np
import pytest
from helpers import MODELS

import lotproof
from lotproof.instances.readers import text
from lotproof.instances.readers.documents import document_text
from lotproof.instances.readers.text import InputWarning

PART = {"normal_days": 5, "minimum_days": 2, "crash_cost_per_day": 1}


def breaks(*pairs):
    return {"price_breaks": [{"min_quantity": q, "price": price} for q, price in pairs]}


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        (
            "putri",
            {"production_rate": 900},
            "production_rate (900) must be greater than demand (1000)",
        ),
        ("regina-cup", {"production_rate": 52500}, "must be greater than demand"),
        ("putri", {"demand": -1}, "demand (-1) must be greater than 0"),
        ("putri", {"demand_sd": float("nan")}, "demand_sd (nan) must be a finite number"),
        ("putri", {"demand": float("inf")}, "demand (inf) must be a finite number"),
        ("putri", {"demand": 1e300}, "change its unit"),
        ("putri", {"demand": 10**400}, "demand ("),
        ("putri", {"demand": "1000"}, 'demand ("1000") must be a number'),
        ("putri", {"demand": True}, "demand (true) must be a number"),
        ("putri", {"max_shipments": 2.5}, "max_shipments (2.5) must be a whole number"),
        ("putri", {"max_shipments": 10**9}, "must be at most 100000"),
        ("putri", {"order_cost_elasticity": -2}, "negative at the shortest lead time"),
        ("putri", {"out_of_control_probability": 0}, "leave out quality_investment_scale"),
        (
            "putri",
            {"lead_time_components": [PART | {"minimum_days": 9}]},
            "[1].minimum_days (9) must be at most",
        ),
        (
            "putri",
            {"lead_time_components": [PART | {"normal_day": 9}]},
            'did you mean "normal_days"?',
        ),
        ("putri", {"model": "lead-time-crash"}, 'did you mean "lead-time-crashing"?'),
        (
            "regina-cup-supplier",
            {"holdng_cost": 1},
            'unknown parameter "holdng_cost"; did you mean "holding_cost"?',
        ),
        ("regina-cup-supplier", {"shortages": "lost"}, "'backorder' or 'lost-sales'"),
        (
            "indrianti-queue-1",
            breaks((0, 9), (50, 8), (20, 7)),
            "price_breaks[3].min_quantity (20)",
        ),
        (
            "indrianti-queue-1",
            breaks((0, 9), (50, 10)),
            "price_breaks[2].price (10) must not be above",
        ),
        ("indrianti-queue-1", breaks((5, 9)), "price_breaks[1].min_quantity (5) must be 0"),
        (
            "wangsa-traditional",
            {"history_actuals": [[1] * 5] * 6 + [[1]]},
            "history_actuals[7] has 1 days; give 5",
        ),
        ("wangsa-traditional", {"change_mean": [0]}, "give either history_orders"),
        ("wangsa-traditional", {"setup_cost": [1, 2]}, "setup_cost has 2 values for 5 periods"),
        ("wangsa-traditional", {"orders": [1, -2]}, "orders[2] (-2) must be at least 0"),
        ("wangsa-traditional", {"orders": []}, "orders ([]) must have at least 1"),
        ("wangsa-traditional", {"orders": [1] * 20_001}, "beyond the limit of 20,000"),
    ],
)
def test_a_fault_names_file_field_and_cure(cli, name, changes, message):
    Path("plant.json").write_text(json.dumps(lotproof.load(name).to_dict() | changes))
    ran = cli("solve plant.json", code=2)
    assert ran.err.startswith("plant.json: ") and message in ran.err
    assert not ran.out


@pytest.mark.parametrize(
    ("file", "content", "message"),
    [
        ("a.toml", b"", "the file is empty"),
        ("a.json", b" \n", "the file is empty"),
        ("a.toml", b"demand = 1", "model is missing"),
        ("a.toml", b'model = "qr-discount"', "demand is missing; add it (units per year)"),
        ("a.toml", b"x = 1\ndemand = 2132,34", "line 2"),
        ("a.toml", b"demand = 1.052.500", "decimal point"),
        ("a.toml", b"model = consignment", "put text in quotes"),
        ("a.json", b"[1]", "one object"),
        ("a.json", b'{"demand": 1, "demand": 2}', '"demand" is given twice'),
        ("a.json", b"[" * 100_000, "nested too deeply"),
        ("a.toml", b"\x89PNG\r\n\x1a\n\0\0\0\r\x81", "UTF-8"),
    ],
)
def test_a_file_that_is_no_instance(cli, file, content, message):
    Path(file).write_bytes(content)
    assert message in cli(f"solve {file}", code=2).err


def test_a_file_beyond_the_size_limit(cli, monkeypatch):
    monkeypatch.setattr(text, "MAX_BYTES", 10)
    assert "larger than the limit" in cli("solve putri", code=2).err


@pytest.mark.parametrize("suffix", [".toml", ".json"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "cp1252"]
)
def test_encodings_and_line_ends(tmp_path, suffix, encoding, recwarn):
    instance = lotproof.load("putri", {"name": 'Café "São" – €'})
    path = tmp_path / f"a{suffix}"
    path.write_bytes(
        document_text(instance.to_dict(), suffix).replace("\n", "\r\n").encode(encoding)
    )
    loaded = lotproof.load(path)
    assert loaded.to_dict() == instance.to_dict()
    assert loaded.input_warnings == tuple(str(w.message) for w in recwarn)
    assert [w.category for w in recwarn] == [InputWarning] * (encoding == "cp1252")


def test_another_code_page_can_be_named(tmp_path):
    data = lotproof.load("putri", {"name": "Склад"}).to_dict()
    (tmp_path / "a.toml").write_bytes(document_text(data, ".toml").encode("cp1251"))
    assert lotproof.load(tmp_path / "a.toml", encoding="cp1251").name == "Склад"


def test_numpy_values_and_copies():
    data = {
        "model": "dynamic-lot-size",
        "demand": np.arange(3),
        "setup_cost": np.int64(5),
        "holding_cost": 1,
    }
    instance = lotproof.load(data)
    assert (instance.demand, instance.horizon) == ((0, 1, 2), 3)
    assert instance.model_copy(update={"demand": [1]}).horizon == 1


@pytest.mark.parametrize("model", MODELS)
def test_generate_is_seeded_and_its_files_open_whole(cli, model):
    def files(options, folder):
        cli(f"generate {model} {options} --out {folder}")
        return [path.read_bytes() for path in sorted(Path(folder).iterdir())]

    first = files("--count 20 --seed 1", "a")
    assert len(set(first)) == 20
    assert files("--count 5 --seed 1", "b") == first[:5]
    assert not set(files("--count 5 --seed 2", "c")) & set(first)
    assert [*map(lotproof.load, sorted(Path("a").iterdir()))] == [*lotproof.generate(model, 20, 1)]


def test_generate_reaches_the_hard_corners():
    crashing = list(lotproof.generate("lead-time-crashing", 100))
    policies = list(zip(crashing, (r.policy for r in lotproof.solve_many(crashing)), strict=True))
    assert any(p.production_rate < 1.01 * p.demand for p in crashing)
    assert any(x["safety_factor"] == 0 and p.demand_sd for p, x in policies)
    assert any(p.setup_investment_scale and x["setup_cost"] == p.setup_cost for p, x in policies)
    assert any(x["lead_time"] == p.crashing[0].weeks > p.crashing[-1].weeks for p, x in policies)
    schedules = list(lotproof.generate("consignment", 100))
    assert any(p.orders.count(0) > p.horizon / 2 for p in schedules)
    assert any(p.production_rate < 1.1 * p.planned_demand().max() for p in schedules)


def test_ranges_can_be_overridden(cli):
    cli(
        "generate stochastic-jels --count 9 --out a "
        "--range demand=10:20 --range production_rate=15:30 --range setup_cost=7"
    )
    for p in map(lotproof.load, Path("a").iterdir()):
        assert 10 <= p.demand <= 20 and 15 <= p.production_rate <= 30 and p.setup_cost == 7
    assert "--force" in cli("generate stochastic-jels --count 1 --out a", code=2).err
    assert (
        'did you mean "demand"' in cli("generate qr-discount --out b --range demnd=1:2", code=2).err
    )
    assert "lower first" in cli("generate qr-discount --out b --range demand=2:1", code=2).err
    assert (
        "no valid instance"
        in cli("generate stochastic-jels --out b --range production_rate=1", code=2).err
    )
