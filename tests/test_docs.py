"""Runs every example of the docstrings, the README and the docs."""

import doctest
import importlib
import inspect
import os
import pkgutil
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
import stim

import crmcore as crm
from crmcore.cli import main

pytestmark = pytest.mark.heavy

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
PUBLIC = [crm, crm.states, crm.noise, crm.bounds, crm.plot, crm.reference, crm.testing]
MODULES = [
    "crmcore",
    *(m.name for m in pkgutil.walk_packages(crm.__path__, "crmcore.") if "__main__" not in m.name),
]


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    for name in ("qiskit", "qiskit_aer", "cirq", "matplotlib", "distributed"):
        pytest.importorskip(name)
    monkeypatch.chdir(tmp_path)


def test_docstrings():
    names = {"crm": crm, "np": np, "stim": stim, "Path": Path}
    results = [
        doctest.testmod(importlib.import_module(name), globs=names, optionflags=doctest.ELLIPSIS)
        for name in MODULES
    ]
    assert sum(result.failed for result in results) == 0
    assert sum(result.attempted for result in results) > 100


def test_every_public_function_has_an_example():
    values = [getattr(module, name) for module in PUBLIC for name in module.__all__]
    classes = [value for value in values if isinstance(value, type)]
    values += [getattr(c, name) for c in classes for name in vars(c) if name[0] != "_"]
    functions = [value for value in values if inspect.isroutine(value) and callable(value)]
    assert len(functions) > 100
    assert [f.__qualname__ for f in functions if ">>>" not in (f.__doc__ or "")] == []


def blocks(page):
    return re.findall(
        r"^```(\w+)\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL
    )


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_pages(page, capsys):
    """An output block shows the output of the example above it, with ... for what is left out."""
    names, checker = {"__name__": "__main__"}, doctest.OutputChecker()
    for language, text in blocks(page):
        if language == "python" and ("CRMCORE_DATA" not in text or os.environ.get("CRMCORE_DATA")):
            capsys.readouterr()
            exec(compile(text, page.name, "exec"), names)
        elif language == "sh":
            for words in (shlex.split(line, comments=True) for line in text.splitlines()):
                if words[:1] == ["crmcore"]:
                    capsys.readouterr()
                    assert main(words[1:]) == 0
        elif language == "output":
            printed = capsys.readouterr().out
            assert checker.check_output(text, printed, doctest.ELLIPSIS), printed
    for link in re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8")):
        assert (page.parent / link).exists(), link


def test_the_reference_names_everything_public():
    text = (ROOT / "docs" / "api.md").read_text(encoding="utf-8")
    public = [(name, getattr(module, name)) for module in PUBLIC for name in module.__all__]
    members = [
        m
        for _, value in public
        if isinstance(value, type) and not issubclass(value, (Exception, tuple))
        for m in vars(value)
        if m[0] != "_"
    ]
    assert [name for name in [*dict(public), *members] if not re.search(rf"\b{name}\b", text)] == []
