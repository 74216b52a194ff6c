"""The pixels that are pinned: the last that was clicked, and those that were kept before it."""

import itertools
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from hsu_app.core.materials import colour_sequence
from hsu_app.workbench.session import Session

# The most pins that can be kept. A judgement: more curves cannot be told apart beside the
# materials'.
MAX_KEPT_PINS = 5
# The pins' colours. They show as thin lines on white and on black, and materials get them last.
_LINE_COLOURS = ("#7733cc", "#d55e00", "#56b4e9", "#993366", "#cc79a7", "#e69f00")


class Pin(NamedTuple):
    """A pinned pixel, as the maps and the list show it.

    number: counts from 1.
    pixel: its row and column.
    colour: None for the last one clicked, which has that of the text.
    """

    number: int
    pixel: tuple[int, int]
    colour: str | None


def line_colours(taken: Iterable[str | None]) -> Iterator[str]:
    """Yields colours for curves that are no material's: each once, and none that is `taken`."""
    used = set(taken)
    for colour in itertools.chain(_LINE_COLOURS, colour_sequence()):
        if colour not in used:
            used.add(colour)
            yield colour


def pins_of(session: Session) -> list[Pin]:
    """The kept pins, the oldest first, and then the current one. None has a material's colour."""
    document = session.document
    tags = document.frame.result.tags if document.frame else ()
    colours = line_colours(tag.colour for tag in tags)
    pins = [Pin(k, pixel, next(colours)) for k, pixel in enumerate(document.kept_pins, 1)]
    if document.pinned is not None and document.pinned not in document.kept_pins:
        pins.append(Pin(len(pins) + 1, document.pinned, None))
    return pins


def keep_pin(session: Session) -> None:
    """Keeps the current pin, so that the next click adds another. The oldest makes way."""
    document = session.document
    if document.pinned is not None and document.pinned not in document.kept_pins:
        if len(document.kept_pins) == MAX_KEPT_PINS:
            session.informed.emit(f"{MAX_KEPT_PINS} pins can be kept, so the oldest has made way.")
        document.kept_pins = (*document.kept_pins, document.pinned)[-MAX_KEPT_PINS:]
        session.pin_changed.emit()


def unpin(session: Session, pixel: tuple[int, int]) -> None:
    """Removes a pin. If it was the current one, the newest that is kept becomes that."""
    document = session.document
    document.kept_pins = tuple(kept for kept in document.kept_pins if kept != pixel)
    current = document.pinned
    if current == pixel:
        current = document.kept_pins[-1] if document.kept_pins else None
    session.pin(current)


def unpin_all(session: Session) -> None:
    """Removes the current pin and all that are kept."""
    session.document.kept_pins = ()
    session.pin(None)
