"""A certificate is untrusted: any file gives a verdict or a clear error."""

import copy
import json
import shutil
import subprocess
import sys
from pathlib import Path
from random import Random

import pytest
from claims import certificate

import lotproof
from lotproof.solvers import checker
from lotproof.solvers.checker import certificate as reading

COST = ["+", ["/", 9, "q"], ["*", "q", "n"], ["where", ["<", "q", 1], 1, ["exp", -1]]]
HINTS = {
    "shared": [],
    "rival": {"q": 2},
    "tree": [{"split": "n", "at": 1}, {"multipliers": {"r0": 0}}],
}
ROWS = [
    ["<=", ["+", "q", "n"], 9],
    {"when": "n", "holds": [">", ["integral", "t", "t", 0, "q"], 1]},
]
GOOD = certificate(COST, ROWS, point={"q": 3, "n": 1}, bound=6.3, hints=HINTS, q=(0.5, 9), n=(1, 2))
GOOD["assumptions"] = ["q is at most 9.\x1b[2J"]


def saved(text):
    Path("c.json").write_text(text if isinstance(text, str) else json.dumps(text), "utf-8")
    return "c.json"


def with_objective(text):
    return json.dumps(GOOD | {"objective": "HERE"}).replace('"HERE"', text)


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "not the JSON"),
        (json.dumps(GOOD)[:-9], "not the JSON"),
        ("[]", "the file must have"),
        (GOOD | {"format": 2}, "format must be 1"),
        ('{"format": 1, "format": 1}', '"format" is used twice'),
        (GOOD | {"variables": GOOD["variables"] * 2}, '"q" is used twice'),
        (GOOD | {"constraints": GOOD["constraints"] * 2}, '"r0" is used twice'),
        (GOOD | {"claim": GOOD["claim"] | {"point": {"q": 3}}}, "point: n must be a number"),
        (GOOD | {"claim": GOOD["claim"] | {"infeasible": True}}, "stand alone"),
        ("[" + "0," * reading.MOST_ITEMS + "0]", "2,000,000 items"),
        ("[" * 100_000, "nested too deeply"),
        (with_objective('["neg",' * 200 + "1" + "]" * 200), "nested more than 100 deep"),
        (with_objective("1e999999999"), "at most 400 digits"),
        (with_objective("NaN"), "must be a number"),
        (with_objective("9" * 100_000), "not the JSON"),
        (with_objective('"1/0"'), "not among the variables"),
        (with_objective("\"__import__('os')\""), "not among the variables"),
        (with_objective('["/", 1]'), "takes 2 argument"),
        (with_objective('["where", 1, 2, 3]'), "a comparison must look like"),
        (with_objective('["integral", "q", "q", 0, 1]'), "a name of its own"),
    ],
    ids=lambda each: str(each)[:30],
)
def test_a_damaged_file_gets_a_clear_error(text, message):
    with pytest.raises(lotproof.InputError, match=f"^c.json: .*{message}"):
        lotproof.verify(saved(text))


def test_an_oversized_or_missing_file_is_refused(monkeypatch):
    monkeypatch.setattr(reading, "MOST_BYTES", 100)
    with pytest.raises(lotproof.InputError, match="may have at most"):
        lotproof.verify(saved(GOOD))
    with pytest.raises(lotproof.InputError, match="No such file"):
        lotproof.verify("none.json")


@pytest.mark.parametrize(
    "tower",
    [
        ["^", 10, ["^", 10, ["^", 10, 10]]],
        ["floor", ["^", 2, 1e15]],
        ["^", ["^", ["^", ["*", 3, "q"], 1e9], 1e9], 1e9],
        ["sum", "j", "j", 1, 1e300],
        ["sin", ["exp", 1e15]],
        ["poisson_loss", ["*", 1e9, "q"], 1e9],
    ],
    ids=str,
)
def test_a_huge_number_is_not_worked_out(tower):
    for given in (GOOD | {"objective": tower}, certificate(0, [["<=", tower, 0]], q=(1, 2))):
        assert checker.check(given, 0.2).verdict in ("confirmed", "refuted", "undecided")


JUNK = [
    None,
    True,
    -1,
    0,
    2,
    1e308,
    -1e-320,
    "",
    "q",
    "n",
    "1/3",
    [],
    {},
    [[]],
    ["+"],
    ["*"],
    ["<", 1],
]
JUNK += ["^", "/", "floor", "sum", "where", "==", ["log", 0], {"infeasible": True}, {"split": "q"}]


def mutated(seed):
    stream, data = Random(seed), copy.deepcopy(GOOD)
    places, stack = [], [data]
    while stack:
        holder = stack.pop()
        for key in range(len(holder)) if isinstance(holder, list) else list(holder):
            places.append((holder, key))
            stack += [holder[key]] * isinstance(holder[key], (list, dict))
    for holder, key in stream.sample(places, stream.randint(1, 2)):
        holder[key] = copy.deepcopy(stream.choice(JUNK))
    return data


def test_any_mutation_gives_a_verdict_or_an_error():
    seen = set()
    for seed in range(200):
        try:
            seen.add(lotproof.verify(saved(mutated(seed)), time_limit=0.05).verdict)
        except lotproof.InputError:
            seen.add("error")
    assert {"error", "refuted"} <= seen


def test_the_checker_runs_when_it_is_copied_out():
    shutil.copytree(Path(checker.__file__).parent, "checker")
    barred = (
        "import sys; sys.modules.update(dict.fromkeys(['lotproof', 'pyomo', 'scipy', 'highspy']))"
    )
    script = f"{barred}; import runpy; runpy.run_module('checker', run_name='__main__')"
    done = subprocess.run(
        [sys.executable, "-c", script, saved(GOOD)], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout.startswith("confirmed: ") and done.stdout.endswith("at most 9.?[2J\n")
