"""An audit as one page that needs nothing but itself."""

import base64
import math
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup

from lotproof.models import Formulas, LotModel
from lotproof.models.core.decisions import flattened
from lotproof.models.formulas.evaluation import Part
from lotproof.solving.version import __version__
from lotproof.studies.audit import Audit

from ..words import number, objective, percent, printable
from . import mathml
from .figure import figure_of
from .findings import as_printed, change_in, decisions_of, findings, is_held, policy_words, standing
from .statement import statement_of

MARK = "Written by lotproof audit"


def page_of(audit: Audit) -> str:
    p, best = audit.instance, audit.optimum
    statement = statement_of(p, best.policy)
    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, finalize=_printable
    )
    environment.filters |= {"number": number, "percent": percent, "math": _math, "symbol": _symbol}
    source = Path(__file__).with_name("page.jinja").read_text(encoding="utf-8")
    return environment.from_string(source).render(
        mark=MARK,
        version=__version__,
        audit=audit,
        best=best,
        title=(p.own_title if isinstance(p, Formulas) else p.title) or "",
        word=objective(best.sense),
        standing=standing(best),
        findings=findings(audit),
        statement=statement,
        parameters=list(_parameters(p, statement.symbols)),
        ranges=list(_ranges(p)),
        pieces=p.pieces(),
        policy=dict(flattened(best.policy)),
        columns=[*decisions_of(audit, best.policy)][:6],
        flat=lambda policy: dict(flattened(policy)),
        policy_words=lambda policy, digits=7: policy_words(audit, policy, digits),
        change_in=lambda result: change_in(audit, result),
        is_held=lambda result: is_held(audit, result),
        as_printed=as_printed,
        sensitivity=[
            list(rows) for _, rows in groupby(audit.sensitivity, lambda row: row.parameter)
        ],
        certificate=audit.certificate and base64.b64encode(audit.certificate.encode()).decode(),
        figure=figure_of(audit),
    )


def _printable(value: Any) -> Any:
    return printable(value) if type(value) is str else value


def _math(part: Part) -> Markup:
    """mathml.py escapes the names."""
    return Markup(" ".join(map(mathml.math, mathml.terms(part))))


def _symbol(name: str) -> Markup:
    return Markup(mathml.math(mathml.name(name.replace("[", "_").rstrip("]"))))


def _parameters(p: LotModel, symbols: dict[str, str]) -> Iterator[tuple[str, str, str, str]]:
    """Each with its symbol, its name, its value and its meaning."""
    for name, field in {} if isinstance(p, Formulas) else p.parameter_fields().items():
        if (value := p.parameters.get(name)) is not None:
            yield symbols.get(name, ""), name, _in_words(value), field.description or ""
    for name, value in p.table("constants").items():
        yield name, name, number(value, 12), ""


def _in_words(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key} {_in_words(each)}" for key, each in value.items())
    return "; ".join(map(_in_words, value)) if isinstance(value, list) else number(value, 12)


def _ranges(p: LotModel) -> Iterator[tuple[str, str]]:
    for name, each in flattened(p.decisions()):
        low, high = each.bounds
        ends = [
            f"{'above' if low != each.low else 'at least'} {number(float(each.low), 10)}",
            f"{'below' if high != each.high else 'at most'} {number(float(each.high), 10)}",
        ]
        words = [
            w for w, end in zip(ends, (each.low, each.high), strict=True) if math.isfinite(end)
        ]
        if each.low == each.high:
            words = [f"fixed at {number(float(each.low), 10)}"]
        yield name, ", ".join([*words, *["a whole number"] * each.integer]) or "any number"
