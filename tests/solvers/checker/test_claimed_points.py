"""A point is confirmed only if an exactly feasible one lies next to it, with the claimed value."""

import math

import pytest
from claims import verdict

SQUARE = ["^", "x", 2]
CIRCLE = ["==", ["+", SQUARE, ["^", "z", 2]], 1]
ROOT = math.sqrt(0.5)


def judged(rows, point, objective="x", value=None, **ranges):
    """The bound is far away, so that only the point is at stake."""
    ranges = dict.fromkeys(point, (-1000, 1000)) | ranges
    return verdict(objective, rows, point=point, value=value, bound=-1e9, **ranges)


def integral(f, low, high, t="t"):
    return ["integral", f, t, low, high]


@pytest.mark.parametrize(
    ("rows", "point"),
    [
        ([["<=", "x", 200]], {"x": 200.0000001}),
        ([["<", "x", 200]], {"x": 200}),
        ([{"when": "n", "holds": ["<=", "x", 200]}], {"x": 200.0000001, "n": 1}),
        ([["<=", ["ceil", ["/", ["*", 0.07, "x"], 7]], 1]], {"x": 100}),
        ([["<=", SQUARE, 0.5]], {"x": ROOT}),
        ([["==", SQUARE, 0.5]], {"x": ROOT}),
        ([["==", ["exp", ["log", "x"]], 2]], {"x": 2}),
        ([["==", integral(["exp", ["^", "t", 2]], 0, "x"), 1.4626517459071815]], {"x": 1}),
        ([CIRCLE, ["==", "x", "z"]], {"x": ROOT, "z": ROOT}),
        ([CIRCLE, ["<=", "x", 0.5], [">=", "x", 0.5]], {"x": 0.5, "z": math.sqrt(0.75)}),
        ([["<=", ["*", 3, "x"], "z"], [">=", ["*", 3, "x"], "z"]], {"x": 1 / 3, "z": 1}),
        ([["==", ["+", "x", "z"], 1], ["==", ["*", 3, "z"], 1]], {"x": 2 / 3, "z": 1 / 3}),
    ],
    ids=str,
)
def test_a_rounded_point_is_confirmed(rows, point):
    assert judged(rows, point) == "confirmed"


def test_the_feasible_point_stays_on_the_claimed_side_of_a_step():
    cost, row = ["where", [">=", "x", 500], 1, 2], ["==", ["+", "x", ["*", 3, "z"]], 501]
    assert judged([row], {"x": 500, "z": 0.3333333333333334}, cost) == "confirmed"


@pytest.mark.parametrize(
    ("rows", "point"),
    [
        ([["<=", "x", 200]], {"x": 200.000001}),
        ([["==", "x", 200]], {"x": 199.999999}),
        ([["<", "n", 1]], {"x": 1, "n": 1}),
        ([["<=", ["+", "x", ["*", 1e15, ["-", "n", 1]]], 200]], {"x": 200.001, "n": 1}),
        ([["<=", ["log", ["-", "x", 200]], 9]], {"x": 199}),
        ([], {"x": 1, "n": 0.5}),
        ([], {"x": 1001}),
    ],
    ids=str,
)
def test_a_point_far_from_any_feasible_one_is_refuted(rows, point):
    assert judged(rows, point) == "refuted"


@pytest.mark.parametrize(
    ("rows", "point"),
    [
        ([["<=", ["*", 0.30000000000000004, "n"], 0.3]], {"x": 1, "n": 1}),
        ([["<", "x", 5], [">=", "x", 5]], {"x": 4.9999999999}),
        ([["<=", ["/", 100, "x"], 20], [">=", "x", 0]], {"x": 1e-14}),
        ([["==", ["/", 1e-30, ["-", "x", 1]], 0]], {"x": 1.0000000001}),
        ([["==", ["^", ["-", "x", 1], 2], -1e-40]], {"x": 1.0000000001}),
        ([["==", SQUARE, 0.5], ["==", ["+", SQUARE, 1e-200], 0.5]], {"x": ROOT}),
        ([["==", SQUARE, 0.5], ["<", SQUARE, 0.5]], {"x": ROOT}),
        ([["==", SQUARE, 0.5], ["<=", "x", 0.707106781186547]], {"x": ROOT}),
        ([["==", ["+", SQUARE, ["where", ["<", SQUARE, 0.5], 0, 1e-99]], 0.5]], {"x": ROOT}),
        ([["==", ["+", SQUARE, ["/", 0, ["-", SQUARE, 0.5]]], 0.5]], {"x": ROOT}),
    ],
    ids=str,
)
def test_a_point_that_nearly_meets_its_constraints_is_undecided(rows, point):
    assert judged(rows, point) == "undecided"


@pytest.mark.parametrize(
    ("objective", "rows", "x", "value", "ends"),
    [
        (["where", ["<", "x", 600], 100, 200], [[">=", "x", 600]], 599.9999999, 100, (0, 999)),
        (["floor", "x"], [], 4.9999999999, 4, (5, 10)),
        (["/", 1, "x"], [], 1e-14, 2, (1e-14, 10)),
        (["+", ["*", ["-", "x", 1000], 1e6], 1], [], 1000, 0.5, (1000, 2000)),
        (["+", ["*", ["-", "x", 5], 1e9], 1], [[">=", "x", 5]], 4.9999999995, 0.5, (0, 9)),
        (1, [[">=", ["*", 1e10, ["-", "x", 1]], 5]], 1, 1, (1, 1)),
    ],
    ids=str,
)
def test_no_value_is_confirmed_that_only_a_tolerance_gives(objective, rows, x, value, ends):
    assert judged(rows, {"x": x}, objective, value, x=ends) != "confirmed"


@pytest.mark.parametrize(
    ("tree", "expected"),
    [
        (integral(["/", "t", "t"], 0, 2), "confirmed"),
        (integral(["/", "t", "t"], -1, 1), "undecided"),
        (integral(["+", 1, ["/", 0, ["-", "x", 1]]], 0, 2), "undecided"),
        (integral(1, ["*", 0, ["log", -1]], 2), "undecided"),
        (integral(["+", 1, ["*", 0, integral(["/", 1, "u"], 0, 1, "u")]], 0, 2), "undecided"),
        (["+", 2, integral(["^", "t", -0.5], 0, 0)], "confirmed"),
        (["+", 2, integral(["sqrt", ["neg", "x"]], 0, 0)], "undecided"),
    ],
    ids=str,
)
def test_an_integrand_needs_a_value_between_its_limits(tree, expected):
    assert judged([], {"x": 1}, tree, 2, x=(1, 1)) == expected


@pytest.mark.parametrize(("high", "expected"), [(-1, "confirmed"), (1, "refuted")])
def test_a_point_where_the_objective_has_no_value_is_infeasible(high, expected):
    assert verdict(["sqrt", "x"], x=(-2, high)) == expected
