"""How the process ends: with a daemon thread in native code, or after a failed import."""

import pytest
from support import run_python

pytestmark = pytest.mark.heavy

# An object that dies slowly keeps the exiting interpreter around until the thread wants the GIL.
PROGRAM = """
import sys, threading, time, numpy as np, crmcore as crm

class SlowToDie:
    def __del__(self, sleep=time.sleep):
        sleep(0.3)

def work():
    started.set()
    while True:
        crm._core.monomial_sums(vectors, [[(0, 0, 1)]], [(0, 0, 0, 0)], 0, {masks}, 2)

vectors = np.full((1, 2**18), 2**-9, complex)
started, sys.slow = threading.Event(), SlowToDie()
threading.Thread(target=work, daemon=True).start()
started.wait()
time.sleep(0.05)
"""


@pytest.mark.parametrize("masks", [4, 2**18], ids=["the call returns", "the call goes on"])
def test_a_daemon_thread_does_not_abort_the_process(masks):
    done = run_python(PROGRAM.format(masks=masks))
    assert (done.returncode, done.stderr) == (0, "")


def test_a_failed_import_is_not_taken_for_a_verdict():
    done = run_python("import _crmcore_command as c; raise SystemExit(c.main())", CRMCORE_ISA="sve")
    assert done.returncode == 3 and "CRMCORE_ISA=sve" in done.stderr
