"""Every public name says what it is, what each parameter means, and what it returns."""

import ast
import inspect
import re
import textwrap

import pytest

import crmcore as crm

pytestmark = pytest.mark.heavy

MODULES = [crm, crm.states, crm.noise, crm.bounds, crm.plot, crm.reference, crm.testing]


def section(text, title):
    """The names that a section describes. One line may describe several, as in `a, b: ...`."""
    body = re.search(rf"^{title}:\n((?:    .*\n?)*)", text, re.MULTILINE)
    heads = re.findall(r"^    ([\w*, ]+): \S", body[1] if body else "", re.MULTILINE)
    return {name.strip("* ") for head in heads for name in head.split(",")}


def parameters(function):
    names = inspect.signature(function).parameters
    return {name for name in names if name[0] != "_" and name not in ("self", "cls")}


def function_faults(path, function, text):
    for name in sorted(parameters(function) ^ section(text, "Args")):
        yield f"{path}: the signature and Args differ in {name}"
    returns = inspect.signature(function).return_annotation not in ("None", None)
    if returns and function.__name__[0] != "_" and not re.search(r"(?m)^Returns:\s+\S", text):
        yield f"{path}: no Returns"


def class_faults(path, cls, text):
    """A field is described under Args or Attributes, or by a string that follows it."""
    body = ast.parse(textwrap.dedent(inspect.getsource(cls))).body[0].body
    described = section(text, "Args") | section(text, "Attributes")
    for node, following in zip(body, [*body[1:], None], strict=True):
        if isinstance(node, ast.AnnAssign) and (name := node.target.id)[0] != "_":
            if name not in described and not isinstance(following, ast.Expr):
                yield f"{path}.{name}: not described"
        elif isinstance(node, ast.FunctionDef) and node.name in ("__init__", "__new__"):
            yield from function_faults(path, getattr(cls, node.name), text)
        elif isinstance(node, ast.FunctionDef) and node.name[0] != "_":
            yield from faults(f"{path}.{node.name}", getattr(cls, node.name))


def faults(path, value):
    text = inspect.cleandoc(value.__doc__ or "")
    if not text:
        yield f"{path}: no docstring"
    if isinstance(value, type):
        yield from class_faults(path, value, text)
    elif callable(value):
        yield from function_faults(path, value, text)


@pytest.mark.parametrize("module", MODULES, ids=lambda module: module.__name__)
def test_public_names(module):
    assert [fault for name in module.__all__ for fault in faults(name, getattr(module, name))] == []


class Careless:
    size: int

    def scale(self, factor, origin) -> float:
        """Scale it.

        Args:
            factor, center: Numbers.
        """


def test_gaps_are_found():
    assert list(faults("C", Careless)) == [
        "C: no docstring",
        "C.size: not described",
        "C.scale: the signature and Args differ in center",
        "C.scale: the signature and Args differ in origin",
        "C.scale: no Returns",
    ]
