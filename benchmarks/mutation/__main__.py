"""Plants each fault of a sample in a copy of the project, and runs its tests."""

import argparse
import os
import queue
import shutil
import signal
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from itertools import accumulate
from pathlib import Path

from benchmarks.measure import print_table
from benchmarks.mutation.mutants import Mutant, all_mutants, sample
from benchmarks.mutation.reach import TEST_LIST, Reach, environment, record

ROOT = Path(__file__).parents[2]
PARTS = ("solvers", "hsu_app/pipeline", "hsu_app/io", "hsu_app/results", "hsu_app/workbench")
# Tests that take this many seconds longer than twice their usual time have hung. It allows for
# compiling the kernels, which a fault in any of them makes necessary.
GRACE_SECONDS = 60
# What pytest returns if a test failed or a module could not be imported. It also gives 4 for the
# latter, when the tests are named.
PYTEST_FAILURES = (1, 2, 4)


def parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.mutation", description=__doc__)
    parser.add_argument("paths", nargs="*", default=PARTS, help="source files or folders")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--count", type=int, default=200, help="how many faults to plant")
    parser.add_argument("--seconds", type=float, default=30, help="of tests, for each fault")
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    parser.add_argument(
        "--folder",
        type=Path,
        help="keeps the copy of the last commit, and the lines that each test ran, for later runs",
    )
    return parser.parse_args()


def copy_last_commit(tree: Path) -> None:
    tree.mkdir(parents=True)
    archive = subprocess.check_output(["git", "archive", "HEAD"], cwd=ROOT)
    subprocess.run(["tar", "x"], input=archive, cwd=tree, check=True)


def is_caught(mutant: Mutant, tests: list[str], seconds: float, tree: Path) -> bool:
    """Whether one of the tests fails, crashes or hangs while the fault is in `tree`."""
    file = tree / mutant.path
    sound = file.with_suffix(".sound")
    file.rename(sound)
    file.write_text(mutant.source(), "utf-8")
    (tree / TEST_LIST).write_text("\n".join(tests), "utf-8")
    command = [sys.executable, "-B", "-m", "pytest", "-x", "-q", "--tb=no", f"@{TEST_LIST}"]
    command += [f"--basetemp={tree / 'scratch'}"]
    run = subprocess.Popen(
        command,
        cwd=tree,
        env=environment(tree),
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    )
    try:
        status = run.wait(2 * seconds + GRACE_SECONDS)
        return status in PYTEST_FAILURES or status < 0
    except subprocess.TimeoutExpired:
        print(f"{mutant.path}:{mutant.line} hangs", flush=True)
        return True
    finally:
        with suppress(ProcessLookupError):
            os.killpg(run.pid, signal.SIGKILL)
        run.wait()
        sound.replace(file)


def try_all(mutants: list[Mutant], tree: Path, options: argparse.Namespace) -> list[bool]:
    """Whether each was caught. Those that were not are printed as they are found."""
    reach = Reach(tree)
    ranked = [reach.tests_for(mutant) for mutant in mutants]
    idle_copies: queue.Queue[Path] = queue.Queue()

    def try_one(mutant: Mutant, tests: list[str]) -> bool:
        starts = accumulate((reach.seconds[test] for test in tests), initial=0)
        tried = [
            test for test, start in zip(tests, starts, strict=False) if start < options.seconds
        ]
        copy = idle_copies.get()
        seconds = sum(reach.seconds[test] for test in tried)
        caught = bool(tried) and is_caught(mutant, tried, seconds, copy)
        idle_copies.put(copy)
        if not caught:
            place = f"{mutant.path}:{mutant.line}"
            print(
                f"{place} passes {len(tried)} of {len(tests)} tests\n{mutant.change()}", flush=True
            )
        return caught

    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(options.jobs) as pool:
        for job in range(options.jobs):
            idle_copies.put(shutil.copytree(tree, Path(folder, str(job))))
        return list(pool.map(try_one, mutants, ranked))


def print_counts(mutants: list[Mutant], caught: list[bool], paths: list[str]) -> None:
    groups = {path: [m.path.is_relative_to(path) for m in mutants] for path in paths}
    groups["a None, or an argument dropped"] = [m.is_crude for m in mutants]
    groups["an operator, a number or a word"] = [not m.is_crude for m in mutants]
    groups["all"] = [True] * len(mutants)
    rows = []
    for title, members in groups.items():
        outcomes = [outcome for outcome, is_in in zip(caught, members, strict=True) if is_in]
        rows.append([title, len(outcomes), sum(outcomes)])
    print_table("Planted faults", ["", "planted", "caught"], rows)


def main() -> None:
    options = parse()
    with tempfile.TemporaryDirectory() as temporary:
        folder = (options.folder or Path(temporary)).resolve()
        tree = folder / "tree"
        # A fault in a kernel makes a cache of its own, which should not stay in the user's.
        os.environ["NUMBA_CACHE_DIR"] = str(folder / "kernels")
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
        if not tree.exists():
            copy_last_commit(tree)
            record(tree)
        mutants = sample(all_mutants(tree, options.paths), options.count, options.seed)
        print_counts(mutants, try_all(mutants, tree, options), options.paths)


main()
