"""Proves that an exactly feasible point, with the claimed value, lies next to the claimed one.

Newton's method looks for it, and is not trusted. A root that no fraction holds is enclosed by the
interval Newton test.
"""

from contextlib import suppress
from fractions import Fraction
from typing import Any, NamedTuple

from flint import arb, arb_mat

from .algebra import ONE, Node, as_node, derivative, variable
from .certificate import Certificate, Tree, Variable
from .functions import ball, precision
from .integrals import Calculus
from .linear import is_linear
from .outcomes import Refuted, Undecided, watch_clock
from .points import PRECISION, Evaluation, Undefined, in_force
from .problem import Guards, Ranges

_NINE_DIGITS, _NEAR_ZERO, _ROUNDING = Fraction(1, 10**9), Fraction(1, 10**13), 1e-13
_ROUNDS, _MOST_UNKNOWNS = 10, 200


def check_claimed_point(c: Certificate) -> bool:
    """Returns whether the feasible point is the claimed one itself."""
    assert c.value is not None
    box, tolerance = neighbourhood(c), _NINE_DIGITS * abs(c.value)
    with precision(PRECISION):
        try:
            here = feasible_point(c, box)
            is_itself = all(c.point[k] is x for k, x in here.point.items())
            place = "the claimed point" if is_itself else "a feasible point next to the claimed one"
            shown = f"the objective at {place} is {c.sign * float(here(c.objective)):.15g}"
            if here.surely(("<", c.objective, c.bound)):
                raise Refuted(f"{shown}, which beats the bound")
            miss = ("*", *[("-", c.objective, c.value)] * 2)
            if here.surely(("<=", miss, tolerance**2)):
                return is_itself
            is_off = here.surely(("<", tolerance**2, miss))
            doubt = f"{shown}, " + ("not the claimed value" if is_off else "but only roughly")
        except (Undefined, Undecided) as error:
            doubt = str(error) or "an expression has no value at or next to the claimed point"
        over = {k: v.low if v.low == v.high else _hull(v.low, v.high) for k, v in box.items()}
        for name, row in in_force(c, c.point).items():
            if _fails_throughout(row, over, Fraction(0)):
                raise Refuted(f"the claimed point is not feasible: it breaks the constraint {name}")
        is_wrong = _fails_throughout(("==", c.objective, c.value), over, tolerance)
    raise (Refuted if is_wrong else Undecided)(doubt)


def neighbourhood(c: Certificate) -> Ranges:
    """What lies in the ranges and agrees with the claimed point to nine digits."""
    box, switches = {}, {when for _, when in c.constraints.values()}
    for name, (low, high, integer) in c.variables.items():
        x = c.point[name]
        move = 0 if integer or name in switches else _NINE_DIGITS * abs(x) + _NEAR_ZERO
        box[name] = Variable(max(low, x - move), min(high, x + move), False)
        if box[name].low > box[name].high or (integer and x.denominator != 1):
            raise Refuted(f"the claimed point's {name} = {float(x):.12g} is outside its domain")
    return box


def _hull(a: Any, b: Any) -> Any:
    return arb(ball(a)).union(arb(ball(b)))


def _fails_throughout(row: Tree, over: dict, allowed: Fraction) -> bool:
    """And by more than its constants may have been rounded before they were written."""
    try:
        miss = ball((there := Evaluation(over))(("-", *row[1:])))
    except (Undefined, Undecided) as error:
        return isinstance(error, Undefined)
    miss = (abs(miss) if row[0] == "==" else miss) - ball(allowed) - there.size * _ROUNDING
    return miss >= 0 if row[0] == "<" else miss > 0


def feasible_point(c: Certificate, box: Ranges) -> Evaluation:
    """Its fractions, or balls that hold it. At first the search keeps each step as it is."""
    start = Evaluation({k: min(max(c.point[k], v.low), v.high) for k, v in box.items()})
    rows = list(in_force(c, c.point).values())
    if all(map(start.surely, rows)):
        return start
    for tree in [c.objective, *(side for row in rows for side in row[1:])]:
        with suppress(Undefined):
            start(tree)  # This lists its steps.
    limits: list[Tree] = [("<=", v.low, k) for k, v in box.items() if v.low < v.high]
    limits += [("<=", k, v.high) for k, v in box.items() if v.low < v.high]
    for steps in [list(start.steps), []] if start.steps else [[]]:
        here, active = start, [row for row in rows if row[0] == "=="]
        for turn in range(_ROUNDS):
            if not (broken := [row for row in rows + limits + steps if not here.surely(row)]):
                return here
            active = list({id(row): row for row in broken + active}.values())
            system, move = _newton_step(list(map(_Piece(c, box, here).tangent, active)), box)
            if turn and all(row[0] == "==" for row in broken):
                with suppress(Undefined, Undecided, ZeroDivisionError):
                    return _interval_newton(system, here.point, rows, limits)
            here = Evaluation({k: x + move.get(k, 0) for k, x in here.point.items()})
    raise Undecided("no exactly feasible point was found within nine digits of the claimed one")


class _Tangent(NamedTuple):
    """A row's value at the point, less the value that is aimed at, and its slopes in the box."""

    row: Tree
    residual: Any
    slopes: dict[str, Any]
    is_exact: bool

    @property
    def is_limit(self) -> bool:
        return self.is_exact and len(self.slopes) == 1


class _Piece(Calculus):
    """The smooth piece on which a point lies: each step stays as it is there."""

    def __init__(self, c: Certificate, box: Ranges, here: Evaluation) -> None:
        super().__init__(c._replace(variables=box))
        self.box, self.here = box, here

    def translated(self, tree: Tree, guards: Guards) -> Node:
        if self.dummies or tree[0] not in ("where", "floor"):
            return super().translated(tree, guards)
        if tree[0] == "floor":
            return as_node(self.here(tree))
        return self.node(tree[2 if self.here.holds(tree[1]) else 3], guards)

    def tangent(self, row: Tree) -> _Tangent:
        """An inequality that is strict or curved is aimed a little inside."""
        body, residual = self.node(("-", *row[1:]), ()), self.here(("-", *row[1:]))
        slopes: dict[str, Any] = {}
        is_smooth = body.variables <= self.box.keys()
        if is_exact := is_smooth and is_linear(body) and isinstance(residual, Fraction):
            slopes = {term.label: w for term, w in body.terms.items() if term is not ONE}
        elif is_smooth and self.is_continuous(body):
            for x in sorted(body.variables):
                slope = self.range_of(derivative(body, x, {variable(x): ONE}))
                slopes[x] = _hull(*slope[:, 0].tolist())
        if row[0] == "<" or (row[0] == "<=" and not is_exact):
            reach = sum(abs(_middle(w)) * _width(self.box[x]) for x, w in slopes.items())
            margin = reach / Fraction(10**7) + (
                0 if is_exact else 2 * _middle(ball(residual).rad())
            )
            residual = residual + margin if is_exact else ball(residual) + ball(margin)
        return _Tangent(row, residual, slopes, is_exact)


def _middle(x: Any) -> Fraction:
    return x if isinstance(x, Fraction) else Fraction(float(x) if x.is_finite() else 0)


def _width(v: Variable) -> Any:
    return v.high - v.low


def _newton_step(tangents: list[_Tangent], box: Ranges) -> tuple[dict[str, _Tangent], dict]:
    """Gaussian elimination in fractions. Returns the rows by their pivots, and the moves."""
    system, reduced, move = {}, dict[str, dict](), dict[Any, Fraction]({None: Fraction(1)})
    for tangent in sorted(tangents, key=lambda t: (not t.is_limit, t.row[0] != "==")):
        watch_clock()
        row: dict = {x: _middle(w) for x, w in [*tangent.slopes.items(), (None, tangent.residual)]}
        for pivot, other in reduced.items():
            if factor := row.pop(pivot, 0):
                row |= {x: row.get(x, 0) + factor * w for x, w in other.items()}
        if reach := {x: abs(w) * _width(box[x]) for x, w in row.items() if w and x is not None}:
            weight = row.pop(pivot := max(reach, key=reach.__getitem__))
            system[pivot], reduced[pivot] = tangent, {x: -w / weight for x, w in row.items() if w}
    for pivot, row in reversed(reduced.items()):
        move[pivot] = sum((w * move.get(x, 0) for x, w in row.items()), Fraction(0))
    return system, move


def _interval_newton(system: dict[str, _Tangent], point: Any, rows: list, limits: list) -> Any:
    """If m − J⁻¹f(m) lies in the box over which J holds the slopes, then it holds a root of f.

    All else must hold from m to that root, with no step between them.
    """
    system = {x: tangent for x, tangent in system.items() if not tangent.is_limit}
    if not 0 < len(system) <= _MOST_UNKNOWNS:
        raise Undecided
    jacobian = arb_mat([[ball(t.slopes.get(x, 0)) for x in system] for t in system.values()])
    moves = jacobian.solve(arb_mat([[ball(t.residual)] for t in system.values()])).entries()
    pairs = zip(system, moves, strict=True)
    if not all(move.is_finite() for move in moves):
        raise Undecided
    there = Evaluation(point | {x: _hull(point[x], ball(point[x]) - move) for x, move in pairs})
    solved = {id(t.row): there(("-", *t.row[1:])) for t in system.values() if t.row[0] != "<"}
    if not all(map(there.surely, [*(row for row in rows if id(row) not in solved), *limits])):
        raise Undecided
    return there
