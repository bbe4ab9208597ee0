"""The rules of docs/architecture.md that keep the parts apart."""

import ast
import graphlib
import re
from pathlib import Path

import pytest

from crmcore._ensembles.registry import ENCODINGS, ENSEMBLES

pytestmark = pytest.mark.heavy

ROOT = Path(__file__).parents[2]
PACKAGE = ROOT / "python" / "crmcore"
MODULES = {
    path.relative_to(PACKAGE).with_suffix("").parts: ast.parse(path.read_text(encoding="utf-8"))
    for path in PACKAGE.rglob("*.py")
    if not path.name.startswith("__")
}
PYTHON_LAYERS = """
_core _support _algebra _interop _intervals bounds noise states _observables _devices _ensembles
_settings _records _outcomes _variance _calibration _planning _estimation _io plot reference cli
testing
""".split()  # noqa: SIM905
CPP_LAYERS = "support kernels gf2 walsh clifford compile haar cores outcomes spectrum text".split()  # noqa: SIM905


def imports(module):
    for node in ast.walk(MODULES[module]):
        if isinstance(node, ast.ImportFrom) and node.level:
            source = (*module[: -node.level], *(node.module.split(".") if node.module else ()))
            yield from [source] if source in MODULES else ((*source, n.name) for n in node.names)


def test_each_part_imports_only_parts_above_it():
    for module in MODULES:
        allowed = PYTHON_LAYERS[: PYTHON_LAYERS.index(module[0]) + 1]
        assert [used for used in imports(module) if used[0] not in allowed] == [], module
    for path in (ROOT / "cpp" / "crmcore").glob("*/*"):
        used = re.findall(r'#include "crmcore/(\w+)/', text := path.read_text(encoding="utf-8"))
        assert set(used) <= set(CPP_LAYERS[: CPP_LAYERS.index(path.parent.name) + 1]), path
        assert "pybind11" not in text


def test_no_modules_import_each_other():
    graph = {module: set(imports(module)) for module in MODULES}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) >= len(MODULES)


def foreign_attributes(trees):
    """Private attributes that the modules read and do not define."""
    nodes = [node for tree in trees for node in ast.walk(tree)]
    own = {"_replace", "_asdict", "_fields", "_getframe", "_Hash", "_set"}  # Python's, and Frozen's
    own |= {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
    own |= {n.id for n in nodes if isinstance(n, ast.Name) and isinstance(n.ctx, ast.Store)}
    own |= {node.arg for node in nodes if isinstance(node, ast.keyword)}
    attributes = [node for node in nodes if isinstance(node, ast.Attribute)]
    own |= {node.attr for node in attributes if isinstance(node.ctx, ast.Store)}
    return {node.attr for node in attributes if re.fullmatch(r"_[^_]\w*", node.attr)} - own


def test_no_part_reaches_into_the_private_attributes_of_another():
    assert foreign_attributes([ast.parse("state._form")]) == {"_form"}
    for part in PYTHON_LAYERS:
        trees = [tree for module, tree in MODULES.items() if module[0] == part]
        assert foreign_attributes(trees) == set(), part


def name_comparisons(tree):
    """The noise assumption "pauli" shares its name with an ensemble, and may be compared."""
    found = []
    for node in ast.walk(tree):
        if isinstance(node, (ast.Compare, ast.MatchValue)):
            text = ast.unparse(node)
            texts = {n.value for n in ast.walk(node) if isinstance(n, ast.Constant)}
            by_value = texts & {*ENSEMBLES, *ENCODINGS} and not re.search("assum|operation", text)
            if by_value or re.search(r"ensemble\.name|encoding\.kind", text):
                found.append(text)
    return found


def test_nothing_compares_the_names_of_ensembles():
    assert (
        len(name_comparisons(ast.parse('e == "haar"; k in ("basis", "x"); assume == "pauli"'))) == 2
    )
    assert [text for tree in MODULES.values() for text in name_comparisons(tree)] == []
