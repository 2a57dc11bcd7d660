"""The checker confirms true claims whose optimum is known in closed form, and no false one."""

import itertools
import math
from random import Random

import pytest
from claims import certificate, is_bracketed, mp, value_of, verdict

from lotproof.solvers import checker

EOQ = ["+", ["/", 90_000, "q"], "q"]
"""Least at q = 300, where it is 600."""
TIERS = ["+", EOQ, ["*", 100, "y1"], ["*", 10, "y2"]]
TIER_ROWS = [
    ["==", ["+", "y1", "y2"], 1],
    [">=", "q", ["*", 500.1, "y2"]],
    ["<=", "q", ["+", ["*", 500.1, "y1"], ["*", 1e9, "y2"]]],
]
BREAK = 90_000 / 500.1 + 500.1
WIDE = (1e-6, 1e12)

# The optimum, the objective, the rows, a poor point and the ranges.
CASES = {
    "wide range": (600, EOQ, [], {"q": 100}, {"q": WIDE}),
    "no upper end": (600, EOQ, [], {"q": 100}, {"q": (0, None)}),
    "on an end that is no double": (90_000 / 0.1 + 0.1, EOQ, [], {"q": 0.05}, {"q": (0.01, 0.1)}),
    "on a constraint": (650, EOQ, [["<=", ["^", "q", 2], 40_000]], {"q": 100}, {"q": WIDE}),
    "at a price break": (
        BREAK + 10,
        TIERS,
        TIER_ROWS,
        {"q": 300, "y1": 1, "y2": 0},
        {"q": WIDE, "y1": (0, 1), "y2": (0, 1)},
    ),
    "at a break of where": (
        BREAK + 10,
        ["+", EOQ, ["where", [">=", "q", 500.1], 10, 100]],
        [],
        {"q": 300},
        {"q": WIDE},
    ),
    "a cheap side that a row leaves empty": (
        1500,
        ["+", EOQ, ["where", ["<", "q", 200.1], 0, 900]],
        [[">=", ["*", 3, "q"], 600.3]],
        {"q": 400},
        {"q": WIDE},
    ),
    "a cheap side of one point": (
        90_000 / 200.1 + 200.1,
        ["+", EOQ, ["where", ["<=", "q", 200.1], 0, 900]],
        [[">=", ["*", 3, "q"], 600.3]],
        {"q": 400},
        {"q": WIDE},
    ),
    "a cheap side of a sum that a row leaves empty": (
        4 + 900,
        ["+", ["/", 1, "x"], ["/", 1, "z"], ["where", [">", ["+", "x", "z"], 1], 0, 900]],
        [["<=", ["+", ["*", 2, "x"], ["*", 2, "z"]], 2]],
        {"x": 0.1, "z": 0.1},
        {"x": (0.01, 5), "z": (0.01, 5)},
    ),
    "full trucks": (
        min((90_000 + 7000 * n) / (70 * n) + 70 * n for n in range(1, 99)),
        ["+", EOQ, ["/", ["*", 7000, ["ceil", ["/", "q", 70]]], "q"]],
        [],
        {"q": 100},
        {"q": WIDE},
    ),
    "a branch that is undefined elsewhere": (
        -1,
        ["where", [">", "x", 1], ["log", ["+", "x", -0.5]], ["-", ["^", ["+", "x", 2], 2], 1]],
        [],
        {"x": 3},
        {"x": (-5, 5)},
    ),
    "a domain that ends inside the range": (
        1,
        ["+", "x", ["sqrt", ["-", "x", 1]]],
        [],
        {"x": 3},
        {"x": (-5, 5)},
    ),
    "no division by an integer at 0": (
        -3,
        ["+", ["/", 1, "n"], ["^", ["+", "n", 1], 2], -2],
        [],
        {"n": 3},
        {"n": (-5, 5)},
    ),
    "on a circle": (
        -math.sqrt(5),
        ["+", "x", ["*", 2, "z"]],
        [["==", ["+", ["^", "x", 2], ["^", "z", 2]], 1]],
        {"x": 1, "z": 0},
        {"x": (-9, 9), "z": (-9, 9)},
    ),
    "a defined variable at its limit": (
        650,
        EOQ,
        [["==", "s", ["*", 2, "q"]]],
        {"q": 100, "s": 200},
        {"q": WIDE, "s": (0, 400)},
    ),
    "a kink": (
        2,
        ["+", ["max", ["/", 1, "x"], "x"], ["abs", ["-", "z", 0.3]], 1],
        [],
        {"x": 2, "z": 1},
        {"x": (0.1, 9), "z": (-9, 9)},
    ),
    "a variable exponent": (
        math.exp(-1 / math.e),
        ["^", "x", "x"],
        [],
        {"x": 2},
        {"x": (0.01, 9)},
    ),
    "terms that cancel": (
        math.sqrt(4 * 200 * 1200),
        [
            "/",
            ["+", 200, ["*", 2.4e27, ["+", ["exp", ["*", 1e-12, "t"]], ["*", -1e-12, "t"], -1]]],
            "t",
        ],
        [],
        {"t": 1},
        {"t": (0.001, 10)},
    ),
    "a condition that leaves out a tier": (
        BREAK + 100,
        ["+", EOQ, ["*", 10, "y1"], ["*", 100, "y2"]],
        [*TIER_ROWS, [">=", "q", 500.1], {"when": "y1", "holds": ["<", "q", 500.1]}],
        {"q": 900, "y1": 0, "y2": 1},
        {"q": WIDE, "y1": (0, 1), "y2": (0, 1)},
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_a_bound_is_confirmed_below_the_optimum_and_not_above(name):
    optimum, objective, rows, point, ranges = CASES[name]
    assert is_bracketed(optimum, objective, rows, point=point, **ranges)


def test_a_false_bound_is_refuted_by_a_point_that_beats_it():
    found = checker.check(certificate(EOQ, point={"q": 100}, bound=600.00006, q=WIDE))
    assert found.verdict == "refuted"
    q = float(found.reason.split()[4])
    assert 90_000 / q + q < 600.00006


def test_a_maximum_has_an_upper_bound():
    claim = {"sense": "max", "value": -1000, "point": {"q": 100}}
    given = certificate(["neg", EOQ], q=WIDE)
    verdicts = [
        checker.check(given | {"claim": claim | {"bound": bound}}).verdict
        for bound in (-599.99999, -600.0001)
    ]
    assert verdicts == ["confirmed", "refuted"]


@pytest.mark.parametrize(("value", "bound"), [(999.9999, 0), (1000.0001, 0), (1000, 1000.0001)])
def test_the_value_must_be_the_points_own_and_keep_to_the_bound(value, bound):
    assert verdict(EOQ, point={"q": 100}, value=value, bound=bound, q=(100, 100)) == "refuted"


@pytest.mark.parametrize(("most", "expected"), [(599.99999, "confirmed"), (600.00001, "refuted")])
def test_a_claim_of_infeasibility(most, expected):
    assert verdict(0, [["<=", EOQ, most]], q=WIDE) == expected


def test_an_open_end_does_not_make_a_model_infeasible(monkeypatch):
    monkeypatch.setattr(checker, "try_counter_example", lambda *_: None)
    assert verdict(0, [["<", 0, "x"]], x=(-1, 1)) == "undecided"


def test_an_unknown_function_is_undecided():
    found = checker.check(certificate(["zeta", "q"], q=WIDE))
    assert (found.verdict, '"zeta"' in found.reason) == ("undecided", True)


# Hints.

NAMES = [f"x{i}" for i in range(10)]
CHAIN = [[">=", ["+", a, b], 1] for a, b in zip(NAMES, [*NAMES[1:], "x0"], strict=True)]
"""Σx is at least 5, as the multipliers ½ show."""


@pytest.mark.parametrize(
    ("bound", "multipliers", "expected"),
    [
        (5, [0.5] * 10, "confirmed"),
        (5.0000005, [0.5] * 10, "undecided"),
        (5.0000005, [0.6] * 10, "undecided"),
        (5, [0.4] * 10, "undecided"),
        (5.0000005, [0.5] * 10 + [-0.1], "undecided"),
    ],
)
def test_a_linear_model_is_checked_from_its_multipliers(bound, multipliers, expected):
    # With a multiplier of the wrong sign, the last row would add to the bound.
    rows, ranges = [*CHAIN, ["<=", "x0", 999]], dict.fromkeys(NAMES, (0, None))
    hints = {"tree": [{"multipliers": {f"r{i}": y for i, y in enumerate(multipliers)}}]}
    point = dict.fromkeys(NAMES, 1)
    assert verdict(["+", *NAMES], rows, point=point, bound=bound, hints=hints, **ranges) == expected


@pytest.mark.parametrize(("most", "expected"), [(4.999, "confirmed"), (5, "undecided")])
def test_a_ray_shows_that_a_linear_model_is_infeasible(most, expected):
    ray = {f"r{i}": 0.5 for i in range(10)} | {"r10": 1}
    rows, hints = [*CHAIN, ["<=", ["+", *NAMES], most]], {"tree": [{"multipliers": ray}]}
    assert verdict(0, rows, hints=hints, **dict.fromkeys(NAMES, (0, 1))) == expected


@pytest.mark.parametrize("at", [0, 0.5, 2, 3, 3.5, 9])
def test_a_hinted_split_leaves_out_no_value(at):
    hints = {"tree": [{"split": "n", "at": at}, {"split": "x", "at": at}]}
    cost = ["+", ["^", ["-", "n", 3], 2], ["^", ["-", "x", 3.7], 2], 1]
    assert is_bracketed(1, cost, point={"n": 0, "x": 0}, hints=hints, n=(0, 9), x=(0, 9))


LOTS = [f"q{i}" for i in range(1, 13)]
ITEMS = ["+", *(["/", i * i, q] for i, q in enumerate(LOTS, start=1))]
STORE = [["<=", ["+", *LOTS], 39]]
"""The best lots are i/2, at a price of 4 for the store."""


def test_many_items_are_checked_block_by_block():
    hints, point = {"tree": [{"multipliers": {"r0": 4}}]}, dict.fromkeys(LOTS, 1)
    assert is_bracketed(156, ITEMS, STORE, point=point, hints=hints, **dict.fromkeys(LOTS, WIDE))


@pytest.mark.parametrize("price", [-4, 0, 3, 4, 1e9])
def test_no_price_confirms_a_false_bound(price):
    hints, point = {"tree": [{"multipliers": {"r0": price}}]}, dict.fromkeys(LOTS, 1)
    rows, ranges = [["<=", ["+", *LOTS], 1000]], dict.fromkeys(LOTS, (1, 13))
    claim = {"point": point, "bound": 50.00001, "hints": hints, "time_limit": 0.5}
    assert verdict(ITEMS, rows, **claim, **ranges) != "confirmed"


@pytest.mark.parametrize("shared", [["t"], ["t", "n0"], ["n1"]])
def test_items_on_a_common_cycle(shared):
    minor, rates = [40, 45, 90], [5000, 900, 80]
    names = [f"n{i}" for i in range(3)]
    fixed = ["+", 30, *(["/", k, n] for k, n in zip(minor, names, strict=True))]
    held = ["+", *(["*", h, n] for h, n in zip(rates, names, strict=True))]
    points = (dict(zip(names, n, strict=True)) for n in itertools.product(range(1, 11), repeat=3))
    optimum = min(2 * mp.sqrt(value_of(fixed, n) * value_of(held, n)) for n in points)
    cost, point = ["+", ["/", fixed, "t"], ["*", held, "t"]], dict.fromkeys([*names, "t"], 1)
    ranges = dict.fromkeys(names, (1, 10)) | {"t": WIDE}
    assert is_bracketed(optimum, cost, point=point, hints={"shared": shared}, **ranges)


# Random models.

UNARY = "neg sqrt log exp expm1 log1p exprel abs ceil floor sin cos tan atan tanh sinh cosh log10"
LOSSES = "normal_pdf normal_cdf normal_loss normal_loss2 worst_case_loss"
SPOTS = [-2, -1, -0.5, 0, 0.25, 0.5, 1, 1.5, 2, 3]


def random_tree(stream, depth):
    if depth == 0:
        return stream.choice(["x", "z", "n", "x", "z", stream.choice(SPOTS)])
    a, b, c = (random_tree(stream, stream.randrange(depth)) for _ in range(3))
    return stream.choice(
        [
            [stream.choice(f"{UNARY} {LOSSES}".split()), a],
            [stream.choice(["+", "-", "*", "/", "min", "max"]), a, b],
            [stream.choice(["+", "-", "*"]), a, b],
            ["^", a, stream.choice([2, 3, -1, -2, 0.5, 1.5, -0.5])],
            ["where", [stream.choice(["<", "<=", "=="]), a, stream.choice(SPOTS)], b, c],
        ]
    )


def random_false_claim(seed):
    """A bound that the best point of a grid beats by a hair, claimed with the worst point."""
    stream = Random(seed)
    objective = ["+", random_tree(stream, 3), random_tree(stream, 2)]
    rows = [
        [stream.choice(["<=", "<", ">=", "=="]), random_tree(stream, 2), stream.choice(SPOTS)]
        for _ in range(stream.randrange(3))
    ]
    # In narrow ranges the grid's best point is often the true optimum, at a corner or on a step.
    width, grids = (
        stream.choice([2**-20, 2**-6, 0.5, 2]),
        {"n": [-1, 0, 1, 2][stream.randrange(4) :]},
    )
    for name, spot in zip("xz", stream.sample(SPOTS, 2), strict=True):
        grids[name] = [spot + k * width for k in stream.choice([(-1, 0), (0, 1), (-1, 0, 1)])]
    found = []
    for values in itertools.product(*grids.values()):
        point = dict(zip(grids, values, strict=True))
        try:
            if all(value_of(row, point) for row in rows):
                found.append((float(value_of(objective, point)), values, point))
        except ArithmeticError:
            continue
    ranges = {name: (grid[0], grid[-1]) for name, grid in grids.items()}
    hints = {"shared": stream.sample("xzn", stream.randrange(2))}
    hints["tree"] = [{"multipliers": {"r0": stream.choice(SPOTS)}}] * stream.randrange(2)
    if not found:
        return None
    bound = min(found)[0] + 1e-7 * (abs(min(found)[0]) + 1e-3)
    claim = {"point": max(found)[2], "bound": bound} if max(found)[0] > bound else {}
    return certificate(objective, rows, hints=hints, **claim, **ranges)


def test_no_random_false_claim_is_confirmed(monkeypatch):
    # With no counter-example to end it, the search must keep the best point's box open.
    monkeypatch.setattr(checker, "try_counter_example", lambda *_: None)
    claims = [claim for seed in range(80) if (claim := random_false_claim(seed))]
    assert len(claims) > 30
    assert [c for c in claims if checker.check(c, 0.05).verdict == "confirmed"] == []
