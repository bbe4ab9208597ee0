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
