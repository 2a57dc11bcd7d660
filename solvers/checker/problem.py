"""States a certificate's model without steps: each becomes an integer variable with two rows.

Every feasible point of the model, with its steps' outcomes, is a feasible point here and has the
same cost. So a bound that is proved here holds for the model.
"""

import math
from contextlib import nullcontext, suppress
from fractions import Fraction
from typing import Any, NamedTuple

from .algebra import ONE, ZERO, Node, as_node, choice, product, substituted, total, variable
from .certificate import Certificate, Tree, Variable
from .functions import FUNCTIONS, named, steadied
from .intervals import Array, Enclosure, around
from .outcomes import Undecided

Ranges = dict[str, Variable]
Guards = tuple[tuple[Node, bool], ...]
"""The branches that lead to an expression: each is a binary, and whether it is 1."""


class Row(NamedTuple):
    """`body` is "<=", "<" or "==" 0."""

    body: Node
    sense: str


class Problem(NamedTuple):
    variables: Ranges
    objective: Node
    rows: dict[str, Row]

    def names(self) -> frozenset[str]:
        """The variables that are used."""
        return self.objective.variables.union(*(row.body.variables for row in self.rows.values()))


def rounded_in(v: Variable) -> Variable:
    """An integer's range ends at whole numbers."""
    low = Fraction(math.ceil(v.low)) if v.integer and v.low != -math.inf else v.low
    high = Fraction(math.floor(v.high)) if v.integer and v.high != math.inf else v.high
    return Variable(low, high, v.integer)


def rounded_out(v: Variable) -> Array:
    """A range in doubles, shaped (2, 1). An end at 0 is exact, and so are an integer's ends."""
    ends = around(v.low) * 1.0
    ends[1] = around(v.high)[1]
    if any(end == 0 != exact for end, exact in zip(ends[:, 0], v[:2], strict=True)):
        raise Undecided("a range ends too near to 0 for a double")
    return ends


def split(ranges: Ranges, name: str, at: Fraction) -> list[Ranges]:
    """Two cases that cover the ranges."""
    low, high, integer = ranges[name]
    at = Fraction(math.floor(at)) if integer else at
    sides = Variable(low, min(high, at), integer), Variable(max(low, at + integer), high, integer)
    return [ranges | {name: side} for side in sides]


class Translation:
    def __init__(self, c: Certificate) -> None:
        self.variables = {name: rounded_in(v) for name, v in c.variables.items()}
        self.rows: dict[str, Row] = {}
        self._added: set[Row] = set()
        self._taken = {*c.variables, *c.constraints}
        self._steps: dict[Any, Node] = {}
        self.known: dict[Any, tuple[Tree, Node]] = {}
        self.certificate, self.objective = c, ZERO

    def problem(self) -> Problem:
        # A claim of infeasibility may do without the objective's domain.
        with suppress(Undecided) if self.certificate.value is None else nullcontext():
            self.objective = self.node(self.certificate.objective, ())
        for name, ((sense, left, right), when) in self.certificate.constraints.items():
            guards = () if when is None else ((self._is_one(when), True),)
            self.require(self.node(("-", left, right), guards), sense, guards, name)
        bodies = [self.objective, *(row.body for row in self.rows.values())]
        terms = (term for body in bodies for term in body.terms if term.kind != "variable")
        if curved := frozenset().union(*(term.variables for term in terms)):
            self._eliminate(curved)
        return Problem(self.variables, self.objective, self.rows)

    def _eliminate(self, curved: frozenset[str]) -> None:
        """Substitute for each continuous variable that an equality defines, if it has no range or
        occurs only linearly. The ends of its range become rows."""
        for name in [name for name, row in self.rows.items() if row.sense == "=="]:
            body = self.rows[name].body
            for x, weight in body.terms.items():
                if x.kind != "variable" or self.variables[x.label].integer:
                    continue
                rest, (low, high, _) = body - x * weight, self.variables[x.label]
                ends = [(end, side) for end, side in ((low, -1), (high, 1)) if abs(end) != math.inf]
                if x.label not in rest.variables and not (ends and x.label in curved):
                    del self.rows[name]
                    for end, side in ends:
                        self.require((x - end) * side, "<=", ())
                    known = {x: -rest / weight}
                    self.objective = substituted(self.objective, known)
                    self.rows = {
                        k: Row(substituted(b, known), s) for k, (b, s) in self.rows.items()
                    }
                    break

    def restrict(self, body: Node, sense: str, guards: Guards) -> None:
        """Add the row of a function's domain."""
        self.require(body, sense, guards)

    def require(self, body: Node, sense: str, guards: Guards, name: str | None = None) -> None:
        """Add a row, which holds by itself wherever its branch does not apply."""
        idle = as_node(0 if sense == "==" else -1)
        for test, is_one in guards:
            body = choice(test, body, idle) if is_one else choice(test, idle, body)
        if name is not None or Row(body, sense) not in self._added:
            self._added.add(Row(body, sense))
            self.rows[self.fresh("row") if name is None else name] = Row(body, sense)

    def fresh(self, kind: str) -> str:
        name = f"{kind} {len(self._taken)}"
        while name in self._taken:
            name += "'"
        self._taken.add(name)
        return name

    def range_of(self, node: Node) -> Array:
        return self._everywhere(node)(node)

    def is_continuous(self, node: Node) -> bool:
        return bool(self._everywhere(node).is_continuous(node))

    def _everywhere(self, node: Node) -> Enclosure:
        return Enclosure({name: rounded_out(self.variables[name]) for name in node.variables})

    def steadied(self, node: Node) -> Node:
        """The steadier form is of no use over an endless range."""
        found = steadied(node)
        ranges = (self.variables[name] for name in node.variables)
        return node if found is node or any(v.high - v.low == math.inf for v in ranges) else found

    def node(self, tree: Tree, guards: Guards) -> Node:
        if isinstance(tree, str):
            low, high, _ = self.variables[tree]
            return as_node(low) if low == high else variable(tree)
        if not isinstance(tree, tuple):
            return as_node(tree)
        if (key := (id(tree), guards)) not in self.known:
            self.known[key] = tree, self.translated(tree, guards)
        return self.known[key][1]

    def translated(self, tree: Tree, guards: Guards) -> Node:
        operator, *trees = tree
        if operator == "where":
            test = self._condition(trees[0][0], self.node(("-", *trees[0][1:]), guards), guards)
            if test.constant is not None:
                return self.node(trees[1] if test.constant else trees[2], guards)
            then = self.node(trees[1], (*guards, (test, True)))
            return choice(test, then, self.node(trees[2], (*guards, (test, False))))
        if operator == "+":
            return self.steadied(total(self._term(each, guards) for each in trees))
        x = [self.node(each, guards) for each in trees]
        if operator == "-":
            return self.steadied(x[0] - x[1])
        if operator == "*":
            return product((each, 1) for each in x)
        if operator == "/":
            return x[0] * self._power(x[1], -ONE, guards)
        if operator == "^":
            return self._power(x[0], x[1], guards)
        if operator == "floor":
            return self._floor(x[0], guards)
        if (above := FUNCTIONS[operator].above) > -math.inf:
            self.restrict(-x[0] + above, "<", guards)
        return named(operator, x[0])

    def _term(self, tree: Tree, guards: Guards) -> tuple[Node, Any]:
        """A term and its coefficient. This spares a long linear sum a node for each product."""
        match tree:
            case ("*", Fraction() as coefficient, str() as name):
                return self.node(name, guards), coefficient
        return self.node(tree, guards), 1

    def _power(self, base: Node, exponent: Node, guards: Guards) -> Node:
        if (p := exponent.constant) is not None:
            if p.denominator > 1:
                self.restrict(-base, "<" if p < 0 else "<=", guards)
            elif p < 0 and not base.constant:
                self.restrict(-(base**2), "<", guards)
            return base**p
        if (least := self.range_of(base)[0, 0]) < 0:
            raise Undecided("a power with a variable exponent needs a base that is never negative")
        usual = named("exp", exponent * named("log", base))
        if least > 0:
            return usual
        at_zero = self._condition("==", exponent, guards)
        return choice(self._condition("<", -base, guards), usual, at_zero)

    def _step(self, key: Any, low: Any, high: Any) -> Node:
        if key not in self._steps:
            name = self.fresh("step")
            self.variables[name], self._steps[key] = Variable(low, high, True), variable(name)
        return self._steps[key]

    def _condition(self, sense: str, body: Node, guards: Guards) -> Node:
        """A binary that is 1 where the comparison of `body` with 0 is true."""
        if (x := body.constant) is not None:
            return as_node({"<=": x <= 0, "<": x < 0, "==": x == 0}[sense])
        test = self._step((sense, body), Fraction(0), Fraction(1))
        opposite = -(body**2) if sense == "==" else -body
        self.require(body, sense, (*guards, (test, True)))
        self.require(opposite, "<=" if sense == "<" else "<", (*guards, (test, False)))
        return test

    def _is_one(self, name: str) -> Node:
        if self.variables[name] == (0, 1, True):
            return variable(name)
        return self._condition("==", self.node(name, ()) - 1, ())

    def _floor(self, x: Node, guards: Guards) -> Node:
        """The integer n with n ≤ x < n + 1."""
        if x.constant is not None:
            return as_node(math.floor(x.constant))
        ends = self.range_of(x)[:, 0].tolist()
        n = self._step(x, *(e if math.isinf(e) else Fraction(math.floor(e)) for e in ends))
        self.require(n - x, "<=", guards)
        self.require(x - n - 1, "<", guards)
        return n
