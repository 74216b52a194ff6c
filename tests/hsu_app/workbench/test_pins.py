from itertools import islice

from hsu_app.workbench import editing
from hsu_app.workbench.pins import Pin, keep_pin, line_colours, pins_of, unpin, unpin_all
from tests.hsu_app.workbench.desk import heard


def keep(session, *pixels):
    for pixel in pixels:
        session.pin(pixel)
        keep_pin(session)


def pixels_of(session):
    return [pin.pixel for pin in pins_of(session)]


def test_kept_pins_are_numbered_and_coloured_and_the_current_one_comes_last(desk):
    session = desk.session
    keep(session, None, (4, 7), (2, 9), (4, 7))
    first, second = islice(line_colours([]), 2)
    assert pins_of(session) == [Pin(1, (4, 7), first), Pin(2, (2, 9), second)]
    session.pin((5, 3))
    assert pins_of(session)[2:] == [Pin(3, (5, 3), None)]


def test_the_sixth_pin_displaces_the_oldest_and_says_so(desk):
    pixels = [(k, 9) for k in range(6)]
    keep(desk.session, *pixels[:5])
    assert desk.notices == []
    keep(desk.session, pixels[5])
    assert pixels_of(desk.session) == pixels[1:]
    assert "5 pins can be kept" in desk.notices[0]


def test_the_newest_kept_pin_takes_the_place_of_the_current_one(desk):
    session = desk.session
    keep(session, (1, 9), (2, 9), (3, 9), (4, 9), (5, 9))
    seen = heard(session.pin_changed, lambda: (session.document.pinned, len(pins_of(session))))
    unpin(session, (5, 9))
    session.pin((6, 9))
    unpin(session, (1, 9))
    unpin_all(session)
    session.pin((7, 9))
    unpin(session, (7, 9))
    assert seen == [((4, 9), 4), ((6, 9), 5), ((6, 9), 4), (None, 0), ((7, 9), 1), (None, 0)]


def test_no_pin_has_a_materials_colour_or_anothers(given):
    taken = next(line_colours([]))
    editing.recolour(given.session, given.result.materials[0], taken)
    keep(given.session, (4, 7))
    assert pins_of(given.session)[0].colour != taken
    assert len(set(islice(line_colours([]), 30))) == 30
