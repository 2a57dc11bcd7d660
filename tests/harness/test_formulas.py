"""Constants, constraints and added costs, in files, flags and tables."""

import math
from pathlib import Path

import pyomo.environ as pyo
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lotproof
from lotproof.models.formulas.parser import parse

STORE = "order_quantity + safety_stock <= 90"
CERTAIN = {
    "model": "continuous-review",
    "demand": 1000,
    "demand_sd": 0,
    "lead_time": 1,
    "order_cost": 6,
    "holding_cost": 3,
    "shortage_cost": 1,
}


def eoq_cost(lot):
    return 6000 / lot + 1.5 * lot


def test_a_constraint_in_one_line(cli):
    exact, heuristic = cli(
        f'bench putri --constraint "store: {STORE}" --reference reduced --json'
    ).json
    assert (exact["method"], exact["cost"]) == ("exact", pytest.approx(8459.35343, abs=1e-5))
    assert exact["shadow_prices"] == {"store": pytest.approx(-15.203, abs=5e-4)}
    assert heuristic["status"] == "failed" and "store is broken" in heuristic["warnings"][0]
    assert "use exact" in cli(f'solve putri --constraint "{STORE}" --method reduced', code=2).err


def test_only_a_heuristics_answer_must_keep_to_a_constraint():
    """Algorithm 4.1 passes through a lot of 146 at n = 1."""
    instance = lotproof.load("putri", {"constraints.store": "order_quantity <= 100"})
    assert lotproof.compare(instance)[1].cost == pytest.approx(8296.888496)


@pytest.mark.parametrize(
    ("formula", "lot", "sign"),
    [
        ("order_quantity <= 50", 50, 1),
        ("order_quantity >= 80", 80, 1),
        ("50 >= order_quantity", 50, -1),
        ("order_quantity == 70", 70, 1),
        ("70 == order_quantity", 70, -1),
        ("order_quantity - 50 ≤ 0", 50, 1),
    ],
)
def test_a_shadow_price_is_for_the_right_hand_side_as_written(formula, lot, sign):
    result = lotproof.solve(
        CERTAIN | {"constraints": {"it": formula, "idle": "order_quantity <= 999"}}
    )
    assert (result.status, result.cost) == ("optimal", pytest.approx(eoq_cost(lot)))
    assert result.shadow_prices == {"it": pytest.approx(sign * (1.5 - 6000 / lot**2)), "idle": 0}


def test_an_added_cost_from_a_file_a_flag_and_a_table(cli):
    expected = pytest.approx(2 * math.sqrt(1000 * (6 + 30) * 1.5))
    lines = [f"{key} = {value!r}" for key, value in CERTAIN.items()]
    Path("plain.toml").write_text("\n".join(lines))
    tables = "[constants]\ntax = 75\n[added_costs]\ncarbon = 'tax * 0.4 * demand / order_quantity'"
    Path("taxed.toml").write_text("\n".join([*lines, tables]))
    Path("items.csv").write_text("name,constants.tax\nlow,0\nhigh,75\n")
    assert cli("solve taxed.toml --json").json["cost"] == expected
    flagged = cli('solve plain.toml --add-cost "co2=30000/order_quantity" --json').json
    assert flagged["cost"] == expected and "co2" in flagged["components"]
    low, high = cli("bench items.csv --base taxed.toml --method exact --json").json
    assert (low["cost"], high["cost"]) == (pytest.approx(math.sqrt(36000)), expected)
    assert cli("solve taxed.toml --set added_costs.carbon=none --method reduced --json").json[
        "cost"
    ] == pytest.approx(low["cost"])


def test_a_sweep_over_a_constant_is_a_trade_off_curve(cli):
    Path("a.toml").write_text("\n".join(f"{key} = {value!r}" for key, value in CERTAIN.items()))
    line = 'sweep a.toml --constraint "order_quantity <= cap" --vary constants.cap=20:60:3 --json'
    costs = [row["cost"] for row in cli(line).json if row["method"] == "exact"]
    assert costs == pytest.approx([eoq_cost(lot) for lot in (20, 40, 60)])
    typo = 'sweep a.toml --constraint "order_quantity <= 9" --vary constants.kap=1,2'
    assert "no formula names" in cli(typo, code=2).err


def test_formulas_reach_generated_instances_and_their_files(cli):
    cli('generate continuous-review --count 2 --out cases --constraint "k 3: safety_factor >= 3"')
    plain = list(lotproof.generate("continuous-review", 2))
    for path, twin in zip(sorted(Path("cases").iterdir()), plain, strict=True):
        instance = lotproof.load(path)
        assert instance.replace(constraints=None) == twin and hash(instance) != hash(twin)
        assert lotproof.solve(instance).policy["safety_factor"] >= 3
    caught = cli("hunt continuous-review --method eoq --evaluations 5 --add-cost fee=7 --json").json
    assert caught[0]["components"]["fee"] == 7


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("-2^2 + 2**3^2", 508),
        ("lambda × θ − 1e1 ÷ .5", -14),
        ("where(θ <= 3, minimum(1, 2), log(-1))", 1),
        ("ceil(007 / 2)\n + abs(-1)", 5),
    ],
)
def test_arithmetic(text, value):
    assert parse(text).sides({"lambda": 2, "θ": 3}.get) == [value]


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        (
            "order_quantty <= 9",
            'character 1, "▶order_quantty <= 9": unknown name "order_quantty"; did',
        ),
        ("2 order_quantity <= 9", "character 3"),
        ("sqrt(2 order_quantity) <= 9", "character 8"),
        ("order_quantity <= 0,5", "must compare|decimal point"),
        ("(order_quantity <= 9", "never closed"),
        ("order_quantity = 9", "character 16.*write =="),
        ("order_quantity < 9", "<=, >= or =="),
        ("1 <= order_quantity <= 9", "a constraint of its own"),
        ("order_quantity <= 9 +", "character 21"),
        ("order_quantity <= 1 / (demand - 1000)", "divisor is 0"),
        ("order_quantity <= 9^9^9^9", "too large"),
        ("order_quantity <= sqrt(-demand)", "character 19.*has no value"),
        ("min(order_quantity, 1) <= 9", 'did you mean "minimum"'),
        ("shortages <= 9", "not a number"),
        ("__import__('os').system('x') <= 9", "is not allowed"),
        ("open(demand) <= 9", "unknown function"),
        ("demand.real <= 9", "is not allowed"),
        ("(" * 500 + "1" + ")" * 500 + "<= 9", "nested too deeply"),
        ("-" * 1500 + "1 <= 9", "deep"),
        ("1+" * 5000 + "1 <= 9", "beyond the limit of 2,000"),
        ("", "empty"),
    ],
    ids=lambda text: text[:30],
)
def test_an_error_points_to_its_place(formula, words):
    with pytest.raises(lotproof.InputError, match=f"constraints.mine: .*({words})"):
        lotproof.load(CERTAIN | {"constraints": {"mine": formula}})


@given(
    st.lists(
        st.sampled_from(
            [*"+-*/^(),<", "<=", "==", "2", "0", "demand", "order_quantity", "sqrt", "where", "**"]
        ),
        max_size=9,
    )
)
def test_any_text_is_a_formula_or_a_clear_error(tokens):
    try:
        instance = lotproof.load(CERTAIN | {"added_costs": {"mine": " ".join(tokens)}})
    except lotproof.InputError as error:
        assert str(error).startswith("added_costs.mine: ")
    else:
        assert isinstance(lotproof.build(instance), pyo.ConcreteModel)


@pytest.mark.parametrize(
    ("source", "changes", "words"),
    [
        (CERTAIN, {"constants.demand": 1}, "already uses that name"),
        (CERTAIN, {"added_costs.holding": "1"}, "already uses that name"),
        (CERTAIN, {"constants.a b": 1}, "rename it"),
        (CERTAIN, {"demand.low": 1}, "cannot be set"),
        ("wangsa-traditional", {"constraints.a": "1 <= 2"}, "formulas need numeric decisions"),
    ],
)
def test_names_that_cannot_be_used(source, changes, words):
    with pytest.raises(lotproof.InputError, match=words):
        lotproof.load(source, changes)


def test_a_constraint_without_decisions():
    assert lotproof.solve(CERTAIN | {"constraints": {"a": "demand <= 999"}}).status == "infeasible"
    assert lotproof.solve(CERTAIN | {"constraints": {"a": "demand <= 1000"}}).status == "optimal"
