"""Writes an instance's Pyomo model for other solvers."""

import math
import re
from pathlib import Path
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.core.expr.visitor import StreamBasedExpressionVisitor, replace_expressions

from lotproof.models import LotModel, Model
from lotproof.models.core.errors import InputError
from lotproof.models.core.functions import normal_cdf, normal_loss, normal_pdf
from lotproof.solving.formulations import solve_model
from lotproof.solving.settings import Settings

from .outputs import check_target, replacing

CUT_SPACING = 0.005
CUT_ERROR = CUT_SPACING**2 * normal_pdf(0.0) / 8
"""The most by which tangents this far apart can fall short of ψ, whose curvature is φ."""


def export(instance: Model, path: Path) -> list[str]:
    """Write the model in the format that the extension names. Returns what its reader must know."""
    nonlinear = isinstance(instance, LotModel)
    try:
        suffix = check_target(path, [".nl"] if nonlinear else [".lp", ".mps"])
    except InputError as error:
        kind = "nonlinear" if nonlinear else "a schedule"
        raise InputError(f"{error} ({instance.model} is {kind})") from None
    options: dict[str, Any] = {"symbolic_solver_labels": True}
    notes = []
    if isinstance(instance, LotModel):
        model = narrowed(instance)
        ranges = instance.open_ranges(model, digits=8)
        notes.append(f"Ranges that the model leaves open are set around the optimum: {ranges}.")
        exact = pyo.value(model.cost)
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
        model.write(str(scratch), format=suffix[1:], io_options=options)
        for names_file in (".row", ".col") if nonlinear else ():
            scratch.with_suffix(names_file).replace(path.with_suffix(names_file))
    return notes


def narrowed(instance: LotModel) -> Any:
    """The solved model, with ranges that solvers with absolute tolerances can work in.

    An open range reaches a hundred to a thousand times either side of the optimum.
    """
    model = instance.formulate()
    result = solve_model(model, Settings())
    if result.cost is None:
        raise InputError(f"{instance.name}: there is nothing to export. {result.warnings[0]}")
    for name, decision in instance.decisions().items():
        variable, (low, high) = model.component(name), decision.bounds
        value = variable.value
        if low != decision.low and value > 0:
            variable.setlb(max(low, 10.0 ** (math.floor(math.log10(value)) - 2)))
        if high != decision.high and math.isfinite(decision.high):
            variable.setub(min(high, decision.high - (decision.high - value) / 1000))
        elif high != decision.high and low > 0:
            variable.setub(min(high, 10.0 ** (math.ceil(math.log10(value)) + 2)))
        elif high != decision.high:
            variable.setub(min(high, math.ceil(value) + 3))
    for name, pieces in instance.pieces().items():
        pieces.tie(model, name)
    return model


def cut_losses(model: Any) -> bool:
    """Replace each ψ(k) by a variable above its tangents. Returns whether there was any.

    This is a relaxation wherever ψ only adds to the cost, as it does in every built-in model.
    """
    found: dict[int, Any] = {}

    def visit(node: Any) -> None:
        if getattr(node, "_name", None) == "normal_loss":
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
    points = np.arange(max(k.lb, -12), min(k.ub, 12) + CUT_SPACING, CUT_SPACING)
    values, slopes = normal_loss(points) / unit, -normal_cdf(-points) / unit
    intercepts = values - slopes * points
    for intercept, slope in zip(intercepts.tolist(), slopes.tolist(), strict=True):
        model.loss_cuts.add(loss >= intercept + slope * k)
    loss.setub(2 * normal_loss(k.lb) / unit)
    loss.set_value(max(0.0, float((intercepts + slopes * k.value).max())))
    return unit * loss
