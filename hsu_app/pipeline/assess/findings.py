"""What a check says of a result: a level, a sentence, and what to try."""

from collections.abc import Iterator
from typing import NamedTuple

from hsu_app.pipeline.assess.remedies import Remedy

# The levels, from best to worst. docs/trust.md says what each means for the maps.
GOOD = "good"
DOUBTFUL = "doubtful"
POOR = "poor"


class Finding(NamedTuple):
    """One reason for an assessment's level.

    level: `GOOD`, `DOUBTFUL` or `POOR`.
    sentence: what was found, what it means for the maps, and what to try. The window shows its
        first sentence alone, so that must be a short headline.
    remedies: what to try, as data.
    """

    level: str
    sentence: str
    remedies: tuple[Remedy, ...] = ()


Findings = Iterator[Finding]


class Limits(NamedTuple):
    """The values of a figure above which a result is doubtful, and above which it is poor."""

    doubtful: float
    poor: float = float("inf")


def report_excess(
    limits: Limits, figure: float | None, template: str, *remedies: Remedy
) -> Findings:
    """Yields a finding if the figure is above a limit. A figure of None was not measured.

    template: the finding's sentence, in which a field such as `{:.0%}` takes the figure.
    """
    if figure is not None and figure > limits.doubtful:
        level = POOR if figure > limits.poor else DOUBTFUL
        yield Finding(level, template.format(figure), remedies)
