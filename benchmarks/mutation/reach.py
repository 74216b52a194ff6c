"""Which tests run which lines, so that a fault is tried only on those that could notice it."""

import os
import re
import subprocess
import sys
from collections import Counter
from functools import cache
from pathlib import Path

from coverage import CoverageData

from benchmarks.mutation.mutants import Mutant

TEST_LIST = "tests.txt"
_COVERAGE = ".coverage"
_DURATIONS = "durations.txt"
# As pytest prints it: "0.52s call     tests/solvers/test_hapke.py::test_albedo".
_DURATION_LINE = re.compile(r"(?m)^([\d.]+)s (?:setup|call|teardown) +(.+)$")


def environment(tree: Path) -> dict[str, str]:
    """For running the code in `tree`, in child processes too, and not the installed hsu."""
    return os.environ | {"PYTHONPATH": str(tree), "QT_QPA_PLATFORM": "offscreen"}


def record(tree: Path) -> None:
    """Runs every test once, and leaves in `tree` the lines that each ran and the time it took."""
    command = [sys.executable, "-m", "pytest", "-q", "-n", "auto", "--dist", "loadfile"]
    command += ["--cov=hsu_app", "--cov=solvers", "--cov-context=test", "--cov-report="]
    command += ["--durations=0", "--durations-min=0"]
    with (tree / _DURATIONS).open("w") as printed:
        status = subprocess.call(command, cwd=tree, env=environment(tree), stdout=printed)
    if status:
        raise SystemExit(f"The tests fail with no fault planted. See {tree / _DURATIONS}.")

    # A name that pytest could not find again would make every fault seem caught.
    (tree / TEST_LIST).write_text("\n".join(Reach(tree).seconds), "utf-8")
    command = [sys.executable, "-m", "pytest", "--collect-only", f"@{TEST_LIST}"]
    subprocess.run(command, cwd=tree, env=environment(tree), capture_output=True, check=True)


class Reach:
    """What `record` left in `tree`."""

    def __init__(self, tree: Path) -> None:
        self._tree = tree
        self._data = CoverageData(str(tree / _COVERAGE))
        self._data.read()
        self._tests_by_line = cache(self._read_tests_by_line)
        self.seconds: Counter[str] = Counter()
        for seconds, test in _DURATION_LINE.findall((tree / _DURATIONS).read_text()):
            self.seconds[test] += float(seconds)

    def tests_for(self, mutant: Mutant) -> list[str]:
        """The tests that could catch it, the likeliest for their time first."""
        by_line = self._tests_by_line(mutant.path)
        running = set().union(*(by_line.get(line, ()) for line in mutant.lines))
        if not running:
            # A constant is set on import, and any test of its file may depend on it.
            running = set().union(*by_line.values())
        if not running:
            # A kernel is compiled, so coverage never sees it run.
            running = {test for test in self.seconds if _closeness(mutant.path, test) > 0}

        # A fixture that several tests share is credited to the first of them alone.
        files = {_file_of(test) for test in running}
        beside = {test for test in self.seconds if _file_of(test) in files} - running

        def cost(test: str) -> tuple[float, str]:
            # Each shared folder name makes a test about four times as worth its seconds.
            return (self.seconds[test] + 0.02) / 4 ** _closeness(mutant.path, test), test

        return [*sorted(running, key=cost), *sorted(beside, key=cost)]

    def _read_tests_by_line(self, path: Path) -> dict[int, set[str]]:
        contexts = self._data.contexts_by_lineno(str(self._tree / path))
        return {
            line: {name.rpartition("|")[0] for name in names} & self.seconds.keys()
            for line, names in contexts.items()
        }


def _file_of(test: str) -> str:
    return test.partition("::")[0]


def _closeness(source: Path, test: str) -> int:
    """How many folders a test shares with a source file, and one more if it is named after it."""
    file = Path(_file_of(test))
    folders = set(source.parent.parts) & set(file.parent.parts) - {"hsu_app"}
    return len(folders) + (source.stem in file.stem)
