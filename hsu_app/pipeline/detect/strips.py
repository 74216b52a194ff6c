"""Regrouping a stream of lines into strips that overlap, so that filters show no seams."""

from collections.abc import Iterable, Iterator
from itertools import chain, islice, repeat
from typing import TypeVar

T = TypeVar("T")


def overlapping(lines: Iterable[T], height: int, reach: int, blank: T) -> Iterator[list[T]]:
    """Strips of up to `height` lines, each with `reach` more above and below.

    Beyond the first and the last line, those are `blank`. No line is copied or asked for twice.
    """
    padded = chain(repeat(blank, reach), lines, repeat(blank, reach))
    strip = list(islice(padded, 2 * reach))
    while fresh := list(islice(padded, height)):
        strip = strip[len(strip) - 2 * reach :] + fresh
        yield strip
