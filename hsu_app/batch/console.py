"""What `--headless` prints: progress bars on a terminal, and plain lines anywhere else."""

import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TextIO

from hsu_app.batch.task import FAILED, KEPT, SKIPPED, Outcome
from hsu_app.core.progress import Progress
from hsu_app.pipeline.compiling import COMPILING

# The steps of one cube's progress bar, which counts in whole numbers: finer than any terminal.
_BAR_STEPS = 1000
_BAR_FORMAT = "{desc} {percentage:3.0f}%|{bar}|"
# Matches one of Unicode's control characters, such as a newline or the escape that starts a colour.
_CONTROL_CHARACTER = re.compile(r"[\x00-\x1f\x7f-\x9f]")


class Console:
    """Prints the progress and the outcomes of a batch of so many `cubes`.

    The line of each cube that succeeded goes to standard output, and the rest to standard error.
    """

    def __init__(self, cubes: int) -> None:
        self._cube_count = cubes
        self._finished_count = 0
        self._batch_bar = _new_bar(total=cubes, unit="cube") if cubes > 1 else None
        self._cube_bar: Any = None
        self._has_announced_compiling = False

    @contextmanager
    def working_on(self, name: str) -> Iterator[Callable[[Progress], None]]:
        """Shows a bar for one piece of work, and yields the function that takes each Progress."""
        bar = _new_bar(total=_BAR_STEPS, bar_format=_BAR_FORMAT)
        self._cube_bar = bar

        def show(progress: Progress) -> None:
            if bar is not None:
                bar.set_description_str(f"{printable(name)}: {progress.stage}", refresh=False)
                bar.update(max(0, int(_BAR_STEPS * progress.done) - bar.n))

        try:
            yield show
        finally:
            self._cube_bar = None
            if bar is not None:
                bar.close()

    def say(self, text: str, stream: TextIO | None = None) -> None:
        """Prints a line without breaking any bar, by default on standard error."""
        stream = stream or sys.stderr
        bar = self._batch_bar if self._cube_bar is None else self._cube_bar
        if bar is None:
            print(printable(text), file=stream, flush=True)
        else:
            bar.write(printable(text), file=stream)

    def announce_compiling(self) -> None:
        """Says that the solvers are being compiled: once, however many processes compile."""
        if not self._has_announced_compiling:
            self._has_announced_compiling = True
            self.say(COMPILING)

    def report(self, outcome: Outcome) -> None:
        """Prints how one cube ended, and counts it as finished."""
        self._finished_count += 1
        count = f"[{self._finished_count}/{self._cube_count}] " if self._cube_count > 1 else ""
        label = count + outcome.task.source.name
        folder = outcome.task.folder

        if outcome.status == FAILED:
            self.say(f"{label}: failed: {outcome.message}")
        elif outcome.status == KEPT:
            self.say(f"{label}: refused, and the earlier result is kept: {outcome.message}")
        elif outcome.status == SKIPPED:
            self.say(f"{label}: skipped, already done in {folder}", sys.stdout)
        else:
            self.say(f"{label}: {_headline(outcome)} -> {folder}", sys.stdout)
            for line in _details(outcome):
                self.say(f"  {line}")

        if self._batch_bar is not None:
            self._batch_bar.update()

    def close(self) -> None:
        """Removes the batch's bar. Lines can still be printed afterwards."""
        if self._batch_bar is not None:
            self._batch_bar.close()
            self._batch_bar = None


def printable(text: str) -> str:
    """Writes control characters as escapes, so that those in a name cannot steer the terminal."""
    return _CONTROL_CHARACTER.sub(lambda match: repr(match[0]).strip("'"), text)


def _new_bar(**options: Any) -> Any:
    """Makes a tqdm bar, or returns None if standard error is no terminal."""
    if not (sys.stderr and sys.stderr.isatty()):
        return None
    from tqdm import tqdm

    return tqdm(leave=False, dynamic_ncols=True, **options)


def _headline(outcome: Outcome) -> str:
    """A result in a few words, such as "3 materials, error 1.20%, good, 2.5 s"."""
    kind = "materials" if outcome.task.recipe.classes is None else "classes"
    facts = [f"{outcome.rank} {kind}", f"error {outcome.relative_error:.2%}"]
    if outcome.assessment:
        facts.append(outcome.assessment.level)
    if outcome.message:
        facts.append(outcome.message)
    facts.append(f"{outcome.seconds:.1f} s")
    return ", ".join(facts)


def _details(outcome: Outcome) -> Iterator[str]:
    """The lines under a result's headline. A warning that is also a reason is not repeated."""
    reasons = outcome.assessment.reasons if outcome.assessment else ()
    if outcome.assessment is not None:
        yield f"assessment: {outcome.assessment.level}"
    for reason in reasons:
        yield f"  - {reason}"
    if outcome.decision:
        yield outcome.decision
    yield from outcome.findings
    for warning in outcome.warnings:
        if warning not in reasons:
            yield f"warning: {warning}"
