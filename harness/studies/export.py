"""Writes an instance's Pyomo model for other solvers."""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr import UnaryFunctionExpression
from pyomo.core.expr.visitor import StreamBasedExpressionVisitor, replace_expressions
from pyomo.opt import ProblemFormat

from lotproof.models import Model, PeriodModel
from lotproof.models.core.errors import InputError
from lotproof.models.core.final import FinalModel
from lotproof.models.formulas.functions import normal_cdf, normal_loss, normal_pdf
from lotproof.solving.built_models import solve_model
from lotproof.solving.proving import cover
from lotproof.solving.settings import Settings

from .outputs import check_target, replacing
from .standard_form import in_standard_functions

CUT_SPACING = 0.005
CUT_ERROR = CUT_SPACING**2 * normal_pdf(0.0) / 8
"""The most by which tangents this far apart can fall short of ψ, whose curvature is φ."""
_FORMATS = {".lp": ProblemFormat.cpxlp, ".mps": ProblemFormat.mps, ".nl": ProblemFormat.nl}


def export(instance: Model, path: Path) -> list[str]:
    """Write the model in the format that the extension names. Returns what its reader must know."""
    nonlinear = not isinstance(instance, PeriodModel)
    try:
        suffix = check_target(path, [".nl"] if nonlinear else [".lp", ".mps"])
    except InputError as error:
        kind = "nonlinear" if nonlinear else "linear"
        raise InputError(f"{error} ({instance.model} is {kind})") from None
    options: dict[str, Any] = {"symbolic_solver_labels": True}
    with FinalModel(instance.formulate(), is_users=False) as final:
        notes = [gap.replace("This answer", "The file") for gap in cover(final).gaps]
    if nonlinear:
        model = narrowed(instance)
        if ranges := ", ".join(each.described(8) for each in instance.searched_ranges(model)[:20]):
            notes.append(f"Ranges that the model leaves open are set around the optimum: {ranges}.")
        notes += in_standard_functions(model)
        exact = pyo.value(model.cost) or 1.0
        if cut_losses(model):
            shortfall = max(0.0, 1 - pyo.value(model.cost) / exact)
            notes.append(
                f"ψ is written as tangent cuts {CUT_SPACING} apart, with an error of at most "
                f"{CUT_ERROR:.2g} below it, so the file's optimum is a lower bound. At the optimal "
                f"policy the relative error in the cost is {shortfall:.1e}."
            )
        options["export_defined_variables"] = False
    else:
        model = instance.formulate()
    model.name = re.sub(r"[^A-Za-z0-9_.-]", "_", instance.name)[:60] or "instance"
    with replacing(path) as scratch:
        model.write(str(scratch), format=_FORMATS[suffix], io_options=options)
        for names_file in (".row", ".col") if nonlinear else ():
            scratch.with_suffix(names_file).replace(path.with_suffix(names_file))
    return notes


def narrowed(instance: Model) -> Any:
    """The solved model, with ranges that solvers with absolute tolerances can work in.

    An open range reaches a hundred to a thousand times either side of the optimum.
    """
    model = instance.formulate()
    result = solve_model(model, Settings())
    if result.cost is None:
        raise InputError(f"{instance.name}: there is nothing to export. {result.warnings[0]}")
    for _, variable, edges in instance.searched_ranges(model):
        value, (low, high) = variable.value, variable.bounds
        for edge, own in edges:
            if edge == low and value > 0:
                variable.setlb(max(low, 10.0 ** (math.floor(math.log10(value)) - 2)))
            elif edge == high and math.isfinite(own):
                variable.setub(min(high, own - (own - value) / 1000))
            elif edge == high and low > 0:
                variable.setub(min(high, 10.0 ** (math.ceil(math.log10(value)) + 2)))
            elif edge == high:
                variable.setub(min(high, math.ceil(value) + 3))
    cover(FinalModel(model, is_users=True))  # The rows of any pieces get the new ranges, for good.
    return model


def cut_losses(model: Any) -> bool:
    """Replace each ψ(k) by a variable above its tangents. Returns whether there was any.

    This is a relaxation wherever ψ only adds to the cost, as it does in every built-in model.
    """
    found: dict[int, Any] = {}

    def visit(node: Any) -> None:
        if isinstance(node, UnaryFunctionExpression) and node.getname() == "normal_loss":
            found[id(node)] = node

    owners = [model.cost, *model.component_data_objects(pyo.Constraint, active=True)]
    for owner in owners:
        StreamBasedExpressionVisitor(enterNode=visit).walk_expression(owner.expr)
    model.loss, model.loss_cuts = pyo.VarList(bounds=(0, None)), pyo.ConstraintList()
    stand_ins: dict[int, Any] = {}
    for node in found.values():
        k = node.args[0]
        if not k.is_variable_type():
            raise InputError(f"normal_loss({k}) cannot be exported; make its argument a decision")
        if id(k) not in stand_ins:
            stand_ins[id(k)] = _above_tangents(model, k)
    substitutes = {key: stand_ins[id(node.args[0])] for key, node in found.items()}
    for owner in owners if found else ():
        owner.set_value(replace_expressions(owner.expr, substitutes))
    return bool(found)


def _above_tangents(model: Any, k: Any) -> Any:
    # In units of ψ at the optimum, so that a solver's feasibility tolerance is a relative one.
    unit, loss = normal_loss(min(k.value, 8.0)), model.loss.add()
    low, high = (
        sign * math.inf if end is None else end for sign, end in zip((-1, 1), k.bounds, strict=True)
    )
    points = np.arange(max(low, -12), min(high, 12) + CUT_SPACING, CUT_SPACING)
    values, slopes = normal_loss(points) / unit, -normal_cdf(-points) / unit
    intercepts = values - slopes * points
    for intercept, slope in zip(intercepts.tolist(), slopes.tolist(), strict=True):
        model.loss_cuts.add(loss >= intercept + slope * k)
    loss.setub(2 * normal_loss(max(low, -1e9)) / unit)
    loss.set_value(max(0.0, float((intercepts + slopes * k.value).max())))
    return unit * loss
