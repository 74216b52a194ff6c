"""A library that takes its process down, as libhdf5 and `loadmat` do on some damaged files."""

import csv
import os
import sys

import pytest
from scipy.io import savemat

from tests.support import HSU, ROOT, make_scene, run_process

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")

# Every Python that the test starts imports this first.
CRASHING_LOADMAT = """
import os, resource, signal
import scipy.io

real_loadmat = scipy.io.loadmat

def loadmat(file, **options):
    if "damaged" in os.path.basename(file.name):
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        signal.raise_signal(signal.SIGSEGV)
    return real_loadmat(file, **options)

scipy.io.loadmat = loadmat
"""


@pytest.mark.parametrize("options", [(), ("--jobs", 2), ("--shared-endmembers",)], ids=str)
def test_a_crash_fails_only_its_own_cube(scene, tmp_path, options):
    (tmp_path / "sitecustomize.py").write_text(CRASHING_LOADMAT)
    (cubes := tmp_path / "in").mkdir()
    for name in ("a", "b-damaged", "c"):
        savemat(cubes / f"{name}.mat", {"cube": scene.values})
    out = tmp_path / "out"
    ended = run_process(
        *(*HSU, "--headless", cubes, "-o", out, "-r", 3, *options),
        PYTHONPATH=os.pathsep.join([str(tmp_path), str(ROOT)]),
    )
    assert ended.returncode == 1
    assert "Traceback" not in ended.stderr
    with open(out / "summary.csv", encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["status"] for row in rows] == ["done", "failed", "done"]
    assert "crashed" in rows[1]["message"]
    assert "damaged" in rows[1]["message"]
    assert rows[1]["message"] in ended.stderr
    assert sorted(os.listdir(out)) == ["a", "c", "cover.csv", "summary.csv"]


def test_a_single_cube_starts_no_process(hsu, scene, tmp_path, monkeypatch):
    monkeypatch.setattr("multiprocessing.get_context", lambda method: pytest.fail("it started one"))
    assert hsu("--headless", scene.write(tmp_path / "a.img"), "-o", tmp_path / "out")[0] == 0


def test_a_refusal_while_learning_shared_endmembers_is_passed_on(hsu, tmp_path):
    for name in "ab":
        make_scene(bands=5).write(tmp_path / f"in/{name}.img")
    options = ("-r", 9, "--shared-endmembers")
    status, said = hsu("--headless", tmp_path / "in", "-o", tmp_path / "out", *options)
    assert status == 1
    assert "rank" in said
    assert "crashed" not in said
