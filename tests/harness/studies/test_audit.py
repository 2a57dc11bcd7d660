"""Audits of models whose answers are known in closed form."""

import base64
import json
import math
import re
from html.parser import HTMLParser
from itertools import product
from pathlib import Path

import numpy as np
import pytest

import lotproof
from lotproof.models.formulas.parser import parse
from lotproof.solvers.exact.searching.curvature import has_positive_pivots
from lotproof.studies.convexity import convexity
from lotproof.views.audit import mathml
from lotproof.views.audit.statement import statement_of

EOQ = """
model = "formulas"
title = "<script>alert(1)</script>"
[constants]
A = 5000
most = 150
[decisions]
Q = { low = 80 }
[costs]
"<b>all" = "2 * A / Q + Q"
[constraints]
store = "Q <= most"
[rules.plenty]
Q = "125"
"""
"""The best lot is 100, and costs 200."""
BREAK = "50000 / x + where(x < 500, 10, 9.8) * (1000 + 0.1 * x)"
ROWS = {
    "broken,,160,222.5": ("infeasible", None),
    "too good,,100,190.0": ("impossible", 0.05),
    "slip,,125,215.0": ("misprinted", 10 / 205),
    "short,,125,205.0": ("suboptimal", 0.025),
    "right,,100,200.0": ("optimal", 0),
    "rounded,6000,110,219.1": ("optimal", pytest.approx(0, abs=1e-5)),
    "a digit off,6000,109.6,219.1": ("suboptimal", pytest.approx(0, abs=1e-6)),
    "no value,,80,": ("suboptimal", 0.025),
    "value alone,,,200": ("optimal", 0),
    "high value,,,210": ("suboptimal", 0.05),
    "<i>low value,,,199.4": ("impossible", 0.003),
}


@pytest.fixture
def paper(cli):
    Path("m.toml").write_text(EOQ)
    Path("t.csv").write_text("\n".join(["case,A,Q,cost", *ROWS]))
    return "m.toml --policy t.csv"


def test_each_row_gets_its_finding_and_size(cli, paper):
    rows = cli(f"evaluate {paper} --json").json
    sizes = [
        None
        if size is None
        else pytest.approx(size, abs=1e-9)
        if isinstance(size, (int, float))
        else size
        for _, size in ROWS.values()
    ]
    assert [(r["finding"], r["size"]) for r in rows] == [
        (word, size) for (word, _), size in zip(ROWS.values(), sizes, strict=True)
    ]
    assert "misprinted by 4.88%" in " ".join(cli(f"evaluate {paper}").out.split())


@pytest.mark.parametrize(
    ("cost", "row", "finding", "size"),
    [
        (BREAK, "500,10390", "optimal", 0),
        (BREAK, "500,10600", "suboptimal", 210 / 10390),
        ("1000 * (50 + 20 * ceil(x / 300)) / x + x / 2", "300,450.00", "suboptimal", 4 / 23),
        ("(x - 7.3)^2 + 1", "7,1.09", "optimal", 0.09),
        ("10 + x / 1e9 - 5 * exp(-((x - 7.3) / 0.001)^2)", "7,5.00", "optimal", 1),
    ],
)
def test_a_printed_value_beside_an_optimum_that_it_rounds_to(cli, cost, row, finding, size):
    limits = "decisions.x = { low = 1, high = 900 }"
    Path("m.toml").write_text(f'model = "formulas"\n{limits}\ncosts.all = "{cost}"')
    Path("t.csv").write_text(f"x,cost\n{row}")
    (found,) = cli("evaluate m.toml --policy t.csv --json").json
    assert (found["finding"], found["size"]) == (finding, pytest.approx(size, abs=1e-6))


def test_the_whole_audit(cli, paper):
    found = cli(f"audit {paper} --convex-in Q --json --out a.html").json
    assert (found["optimum"]["cost"], found["optimum"]["verified"]) == (pytest.approx(200), True)
    assert [(r["method"], r["excess"]) for r in found["rules"]] == [
        ("plenty", pytest.approx(0.025))
    ]
    assert [row["finding"] for row in found["printed"]] == [word for word, _ in ROWS.values()]
    assert (found["convexity"]["verdict"], found["convexity"]["point"]) == ("holds", None)
    varied = {(*row["varied"].items(),)[0]: row["cost"] for row in found["sensitivity"]}
    assert len(varied) == 8 and varied["most", 75] is None
    assert varied["A", 7500] == pytest.approx(2 * math.sqrt(15_000))
    assert varied["A", 2500] == pytest.approx(5000 / 80 + 80)

    page, tags = Path("a.html").read_text(encoding="utf-8"), set()
    parser = HTMLParser()
    parser.handle_starttag = lambda tag, _: tags.add(tag)
    parser.feed(page)
    assert {"mfrac", "img"} <= tags and not tags & {"script", "i"} and "&lt;b&gt;all" in page
    assert "Infeasible" in page and not re.search(r"(src|href)=\"(?!data:)", page)
    certificate = re.search(r"json;base64,([^\"]+)", page)[1]
    Path("c.json").write_bytes(base64.b64decode(certificate))
    assert cli("verify c.json --json").json["verdict"] == "confirmed"
    assert json.loads(Path("c.json").read_text())["claim"]["value"] == pytest.approx(200)


def test_the_terminal_has_the_worst_first_on_one_screen(cli, paper):
    lines = cli(f"audit {paper}").out.splitlines()
    words = [line.split()[0] for line in lines if re.match(r"(in|im|mis|sub)\w+  ", line)]
    assert words[:5] == ["infeasible", "impossible", "impossible", "misprinted", "suboptimal"]
    assert len(lines) <= 24 and max(map(len, lines)) <= 80


def test_an_invalid_case_is_a_row_that_says_so(cli):
    Path("t.csv").write_text("production_rate,lot_size,setup_reduction\n10,400,0\n")
    found = cli(
        "audit nurcholis-single --set production_rate=1500 --policy t.csv --json --out a.html"
    ).json
    assert "must be greater than demand" in found["printed"][0]["warnings"][0]
    invalid = [row["varied"] for row in found["sensitivity"] if row["status"] == "failed"]
    assert {"production_rate": 750} in invalid


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("wangsa-consignment", "numeric decisions"),
        ("m.toml --convex-in q", "choose from Q"),
        ("m.toml --out t.csv", "must end in"),
        ("m.toml --out mine.html", "--force"),
        ("growing-shipments --convex-in lot_size", "no fixed list"),
    ],
)
def test_a_mistake_is_told_before_any_solve(cli, paper, line, words):
    Path("mine.html").write_text("my own page")
    assert words in cli(f"audit {line}", code=2).err


ABOVE_0 = {"above": 0}


def checked(cost, names, table="costs", seconds=3, **decisions):
    p = lotproof.load({"model": "formulas", "decisions": decisions, table: {"all": cost}})
    return convexity(p, names, None, seconds)


@pytest.mark.parametrize(
    ("cost", "names", "decisions"),
    [
        ("5000 / x + 3 * (x - y)^2 / x + 9 * y^2 / x", "xy", {"x": ABOVE_0, "y": {"low": 0}}),
        ("(4 * y - 3) / x + x", "x", {"x": {"low": 1}, "y": {"low": 0.5, "integer": True}}),
        ("y^2 / x", "xy", {"x": ABOVE_0, "y": {}}),
        ("x^2 * y + sqrt(y)", "x", {"x": {}, "y": {"low": 0}}),
        ("(50 + 9 * normal_loss(y)) / x + x + y", "xy", {"x": ABOVE_0, "y": {"low": 0}}),
        ("x^2 * where(y <= 1, 2, 3)", "x", {"x": {}, "y": {"low": 0, "high": 2}}),
        ("integral(exp(t^2), t, 0, x)", "x", {"x": {"low": 0, "high": 2}}),
    ],
)
def test_convex_costs_are_proved(cost, names, decisions):
    assert checked(cost, names, seconds=20, **decisions).verdict == "holds"


@pytest.mark.parametrize(
    ("cost", "function", "decisions"),
    [
        ("x^2 + y^2 - 2.1 * x * y", lambda x, y: x * x + y * y - 2.1 * x * y, {"x": {}, "y": {}}),
        ("1 / x + sqrt(x)", lambda x: 1 / x + x**0.5, {"x": ABOVE_0}),
        (
            "9 * ceil(x / 7) + 1 / x",
            lambda x: 9 * math.ceil(x / 7) + 1 / x,
            {"x": {"low": 1, "high": 50}},
        ),
        (
            "x^2 - exp(-(300 * (x - 7))^2) / 1000",
            lambda x: x * x - math.exp(-((300 * (x - 7)) ** 2)) / 1000,
            {"x": {"low": 0, "high": 10}},
        ),
    ],
)
def test_a_claim_that_fails_comes_with_a_chord(cost, function, decisions):
    found = checked(cost, [*decisions], seconds=20, **decisions)
    first, last = found.ends
    assert found.verdict == "fails"
    assert found.point == pytest.approx({k: (first[k] + last[k]) / 2 for k in decisions})
    assert function(**found.point) > (function(**first) + function(**last)) / 2


@pytest.mark.parametrize(
    "cost",
    ["x^2 + where(x <= 0.99999, 0, -1e-12)", "x^2 - 1e-12 * abs(x - 0.5)", "x^2 + 1e-30 / x^2"],
)
def test_a_fault_too_small_to_find_is_not_proved_away(cost):
    assert checked(cost, "x", seconds=0.5, x={"low": -1, "high": 1}).verdict != "holds"


def test_a_profit_must_be_concave():
    ends = {"low": 0, "high": 9}
    assert checked("9 * x - x^2", "x", "profits", x=ends).verdict == "holds"
    assert checked("x^2", "x", "profits", x=ends).verdict == "fails"


def test_positive_pivots_mean_that_every_corner_is_positive_definite():
    stream = np.random.default_rng(0)
    factors = stream.normal(size=(400, 3, 3))
    middle, radius = factors @ factors.transpose(0, 2, 1), 0.1
    proved = has_positive_pivots(np.stack([middle.T - radius, middle.T + radius], axis=2))
    corners = [radius * -np.outer(signs, signs) for signs in product((1, -1), repeat=3)]
    least = np.min([np.linalg.eigvalsh(middle + corner)[:, 0] for corner in corners], axis=0)
    assert 50 < proved.sum() < 350 and (least[proved] > 0).all()


@pytest.mark.parametrize(
    ("formula", "shown"),
    [
        ("a - (b - c)", "a−(b−c)"),
        ("-(a + b) * c", "−(a+b)·c"),
        ("(-a)^2 + (a^b)^c", "(−a)2+(ab)c"),
        ("a * -b", "a·(−b)"),
        ("sum(j + 1, j, 1, n) * theta0", "(∑j=1n(j+1))·θ0"),
        ("integral(1 - t, t, 0, T)", "∫0T(1−t)dt"),
    ],
)
def test_brackets_are_kept_where_they_matter(formula, shown):
    assert re.sub("<[^>]+>", "", mathml.typeset(parse(formula).parts[0])) == shown


def value_of(part, known):
    if part.kind in ("number", "name"):
        return float(part.word) if part.kind == "number" else known[part.word]
    values = [value_of(each, known) for each in part.parts]
    if part.kind == "call":
        return getattr(lotproof.models, part.word)(*values)
    return (
        -values[0]
        if part.word == "-x"
        else eval(f"({values[0]}){part.word.replace('^', '**')}({values[1]})")
    )


@pytest.mark.parametrize("name", ["putri", "regina-cup", "indrianti-queue-1", "setup-investment"])
def test_a_classs_formulas_give_its_cost(name):
    p = lotproof.load(name)
    best = lotproof.solve(p, "reduced")
    statement = statement_of(p, best.policy)
    known = best.policy | {symbol: getattr(p, key) for key, symbol in statement.symbols.items()}
    for key, pieces in p.pieces().items():
        weights = pieces.weights(best.policy[pieces.decision])
        known |= {f"{key}_{i}": weight for i, weight in enumerate(weights, start=1)}
    shown = {key: value_of(part, known) for key, part in statement.parts.items()}
    assert statement.symbols["demand"] == "D" and shown == pytest.approx(best.components, rel=1e-8)
