import numpy as np
import pytest

from hsu_app.core.spectrum import Spectrum
from hsu_app.workbench import editing
from hsu_app.workbench.library_matching import search
from tests import outcrop
from tests.hsu_app.workbench.desk import heard
from tests.places import NAMES, known, write_rows
from tests.support import make_scene, match, write_envi

SPECTRA = [
    Spectrum("Dry Grass", [1], attributes={"Cover Class": "Vegetation"}),
    Spectrum("Dry soil", [1], attributes={"Cover Class": "Soil", "note": "some grass"}),
    Spectrum("Roof a=b", [1], attributes={"Cover Class": "Built"}),
]


@pytest.mark.parametrize(
    ("query", "found"),
    [
        ("", [0, 1, 2]),
        ("-", [0, 1, 2]),
        ("GRASS", [0, 1]),
        ("dry veg", [0]),
        ("dry -soil", [0]),
        ("-soil -roof", [0]),
        ("cover_class=soi", [1]),
        ("cover_class=grass", []),
        ("-cover_class=soil", [0, 2]),
        ("a=b", [2]),
        ("note", []),
    ],
)
def test_a_query_wants_every_word(query, found):
    assert search(SPECTRA, query) == found


@pytest.fixture
def library(scene, tmp_path):
    rows = [
        {"wavelength_nm": nm} | dict(zip(NAMES, values, strict=True))
        for nm, values in zip(scene.wavelengths, scene.W, strict=True)
    ]
    return write_rows(tmp_path / "library.csv", rows)


def best_matches(desk):
    verdicts = map(desk.bench.matcher.verdict_on, desk.result.materials)
    return [verdict and verdict.name for verdict in verdicts]


def true_names(desk, scene):
    return [NAMES[k] for k in match(desk.result.W, scene.W)[0]]


@pytest.fixture
def matched(learned, library):
    learned.bench.matcher.load(library)
    learned.rest()
    return learned


def test_a_library_is_announced_and_then_matched(learned, library, scene):
    matcher, passed_on = learned.bench.matcher, []
    loads = heard(matcher.loaded, lambda: matcher.library)
    shown = heard(matcher.changed, lambda: best_matches(learned))
    matcher.name_all()
    assert not matcher.has_minerals_among_others
    matcher.load(library, passed_on.append)
    learned.rest()
    assert passed_on == loads == [matcher.library]
    assert [each.name for each in matcher.candidates] == list(NAMES)
    assert shown == [[None] * 3, true_names(learned, scene)]
    assert learned.notices == [matcher.library.description()]
    assert not matcher.has_minerals_among_others


def test_verdicts_are_never_those_of_other_spectra(matched, scene):
    session, matcher = matched.session, matched.bench.matcher
    old = matched.result.materials[0]
    editing.rename(session, old, "mine")
    assert (best_matches(matched), matcher.verdict_on(old)) == (true_names(matched, scene), None)
    session.change(rank=2)
    matched.settle()
    assert best_matches(matched) == [None, None]
    matcher.name_all()
    assert not set(matched.names) & set(NAMES)
    matched.rest()
    assert all(map(matcher.verdict_on, matched.result.materials))
    matched.undo()
    assert best_matches(matched) == true_names(matched, scene)
    matcher.narrow_to(known(scene, "abc"))
    assert best_matches(matched) == [None] * 3
    matched.rest()
    assert sorted(best_matches(matched)) == ["a", "b", "c"]


def test_naming_all_leaves_the_users_names_and_colours(matched, scene):
    editing.rename(matched.session, matched.result.materials[0], "mine")
    editing.recolour(matched.session, matched.result.materials[1], "#123456")
    matched.bench.matcher.name_all()
    assert list(matched.names) == ["mine", *true_names(matched, scene)[1:]]
    assert (matched.notices[-1], matched.result.tags[1].colour) == ("Named 2 of 3.", "#123456")


@pytest.mark.parametrize("rank", [2, 3])
def test_a_message_gives_up_to_two_reasons_for_not_naming(desk, path, rank):
    desk.open(path, rank=rank).bench.matcher.narrow_to(known(make_scene(seed=5)))
    desk.rest()
    desk.bench.matcher.name_all()
    (message,) = desk.notices
    assert message.startswith(f"Named 0 of {rank}. Material 1 ")
    assert ("Material 2" in message, "Material 3" in message) == (True, False)
    assert message.endswith(" The Library panel has the reason for each.") is (rank == 3)


def test_an_overlay_is_on_the_results_bands_and_goes_with_the_verdicts(desk, path, scene):
    matcher = desk.open(path, exclude_bands=[(1, 9)]).bench.matcher
    overlays = heard(matcher.overlay_changed, lambda: matcher.overlay)
    matcher.show(desk.result.materials[1], known(scene)[1:])
    matcher.narrow_to(())
    matcher.show(desk.result.materials[1])
    matcher.show(None, known(scene))
    assert (overlays[0].material, overlays[0].names) == ("Material 2", ("soil", "roof"))
    np.testing.assert_allclose(overlays[0].spectra, scene.W[9:, 1:], rtol=1e-6)
    assert set(overlays[1:]) == {None}


def test_a_library_that_does_not_fit_is_reported_only_if_it_was_asked_for(matched, path, tmp_path):
    matcher = matched.bench.matcher
    matched.open(write_envi(tmp_path / "other.img", make_scene(bands=20).values))
    assert "cannot be lined up" in matcher.trouble
    assert (matched.failures, best_matches(matched)) == ([], [None] * 3)
    matcher.narrow_to(matcher.candidates)
    assert matcher.trouble == ""
    matched.rest()
    assert matched.failure() == matcher.trouble
    matched.open(path)
    assert (matcher.trouble, sorted(best_matches(matched))) == ("", sorted(NAMES))


def test_a_library_can_be_kept_to_its_minerals(desk, tmp_path):
    matcher = desk.bench.matcher
    names = ["Kaolinite", "tarp", "Calcite"]
    rows = [{"wavelength_nm": nm} | dict.fromkeys(names, nm / 5000) for nm in outcrop.NM]
    matcher.load(write_rows(tmp_path / "library.csv", rows))
    desk.rest()
    assert matcher.has_minerals_among_others
    for is_on, candidates in [(True, names[::2]), (False, names)]:
        matcher.keep_to_minerals(is_on)
        assert [each.name for each in matcher.candidates] == candidates
        assert matcher.is_kept_to_minerals is is_on
