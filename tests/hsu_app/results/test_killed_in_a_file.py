import sys

from hsu_app.results.folder import recover
from tests.support import run_process


def test_a_kill_while_a_small_file_is_written_leaves_nothing_after_the_next_run(tmp_path):
    code = f"""
import os
from pathlib import Path
from hsu_app.core.atomic_files import write_atomically
from hsu_app.results.folder import staged

os.fsync = lambda file: os._exit(9)
with staged(Path({str(tmp_path / "result")!r}), overwrite=False) as stage:
    write_atomically(stage / "cover.csv", b"material")
"""
    assert run_process(sys.executable, "-c", code).returncode == 9
    assert len(list(tmp_path.rglob("*"))) == 2
    recover(tmp_path / "result")
    assert not list(tmp_path.iterdir())
