"""The summary as a table: for a terminal, Markdown or LaTeX. Names stay text in each."""

import re
from collections.abc import Sequence
from itertools import groupby
from textwrap import wrap

from rich.console import Group
from rich.text import Text

from lotproof.solvers.heuristics import EXACT_METHODS
from lotproof.studies.summary import Line
from lotproof.views.display import PROFIT, stacked, table, text
from lotproof.views.words import duration, percent, printable

MARK = "Summary written by lotproof"
HEADINGS = (
    "model",
    "method",
    "count",
    "optimal",
    "mean",
    "median",
    "95th",
    "worst",
    "failed",
    "time",
    "worst instance",
)
_TEXT_COLUMNS = (0, 1, 10)
_NARROW_HEADINGS = ("model and method", *HEADINGS[2:10])
_WIDEST_NAME, _SCREEN = 21, 20
_LATEX_NOTE_WIDTH = 80
_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "–": "--",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
} | {character: "\\" + character for character in "&%$#_{}"}


def cells(line: Line) -> list[str]:
    excesses = line.mean_excess, line.median_excess, line.p95_excess, line.worst_excess
    share = line.optimal_share
    return [
        printable(line.model),
        printable(line.method),
        f"{line.instances:,}",
        "100%" if share == 1 else f"{min(share, 0.999):.1%}" if share else "0%",
        *(percent(excess, not line.unproved) for excess in excesses),
        f"{line.failures:,}",
        duration(line.mean_seconds),
        printable(line.worst_instance),
    ]


def _narrow_cells(line: Line) -> list[str]:
    """For a table that has each model as a heading, and no column for the worst instance."""
    _, method, *numbers, _ = cells(line)
    return [method, *(re.sub(r"^0\.00\d+", "<0.01", cell) for cell in numbers)]


def notes(lines: Sequence[Line]) -> list[str]:
    """What the table's columns leave unsaid."""
    found = ["Mean, median, 95th percentile and worst are of the excess over the optimum."]
    if any(line.profits for line in lines):
        found.append(PROFIT)
    if any(line.unproved for line in lines):
        found.append("* includes excess over an optimum that was not proved.")
    for line in lines:
        name = printable(f"{line.model}, {line.method}")
        if line.unproved and line.mean_max_excess is not None:
            found.append(
                f"{name}: the true mean is from {percent(line.mean_excess)} to "
                f"{percent(line.mean_max_excess)}, and the true worst from "
                f"{percent(line.worst_excess)} to {percent(line.worst_max_excess)}."
            )
        if (line.worst_controllable_excess or 0) > 1e-8:
            mean, worst = line.mean_controllable_excess, line.worst_controllable_excess
            found.append(
                f"{name}: on controllable cost, mean {percent(mean)}, worst {percent(worst)}."
            )
        if line.proofs_by_solver:
            found.append(
                f"{name}: the proof rests on HiGHS's word for {line.proofs_by_solver:,} "
                f"of {line.instances:,}."
            )
        if line.verified:
            found.append(f"{name}: {line.verified:,} of {line.instances:,} are verified.")
        if line.infeasible:
            found.append(f"{name}: {line.infeasible:,} of the instances have no feasible policy.")
    return found


def terminal_view(lines: Sequence[Line]) -> Group:
    rows: list[Sequence] = []
    for model, group in groupby(lines, key=lambda line: line.model):
        rows.append([text(model, "bold")])
        for row in map(_narrow_cells, group):
            rows.append([Text(" " + "\n   ".join(wrap(row[0], _WIDEST_NAME))), *row[1:]])
    statistics = table(_NARROW_HEADINGS, rows)
    statistics.padding = (0, 0, 0, 0)
    worst = [
        (line.model, line.method, line.worst_instance) for line in lines if line.worst_instance
    ]
    return stacked(
        Group(statistics, *map(text, notes(lines))),
        table(["model", "method", "worst instance"], worst, 3) if worst else None,
    )


def overview(lines: Sequence[Line]) -> Group | None:
    """A line for each model, if there are several and their summary is longer than a screen."""
    models = {model: [*group] for model, group in groupby(lines, key=lambda line: line.model)}
    if len(models) < 2 or len(lines) + len(models) <= _SCREEN:
        return None
    rows = []
    for model, (first, *others) in models.items():
        answered = (
            m for m in others if m.mean_excess is not None and m.method not in EXACT_METHODS
        )
        ranked = sorted(answered, key=lambda line: line.mean_excess or 0.0)
        means = [_narrow_cells(each)[3] for each in (*ranked[:1], *ranked[-1:])] or ["", ""]
        proved = f"{round(first.optimal_share * first.instances):,}/{first.instances:,}"
        rows.append([model, ranked[0].method if ranked else "", proved, *means])
    return Group(
        table(["model", "best heuristic", "proved", "best", "worst"], rows, 2),
        text("Best and worst are the least and the greatest mean excess of a heuristic."),
    )


def markdown(lines: Sequence[Line]) -> str:
    def escaped(words: str) -> str:
        words = words.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
        return re.sub(r"([\\`*_\[\]|~$])", r"\\\1", words)

    rule = ["---" if i in _TEXT_COLUMNS else "--:" for i in range(len(HEADINGS))]
    rows = [HEADINGS, rule, *([*map(escaped, cells(line))] for line in lines)]
    body = "".join(f"| {' | '.join(row)} |\n" for row in rows)
    return f"{body}\n" + "\n\n".join(map(escaped, notes(lines))) + f"\n\n<!-- {MARK} -->\n"


def latex(lines: Sequence[Line]) -> str:
    """A tabular that needs no package, and fits a page. The worst instances are in comments."""

    def escaped(words: str) -> str:
        return "".join(_LATEX.get(character, character) for character in words)

    def row(words: Sequence[str]) -> str:
        return " & ".join(map(escaped, words)) + r" \\"

    def across(content: str) -> str:
        return rf"\multicolumn{{{len(_NARROW_HEADINGS)}}}{{@{{}}l@{{}}}}{{{content}}} \\"

    body = [r"\hline", row(_NARROW_HEADINGS), r"\hline"]
    for model, group in groupby(lines, key=lambda line: line.model):
        body.append(across(rf"\textbf{{{escaped(printable(model))}}}"))
        for line in group:
            worst = f" % worst: {escaped(printable(line.worst_instance))}"
            body.append(rf"\quad {row(_narrow_cells(line))}{worst if line.worst_instance else ''}")
    wrapped = (wrap(note, _LATEX_NOTE_WIDTH, break_on_hyphens=False) for note in notes(lines))
    foot = [across(escaped(part)) for parts in wrapped for part in parts]
    return "\n".join(
        [
            f"% {MARK}",
            r"{\footnotesize\setlength{\tabcolsep}{3.5pt}\renewcommand{\arraystretch}{1.15}%",
            rf"\begin{{tabular}}{{@{{}}l{'r' * (len(_NARROW_HEADINGS) - 1)}@{{}}}}",
            *body,
            r"\hline",
            *foot,
            "\\end{tabular}}\n",
        ]
    )
