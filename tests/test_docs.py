"""The examples in the docs and docstrings run, and give what they show."""

import doctest
import importlib
import re
import shutil
from pathlib import Path

import pytest

import lotproof
from lotproof.models import BUILT_IN

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL
    )


@each_page
def test_a_pages_examples(page, cli):
    """Each `console` command runs, and each line shown must begin a line that it prints."""
    shutil.copytree(ROOT / "examples", "examples")
    for block in blocks(page, "console"):
        for example in block.split("$ lotproof ")[1:]:
            command, *shown = example.splitlines()
            printed = [line.split() for line in cli(command.partition("  #")[0]).out.splitlines()]
            for words in map(str.split, shown):
                assert any(line[: len(words)] == words for line in printed), (command, words)
    python = doctest.DocTestParser().get_doctest(
        "\n".join(blocks(page, "pycon")), {}, page.name, None, 0
    )
    assert not doctest.DocTestRunner().run(python).failed
    scripts = "".join(path.read_text("utf-8") for path in (ROOT / "examples").glob("*.py"))
    assert all(block in scripts for block in blocks(page, "python"))
    for target in re.findall(r"\]\(([^)#]+)", page.read_text("utf-8")):
        assert (page.parent / target).exists(), target


@pytest.mark.parametrize("model", BUILT_IN)
def test_a_models_page_has_every_parameter(model):
    text = (ROOT / "docs" / "models" / f"{model.model}.md").read_text("utf-8")
    names = [field.alias or name for name, field in model.model_fields.items()]
    assert [name for name in names if f"`{name}`" not in text] in ([], ["name"])


@pytest.mark.parametrize(
    "module",
    [
        "",
        ".benchmarking",
        ".solving.running",
        ".instances.loading",
        ".models.formulas.functions",
        ".models.formulas.precise",
    ],
)
def test_docstrings(module):
    failed, attempted = doctest.testmod(importlib.import_module(f"lotproof{module}"))
    assert attempted and not failed


def test_the_public_names_are_all_there_and_all_documented():
    reference = (ROOT / "docs" / "reference.md").read_text("utf-8")
    for name in lotproof.__all__:
        assert getattr(lotproof, name).__doc__ and f"`{name}" in reference
