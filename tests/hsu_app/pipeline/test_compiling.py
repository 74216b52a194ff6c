import multiprocessing
import os
import signal
import sys

import pytest

from hsu_app.batch import run
from hsu_app.cli import main
from hsu_app.pipeline import compiling
from hsu_app.pipeline.compiling import COMPILING, Compilers, missing_from_the_cache
from hsu_app.workbench import warming_up
from solvers.kernels.cache import cache_folder
from solvers.kernels.stand_ins import is_standing_in
from solvers.warm_ups import WarmUp
from tests.support import run_process

# Functions that any process can import, in place of problems that take seconds to compile.
QUICK = [WarmUp(os.getpid), WarmUp(os.getcwd), WarmUp(os.cpu_count)]


@pytest.fixture
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(compiling, "thread_count", lambda: 2)
    cache_folder.cache_clear()
    yield
    cache_folder.cache_clear()


def test_other_processes_fill_the_cache_and_one_that_dies_holds_nothing_up(empty_cache):
    warm_ups = [*QUICK, fatal := WarmUp(sys.exit)]
    assert missing_from_the_cache(warm_ups) == warm_ups
    with Compilers(warm_ups, spare_cores=1) as compilers:
        progress = list(compilers.waiting_for(warm_ups))
    assert missing_from_the_cache(warm_ups) == [fatal]
    assert (progress[0].stage, progress[0].done) == (COMPILING, 0)


def test_one_core_compiles_alone_and_only_once(empty_cache, monkeypatch):
    monkeypatch.setattr(compiling, "thread_count", lambda: 1)
    monkeypatch.setattr(compiling, "FOR_THE_DEFAULT", QUICK)
    announcements = []
    compiling.compile_for_the_default(lambda: announcements.append(True))
    assert missing_from_the_cache(QUICK) == []
    compiling.compile_for_the_default(lambda: announcements.append(True))
    assert len(announcements) == 1


@pytest.mark.skipif(sys.platform == "win32", reason="needs signal.pause")
@pytest.mark.parametrize("window_needs_it", [True, False])
def test_stand_ins_serve_just_while_the_window_lacks_kernels_and_closing_leaves_nothing(
    empty_cache, monkeypatch, window_needs_it
):
    everything = [QUICK[0], WarmUp(signal.pause)]  # the second never ends
    monkeypatch.setattr(warming_up, "FOR_EVERYTHING", everything)
    monkeypatch.setattr(warming_up, "FOR_THE_WINDOW", everything[: 1 + window_needs_it])
    others = set(multiprocessing.active_children())

    steps = warming_up.warm_up_kernels()
    next(steps)
    assert is_standing_in()
    while next(steps).done < 0.5:
        pass
    assert is_standing_in() == window_needs_it

    steps.close()
    assert not is_standing_in()
    assert set(multiprocessing.active_children()) <= others


def test_a_batch_shares_the_compiling_before_it_starts(monkeypatch, tmp_path):
    found = []
    monkeypatch.setattr(
        run, "compile_for_the_default", lambda announce: found.append((tmp_path / "demo").exists())
    )
    assert main(["--headless", "--demo", "--method", "spa", "-o", str(tmp_path)]) == 0
    assert found == [False]


def test_the_demo_needs_no_kernel_beyond_the_warm_ups_for_the_default(tmp_path):
    code = f"""
import gc
from numba.core.dispatcher import Dispatcher
from hsu_app.cli import main
from solvers.warm_ups import FOR_THE_DEFAULT

def in_use():
    kernels = [each for each in gc.get_objects() if isinstance(each, Dispatcher)]
    return {{(k.py_func.__qualname__, s) for k in kernels for s in k.signatures}}

for warm_up in FOR_THE_DEFAULT:
    warm_up.compile()
ready = in_use()
main(["--headless", "--demo", "-o", {str(tmp_path)!r}])
assert ready and in_use() == ready, in_use() - ready
"""
    ran = run_process(sys.executable, "-c", code)
    assert ran.returncode == 0, ran.stderr
