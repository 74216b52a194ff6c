"""What `--headless` prints: progress bars on a terminal, and plain lines anywhere else."""

import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TextIO

from hsu_app.batch.task import FAILED, KEPT, SKIPPED, Outcome
from hsu_app.core.progress import Progress
from hsu_app.pipeline.compiling import COMPILING


class Console:
    def __init__(self, cubes: int) -> None:
        self._cubes = cubes
        self._finished = 0
        self._overall = self._bar(total=cubes, unit="cube") if cubes > 1 else None
        self._current: Any = None
        self._has_announced_compiling = False

    @staticmethod
    def _bar(**options: Any) -> Any:
        if not (sys.stderr and sys.stderr.isatty()):
            return None
        from tqdm import tqdm

        return tqdm(leave=False, dynamic_ncols=True, **options)

    @contextmanager
    def working_on(self, name: str) -> Iterator[Any]:
        """Yields the function that takes each Progress."""
        bar = self._current = self._bar(total=1000, bar_format="{desc} {percentage:3.0f}%|{bar}|")

        def show(progress: Progress) -> None:
            if bar is not None:
                bar.set_description_str(f"{printable(name)}: {progress.stage}", refresh=False)
                bar.update(max(0, int(1000 * progress.done) - bar.n))

        try:
            yield show
        finally:
            self._current = None
            if bar is not None:
                bar.close()

    def say(self, text: str, stream: TextIO | None = None) -> None:
        stream = stream or sys.stderr
        bar = self._overall if self._current is None else self._current
        if bar is None:
            print(printable(text), file=stream, flush=True)
        else:
            bar.write(printable(text), file=stream)

    def announce_compiling(self) -> None:
        """Once, however many processes compile."""
        if not self._has_announced_compiling:
            self._has_announced_compiling = True
            self.say(COMPILING)

    def report(self, outcome: Outcome) -> None:
        self._finished += 1
        count = f"[{self._finished}/{self._cubes}] " if self._cubes > 1 else ""
        name = outcome.task.source.name
        folder = outcome.task.folder
        if outcome.status == FAILED:
            self.say(f"{count}{name}: failed: {outcome.message}")
        elif outcome.status == KEPT:
            self.say(f"{count}{name}: refused, and the earlier result is kept: {outcome.message}")
        elif outcome.status == SKIPPED:
            self.say(f"{count}{name}: skipped, already done in {folder}", sys.stdout)
        else:
            kind = "materials" if outcome.task.recipe.classes is None else "classes"
            facts = f"{outcome.rank} {kind}, error {outcome.relative_error:.2%}"
            facts += f", {outcome.assessment.level}" if outcome.assessment else ""
            facts += f", {outcome.message}" if outcome.message else ""
            self.say(f"{count}{name}: {facts}, {outcome.seconds:.1f} s -> {folder}", sys.stdout)
            self._explain(outcome)
        if self._overall is not None:
            self._overall.update()

    def _explain(self, outcome: Outcome) -> None:
        reasons = outcome.assessment.reasons if outcome.assessment else ()
        if outcome.assessment is not None:
            self.say(f"  assessment: {outcome.assessment.level}")
        for reason in reasons:
            self.say(f"    - {reason}")
        if outcome.decision:
            self.say(f"  {outcome.decision}")
        for line in outcome.findings:
            self.say(f"  {line}")
        for warning in outcome.warnings:
            if warning not in reasons:
                self.say(f"  warning: {warning}")

    def close(self) -> None:
        if self._overall is not None:
            self._overall.close()
            self._overall = None


def printable(text: str) -> str:
    """Control characters in a name must not steer the terminal."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f]", lambda found: repr(found[0])[1:-1], text)
