"""Whatever could be written against release 0.1.0 still works. Additions are allowed.

released_interface.json is what `interface()` returned for that release, less two attributes of a
private subclass of Records. It must never be rewritten.
"""

import argparse
import dataclasses
import inspect
import json
from pathlib import Path

import pytest

import crmcore as crm
from crmcore.cli import main
from crmcore.cli._main import _parser

pytestmark = pytest.mark.heavy

MODULES = [crm, crm.states, crm.noise, crm.bounds, crm.plot, crm.reference, crm.testing]
OPERATORS = {"__eq__", "__getitem__", "__iter__", "__len__"}
REQUIRED = "<required>"


def parameters(function):
    """Name: [how it may be passed, its default], in order."""
    return {
        p.name: [p.kind.name.lower(), REQUIRED if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
        if p.name[0] != "_" and p.name != "self"
    }


def members(cls):
    """Methods with their parameters; fields, properties and operators with None."""
    fields = [f.name for f in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []
    own = [base for base in cls.__mro__ if base.__module__.startswith("crmcore")]
    operators = {name for base in cls.__mro__[:-1] for name in OPERATORS & vars(base).keys()}
    for name in sorted({*fields, *operators, *(name for base in own for name in vars(base))}):
        value = getattr(cls, name, None)
        if name[0] != "_" or name in OPERATORS:
            is_method = name[0] != "_" and inspect.isroutine(value) and callable(value)
            yield name, parameters(value) if is_method else None


def flags(parser):
    """Flag, or place of a positional argument: [its default, how it is read, its choices]."""
    places = iter(range(99))
    for action in parser._actions:
        default = REQUIRED if action.required else repr(action.default)
        reading = "switch" if action.nargs == 0 else getattr(action.type, "__name__", "str")
        for flag in action.option_strings or [f"argument {next(places)}"]:
            yield flag, [default, reading, list(action.choices or [])]


def is_public(cls):
    names = {name for module in MODULES for name in module.__all__}
    return cls.__name__ in names or not cls.__module__.startswith("crmcore")


def public_class(example):
    return next(filter(is_public, type(example).__mro__))


def examples():
    """Objects whose attributes cannot be read off their classes."""
    target = crm.states.ghz(3)
    experiment = crm.design(target, 0.1, seed=1, circuits=40)
    records = crm.simulate(target, experiment.settings, 5, seed=2)
    yield from (target, experiment, experiment.settings, records, records[0], records[0].setting)
    yield from (crm.estimate(records, "ZZI"), crm.estimate_fidelity(records, target))
    yield from (crm.noise.Depolarizing(0.1), crm.noise.LocalDepolarizing(0.1))
    yield from (crm.noise.LocalPauli(0, 0, 0.1), crm.noise.PauliChannel({"X": 0.1}))
    yield crm.noise.LocalUnitary([[1, 0], [0, 1]])


def interface():
    python, bases, objects = {}, {}, list(examples())
    for module in MODULES:
        for name in module.__all__:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            python[path] = parameters(value) if inspect.isroutine(value) else None
            if isinstance(value, type):
                python |= {f"{path}.{member}": found for member, found in members(value)}
                bases[path] = [b.__name__ for b in value.__mro__[1:-1] if is_public(b)]
                if name in CONSTRUCTED:
                    python[path] = parameters(value)
                for example in (e for e in objects if public_class(e) is value):
                    names = {f"{path}.{name}" for name in dir(example) if name[0] != "_"}
                    python |= dict.fromkeys(sorted(names - python.keys()))
    top = _parser()
    (commands,) = (a.choices for a in top._actions if isinstance(a, argparse._SubParsersAction))
    parsers = {"crmcore": top} | {f"crmcore {name}": parser for name, parser in commands.items()}
    command = {f"{name} {flag}": row for name, p in parsers.items() for flag, row in flags(p)}
    return {"python": python, "bases": bases, "command": command}


# The other classes come from functions and class methods, and their constructors are private.
CONSTRUCTED = {"Experiment", "Record", "Certificate", "Plan", "Variance", "Case"}
CONSTRUCTED |= {"Depolarizing", "LocalDepolarizing", "LocalPauli", "LocalUnitary", "PauliChannel"}
# With a device these default to the cheapest ensemble, so None may stand for the released default.
MAY_BE_NONE = {
    "crmcore.plan ensemble",
    "crmcore.design ensemble",
    "crmcore plan --ensemble",
    "crmcore design --ensemble",
}


def keeps_default(old, new, where):
    return old in (new, REQUIRED) or (new == "None" and where in MAY_BE_NONE)


def broken_calls(path, old, new):
    """The ways in which a call that fitted the parameters `old` could now fail or change."""
    for place, (name, (kind, default)) in enumerate(old.items()):
        if name not in new or new[name][0] not in (kind, "positional_or_keyword"):
            yield f"{path}: {name} cannot be passed as before"
        elif kind not in ("keyword_only", "var_keyword") and list(new).index(name) != place:
            yield f"{path}: {name} has moved"
        elif not keeps_default(default, new[name][1], f"{path} {name}"):
            yield f"{path}: the default of {name} has changed"
    for name, (kind, default) in new.items():
        if name not in old and default == REQUIRED and not kind.startswith("var_"):
            yield f"{path}: {name} is new and required"


@pytest.fixture(scope="module")
def released():
    return json.loads(Path(__file__).with_name("released_interface.json").read_text("utf-8"))


@pytest.fixture(scope="module")
def current():
    return interface()


def test_names_fields_and_signatures(released, current):
    assert released["python"].keys() - current["python"].keys() == set()
    for path, old in released["python"].items():
        new = current["python"][path]
        assert (old is None) == (new is None), path
        assert list(broken_calls(path, old or {}, new or {})) == []


def test_base_classes(released, current):
    for path, bases in released["bases"].items():
        assert set(bases) <= set(current["bases"][path]), path


def test_flags(released, current):
    old, new = released["command"], current["command"]
    assert old.keys() - new.keys() == set()
    for where, (default, reading, choices) in old.items():
        assert keeps_default(default, new[where][0], where), where
        assert new[where][1] == reading, where
        assert not new[where][2] or (choices and set(choices) <= set(new[where][2])), where
    commands = {" ".join(where.split()[:2]) for where in old}
    added = [where for where in new.keys() - old.keys() if " ".join(where.split()[:2]) in commands]
    assert [where for where in added if new[where][0] == REQUIRED] == []


def test_the_default_ensemble_without_a_device(tmp_path):
    target = crm.states.ghz(3)
    assert crm.plan(target, 0.1).ensemble == "clifford"
    assert crm.design(target, 0.1, circuits=2).settings.ensemble == "clifford"
    words = ["design", "--target", "ghz:3", "--infidelity", "0.1", "--circuits", "2"]
    assert main([*words, "--out", str(tmp_path)]) == 0
    assert crm.load(tmp_path).settings.ensemble == "clifford"


@pytest.mark.parametrize(
    ("function", "faults"),
    [
        (lambda a, b=1, *, c=2, d=3: 0, 0),
        (lambda a=0, b=1, c=2: 0, 0),
        (lambda a, *, b=1, c=2: 0, 1),
        (lambda a, d=0, b=1, *, c=2: 0, 1),
        (lambda a, b=2, *, c: 0, 2),
        (lambda x, b=1, *, c=2: 0, 2),
    ],
)
def test_the_comparison_tells_additions_from_breaks(function, faults):
    old = parameters(lambda a, b=1, *, c=2: 0)
    assert len(list(broken_calls("f", old, parameters(function)))) == faults
