import contextlib
import csv
import json
import os
import signal
import subprocess
import sys

import numpy as np
import psutil
import pytest
from numpy.testing import assert_allclose

from hsu_app import read_library
from hsu_app.batch.inputs import find_inputs
from hsu_app.batch.processes import most_jobs
from tests.support import HSU, environment, make_scene, match, read_raster, wait_for

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")


def summary(folder):
    with open(folder / "summary.csv", encoding="utf-8", newline="") as file:
        return {row["name"]: row for row in csv.DictReader(file)}


def statuses(folder):
    return {name: row["status"] for name, row in summary(folder).items()}


def maps(folder):
    return {
        path.parent.name: read_raster(path).tobytes()
        for path in folder.glob("[!.]*/abundances.tif")
    }


@pytest.fixture
def flight(tmp_path):
    for i in range(6):
        make_scene(130, 100, 24, seed=i).write(tmp_path / "in" / f"line {i}.img")
    return tmp_path / "in"


@pytest.fixture
def start(tmp_path):
    """Starts processes, and ends those that are left."""
    processes = []

    def begin(*command, **options):
        with open(tmp_path / f"log-{len(processes)}", "w") as log:
            options = {
                "stdout": log,
                "stderr": log,
                "env": environment(),
                "cwd": tmp_path,
            } | options
            processes.append(subprocess.Popen(list(map(str, command)), **options))
        return processes[-1]

    yield begin
    for process in processes:
        process.kill()
        process.wait()


def test_files_folders_and_patterns_count_each_cube_once(scene, tmp_path):
    for name in ("a/x.img", "b/X.img", "b/y", "b/deep/z.bil"):
        scene.write(tmp_path / name)
    np.save(tmp_path / "b/y.npy", scene.values)
    scene.write(tmp_path / "b/lib.sli", file_type="ENVI Spectral Library")
    (tmp_path / "b/readme.txt").touch()
    arguments = [str(tmp_path / name) for name in ("a/x.hdr", "a/x.img", "a/../a/*", "b")]
    names = ["a_x", "b_X", "y_", "y_npy"]
    assert [found.name for found in find_inputs(arguments)] == names
    assert sorted(found.name for found in find_inputs(arguments[::-1])) == names
    assert len(find_inputs([str(tmp_path / "**")])) == 5


def test_a_bad_cube_does_not_stop_the_rest(hsu, scene, tmp_path):
    scene.write(tmp_path / "=bad.img").write_bytes(b"")
    scene.write(tmp_path / "good.img")
    status, _ = hsu("--headless", tmp_path, tmp_path / "*.none", "-o", tmp_path / "out", "-r", 3)
    assert status == 1
    assert statuses(tmp_path / "out") == {"'=bad": "failed", "good": "done", "*.none": "failed"}
    assert "too short" in summary(tmp_path / "out")["'=bad"]["message"]


def test_resume_skips_only_what_is_really_done(hsu, scene, tmp_path):
    command = ("--headless", tmp_path / "in", "-o", tmp_path / "out", "--resume", "-r")
    for name in "ab":
        scene.write(tmp_path / f"in/{name}.img")
    hsu(*command, 3)
    scene.write(tmp_path / "in/c.img")
    os.utime(tmp_path / "in/b.hdr", (1, 1))
    assert hsu(*command, 3)[0] == 1
    assert statuses(tmp_path / "out") == {"a": "skipped", "b": "kept", "c": "done"}
    assert hsu(*command, 3, "--overwrite")[0] == 0
    assert statuses(tmp_path / "out") == {"a": "skipped", "b": "done", "c": "skipped"}
    hsu(*command, 2, "--overwrite")
    assert set(statuses(tmp_path / "out").values()) == {"done"}


@pytest.mark.parametrize("method", ["normalized-maxvol", "spa"])
def test_shared_endmembers_make_neighbours_agree(hsu, tmp_path, method):
    whole = make_scene(60, 40, rank=4)
    order = np.argsort(whole.fractions[..., 0].ravel())  # so that one line lacks a material
    values = whole.values.reshape(-1, 48)[order].reshape(60, 40, 48)
    whole.write(tmp_path / "in/a.img", values[:35])
    whole.write(tmp_path / "in/b.img", values[25:])
    whole.write(tmp_path / "in/empty.img", 0 * values)
    make_scene(bands=9).write(tmp_path / "in/another sensor.img")
    out = tmp_path / "out"
    command = (
        "--headless",
        tmp_path / "in",
        "-o",
        out,
        "-r",
        4,
        "--method",
        method,
        "--shared-endmembers",
    )
    hsu(*command)
    assert statuses(out) == {
        "a": "done",
        "b": "done",
        "empty": "failed",
        "another sensor": "failed",
    }
    assert (out / "a/endmembers.csv").read_bytes() == (out / "b/endmembers.csv").read_bytes()
    assert (
        match(whole.W, np.transpose([s.values for s in read_library(out / "a/endmembers.csv")]))[1]
        < 1.5
    )
    assert_allclose(
        read_raster(out / "a/abundances.tif")[25:],
        read_raster(out / "b/abundances.tif")[:10],
        atol=1e-6,
    )
    hsu(*command, "--resume")
    assert statuses(out)["a"] == "skipped"


def test_jobs_give_the_serial_results(hsu, flight, tmp_path):
    for name, jobs in (("serial", 1), ("parallel", 2)):
        assert hsu("--headless", flight, "-o", tmp_path / name, "-r", 4, "--jobs", jobs)[0] == 0
    assert len(maps(tmp_path / "serial")) == 6
    assert maps(tmp_path / "parallel") == maps(tmp_path / "serial")


@posix_only
def test_a_killed_job_fails_only_its_own_cube(start, flight, tmp_path):
    process = start(
        *HSU, "--headless", flight, "-o", (out := tmp_path / "out"), "-r", 4, "--jobs", 2
    )
    wait_for(lambda: list(out.glob("line*")))
    next(
        c for c in psutil.Process(process.pid).children() if "spawn_main" in str(c.cmdline())
    ).kill()
    assert process.wait(120) == 1
    *others, killed = sorted(statuses(out).values())
    assert others == ["done"] * 5
    assert killed in ("failed", "kept")  # the latter if it had just finished its folder


@posix_only
@pytest.mark.parametrize("jobs", [1, 2])
def test_ctrl_c_leaves_whole_results_and_resume_finishes(hsu, start, flight, tmp_path, jobs):
    command = ("--headless", flight, "-o", (out := tmp_path / "out"), "-r", 4, "--resume")
    process = start(
        *HSU,
        *command,
        "--jobs",
        jobs,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    wait_for(lambda: list(out.glob("line*")))
    process.send_signal(signal.SIGINT)
    assert process.wait(60) == 130
    assert "Traceback" not in (tmp_path / "log-0").read_text()
    assert "not run" in statuses(out).values()
    left = [set(os.listdir(folder)) for folder in out.iterdir() if folder.is_dir()]
    assert hsu(*command)[0] == 0
    assert set(statuses(out).values()) == {"done", "skipped"}
    finished = next(name for name, status in statuses(out).items() if status == "done")
    assert left
    assert all(files == set(os.listdir(out / finished)) for files in left)


@posix_only
def test_a_terminal_gets_progress_bars(start, flight, tmp_path):
    import pty
    import termios

    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 80))
    start(
        *HSU,
        "--headless",
        flight / "line [01].img",
        "-o",
        tmp_path / "out",
        stdout=theirs,
        stderr=theirs,
    )
    os.close(theirs)
    shown = b""
    with contextlib.suppress(OSError):
        while chunk := os.read(ours, 4096):
            shown += chunk
    os.close(ours)
    assert b"%|" in shown
    assert b"2 done" in shown


DASK = (sys.executable, "-m", "dask")
DASK_WITHOUT_HSU = (
    *(sys.executable, "-c"),
    "import sys; sys.modules['hsu_app'] = None; from dask.cli import run_cli; run_cli()",
)
LOCAL = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


def start_scheduler(start, folder):
    where = folder / "scheduler.json"
    process = start(*DASK_WITHOUT_HSU, "scheduler", *LOCAL, "--port", 0, "--scheduler-file", where)
    wait_for(lambda: where.exists() and where.read_text().rstrip().endswith("}"))
    return process, json.loads(where.read_text())["address"]


@posix_only
def test_a_worker_without_hsu_and_a_dead_scheduler_are_named(start, flight, tmp_path):
    scheduler, address = start_scheduler(start, tmp_path)
    command = *HSU, "--headless", flight, "-o", tmp_path / "out", "--scheduler", address
    worker = start(*DASK_WITHOUT_HSU, "worker", address, *LOCAL, "--no-nanny")
    assert start(*command).wait(120) == 1
    said = (tmp_path / "log-2").read_text()
    assert "ModuleNotFoundError" in said
    assert "Install this version of hsu on every worker" in said
    worker.terminate()
    worker.wait()
    client, log = start(*command), tmp_path / "log-3"
    wait_for(lambda: "Waiting for a worker" in log.read_text())
    scheduler.kill()
    assert client.wait(120) == 1
    assert f"scheduler at {address}" in log.read_text()
    assert "Traceback" not in said + log.read_text()
    assert set(statuses(tmp_path / "out").values()) == {"not run"}


@posix_only
def test_a_cluster_gives_the_serial_results_though_a_worker_dies(hsu, start, flight, tmp_path):
    address, out = start_scheduler(start, tmp_path)[1], tmp_path / "out"
    worker = (*DASK, "worker", address, *LOCAL, "--no-nanny", "--nthreads", 2)
    doomed = start(*worker)
    client = start(*HSU, "--headless", flight, "-o", out, "-r", 4, "--scheduler", address)
    wait_for(lambda: list(out.glob("line*")))
    doomed.kill()
    assert len(list(out.glob("line*"))) < 6
    start(*worker)
    assert client.wait(120) == 0, (tmp_path / "log-2").read_text()
    hsu("--headless", flight, "-o", tmp_path / "serial", "-r", 4)
    assert maps(out) == maps(tmp_path / "serial")
    assert set(statuses(out).values()) == {"done"}
    assert not list(out.glob(".*"))


def test_windows_gets_no_more_jobs_than_it_can_wait_for(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(sys, "platform", "win32")
        allowed = [most_jobs(wanted) for wanted in (8, 128)]
    assert allowed == [8, 61]
