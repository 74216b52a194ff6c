"""The pixels that are pinned: the last that was clicked, and those that were kept before it."""

import itertools
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from hsu_app.core.materials import colour_sequence
from hsu_app.workbench.session import Session

# More curves than this cannot be told apart beside the materials'.
MOST_KEPT = 5
# They show as thin lines on white and on black, and materials get them last.
_LINE_COLOURS = ("#7733cc", "#d55e00", "#56b4e9", "#993366", "#cc79a7", "#e69f00")


class Pin(NamedTuple):
    """number: from 1, as the maps and the list show it.
    colour: None for the last one clicked, which has that of the text.
    """

    number: int
    pixel: tuple[int, int]
    colour: str | None


def line_colours(taken: Iterable[str | None]) -> Iterator[str]:
    """For curves that are no material's."""
    used = set(taken)
    for colour in itertools.chain(_LINE_COLOURS, colour_sequence()):
        if colour not in used:
            used.add(colour)
            yield colour


def pins_of(session: Session) -> list[Pin]:
    """Their colours are none of the materials'."""
    document = session.document
    tags = document.frame.result.tags if document.frame else ()
    colours = line_colours(tag.colour for tag in tags)
    pins = [Pin(k, pixel, next(colours)) for k, pixel in enumerate(document.kept_pins, 1)]
    if document.pinned is not None and document.pinned not in document.kept_pins:
        pins.append(Pin(len(pins) + 1, document.pinned, None))
    return pins


def keep_pin(session: Session) -> None:
    """So that the next click adds a pin, and does not move this one. The oldest makes way."""
    document = session.document
    if document.pinned is not None and document.pinned not in document.kept_pins:
        if len(document.kept_pins) == MOST_KEPT:
            session.informed.emit(f"{MOST_KEPT} pins can be kept, so the oldest has made way.")
        document.kept_pins = (*document.kept_pins, document.pinned)[-MOST_KEPT:]
        session.pin_changed.emit()


def unpin(session: Session, pixel: tuple[int, int]) -> None:
    document = session.document
    document.kept_pins = tuple(kept for kept in document.kept_pins if kept != pixel)
    is_current = document.pinned == pixel
    session.pin(next(reversed(document.kept_pins), None) if is_current else document.pinned)


def unpin_all(session: Session) -> None:
    session.document.kept_pins = ()
    session.pin(None)
