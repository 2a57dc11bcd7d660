"""Every tolerance that a verdict depends on. All but NEAR_ZERO are relative."""

SLACK = 1e-9
"""A policy meets a constraint if moving its continuous decisions by this share could satisfy it."""
NEAR_ZERO = 1e-13
"""The move that is allowed to a decision at 0."""
IN_BOXES = 1e-11
IN_LINEAR = 1e-10
"""How far the points of the nonlinear and the linear search may break a row, well within SLACK."""
BEFORE_INFEASIBLE = 3e-10
"""How far rows are widened before a nonlinear model is called infeasible."""
FIXED_TERMS = 1e-10
"""The same for terms with fixed variables, which may hold a solution found within a tolerance."""
INSIDE = 1e-11
"""How far a point is moved from a jump, to the side that the search chose."""
ZERO = 1e-10
"""An optimum of 0 has no relative gap. It is proved to this share of the size of its terms."""
BELOW_BOUND = 1e-10
"""A method's own cost may be this far below its bound, as its point has a tolerance."""
REFUTES = 1e-7
"""Another method's cost refutes a bound if it is this far below it."""
