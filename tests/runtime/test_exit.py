"""Python may exit while a daemon thread is in native code."""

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
