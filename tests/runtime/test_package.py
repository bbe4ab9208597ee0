import ast
import re
from pathlib import Path

import pytest
from support import run_python

import crmcore as crm

pytestmark = pytest.mark.heavy


def test_importing_loads_no_optional_dependency():
    done = run_python("import sys, crmcore; print(*{name.split('.')[0] for name in sys.modules})")
    optional = {"qiskit", "matplotlib", "hypothesis", "cirq", "pennylane", "dask", "scipy", "tqdm"}
    assert "crmcore" in done.stdout.split()
    assert not optional & set(done.stdout.split())


def test_a_missing_extra_is_named():
    done = run_python(
        "import sys; sys.modules['qiskit'] = None\n"
        "import crmcore as crm\ncrm.Setting.from_paulis('X').to_qiskit()"
    )
    assert "[qiskit] extra" in done.stderr


def test_each_tier_can_be_forced_and_no_other():
    for tier in crm.build_info()["supported_isas"]:
        assert (
            run_python(
                "import crmcore; print(crmcore.build_info()['isa'])", CRMCORE_ISA=tier
            ).stdout.strip()
            == tier
        )
    assert (
        "ImportError: CRMCORE_ISA=sve is not a tier"
        in run_python("import crmcore", CRMCORE_ISA="sve").stderr
    )


def test_the_reference_shares_no_code():
    code = f"import runpy, sys; runpy.run_path({crm.reference.__file__!r})"
    code += "; print('crmcore' in sys.modules)"
    assert run_python(code).stdout.strip() == "False"


PYTHON_LAYERS = [
    ["_core"],
    ["_support"],
    ["_algebra"],
    ["noise"],
    ["states"],
    ["_observables"],
    ["_settings"],
    ["_records"],
    ["_outcomes"],
    ["_variance", "bounds"],
    ["_estimation"],
    ["_io"],
    ["plot", "reference"],
    ["cli", "testing"],
]
CPP_LAYERS = [
    "support",
    "kernels",
    "gf2",
    "walsh",
    "clifford",
    "compile",
    "haar",
    "outcomes",
    "spectrum",
    "text",
]


def test_each_part_imports_only_parts_above_it():
    root = Path(__file__).parents[2]
    rank = {part: place for place, parts in enumerate(PYTHON_LAYERS) for part in parts}
    for path in (root / "python" / "crmcore").rglob("*.py"):
        own, *inner = path.relative_to(root / "python" / "crmcore").with_suffix("").parts
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if own[:2] != "__" and isinstance(node, ast.ImportFrom) and node.level > len(inner):
                used = [node.module.split(".")[0]] if node.module else [n.name for n in node.names]
                assert all(rank[part] <= rank[own] for part in used), (path, used)
    for path in (root / "cpp" / "crmcore").glob("*/*"):
        used = re.findall(r'#include "crmcore/(\w+)/', text := path.read_text(encoding="utf-8"))
        assert set(used) <= set(CPP_LAYERS[: CPP_LAYERS.index(path.parent.name) + 1]), path
        assert "pybind11" not in text
