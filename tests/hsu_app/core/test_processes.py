import os
import signal
import subprocess
import sys
import time

import psutil
import pytest

from hsu_app.core.processes import start_child


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_does_not_reach_a_child_even_as_it_starts():
    child = start_child(time.sleep, 0.1)
    while child.is_alive():
        os.kill(child.pid, signal.SIGINT)
        child.join(0.01)
    assert child.exitcode == 0
    assert signal.SIGINT not in signal.pthread_sigmask(signal.SIG_BLOCK, set())


def test_a_child_ends_when_its_parent_is_killed():
    code = """
import time
from hsu_app.core.processes import start_child
print(start_child(time.sleep, 100).pid, flush=True)
time.sleep(100)
"""
    with subprocess.Popen([sys.executable, "-c", code], stdout=subprocess.PIPE) as parent:
        assert psutil.pid_exists(int(parent.stdout.readline()))
        parent.kill()
        # The child holds the other end of this pipe for as long as it lives.
        assert parent.communicate(timeout=60)[0] == b""
