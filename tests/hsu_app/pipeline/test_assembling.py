"""The rank that is solved for, and how a result is put together and named."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from hsu_app import Cube, HsuError, Recipe, unmix
from hsu_app.core.materials import Tag
from hsu_app.core.progress import finish
from hsu_app.core.spectrum import Label, Spectrum
from hsu_app.io.cubes.digests import dependency_digest
from hsu_app.pipeline.identify.verdicts import Verdict
from hsu_app.pipeline.learn.decision import Decision, Strategy
from hsu_app.pipeline.learn.known_spectra import KnownEndmembers
from hsu_app.pipeline.learn.learning import Learned
from hsu_app.pipeline.learn.rank import RankSuggestion
from hsu_app.pipeline.naming import with_earned_names
from hsu_app.pipeline.prepare.scene import prepare
from hsu_app.pipeline.solve import assemble_result, check_rank, ordinary_rank, solve
from tests.hsu_app.pipeline.learn.scenes import mixed, scene_with
from tests.support import make_scene

X, W, H = mixed()
WEIGHTS = np.linspace(0.5, 1, 30)


def given(count):
    return [Spectrum(f"given {k}", W[:, 0]) for k in range(count)]


@pytest.mark.parametrize(
    ("endmembers", "size", "most", "message"),
    [
        (0, (7, 99), 7, "x has only 7 usable bands. Lower the rank to 7 or less"),
        (5, (99, 5), 5, "x has only 5 usable pixels. Lower the rank to 5"),
        (0, (99, 99), 50, "hsu learns at most 50 materials. Lower"),
    ],
)
def test_a_rank_is_limited_by_the_bands_the_pixels_and_hsu(endmembers, size, most, message):
    check_rank(Recipe(rank=most, endmembers=given(endmembers)), "x", *size)
    with pytest.raises(HsuError, match=f"A rank of {most + 1} is too high: {message}"):
        check_rank(Recipe(rank=most + 1, endmembers=given(endmembers)), "x", *size)


@pytest.mark.parametrize(("bands", "most"), [(60, 60), (999, 255)])
def test_given_spectra_need_bands_but_no_pixels(bands, most):
    check_rank(Recipe(endmembers=given(most)), "x", bands, 1)
    with pytest.raises(HsuError, match=f"Give {most} endmembers or fewer"):
        check_rank(Recipe(endmembers=given(most + 1)), "x", bands, 1)


def test_classes_have_no_rank_to_check():
    check_rank(Recipe(rank=9, classes="library.csv"), "x", 2, 1)


@pytest.mark.parametrize(
    ("fields", "roles", "has_lake", "suggested", "rank"),
    [
        ({}, {}, True, 6, 6),
        ({}, {"shade": 0}, True, 6, 5),
        ({}, {"shade": 0}, False, 6, 6),
        ({}, {"shade": 0, "cloud": 1}, True, 6, 4),
        ({}, {"shade": 0, "cloud": 1}, True, 2, 1),
        ({"rank": 9}, {"shade": 0, "cloud": 1}, True, 6, 7),
        ({"endmembers": given(3)}, {"shade": 0}, True, 6, 2),
    ],
)
def test_the_ordinary_rank_leaves_out_what_is_set_apart(fields, roles, has_lake, suggested, rank):
    scene = scene_with(np.hstack([X, np.zeros((30, 20 * has_lake))]))
    ordinary = 2 if "endmembers" in fields else 0
    spectra = W[:, : ordinary + len(roles)]
    known = KnownEndmembers(spectra, ordinary=W[:, :ordinary], **{"shade": None} | roles)
    suggestion = RankSuggestion(suggested, (), "", (1, 9))
    assert ordinary_rank(scene, Recipe(**fields), known, suggestion) == rank


def assembled():
    """A result with a given material, black ground, and two that were learned brightest first."""
    spectra = W * [1, 2, 0.5]
    scene = replace(scene_with(spectra @ H, WEIGHTS), faulty_count=1234, warnings=("Scene.",))
    in_pool = spectra * WEIGHTS[:, None]
    known = KnownEndmembers(spectra[:, :1] * [1, 0], 1, in_pool[:, :1], ("Known.",), True)
    learned = Learned(
        W=in_pool,
        spread=np.array([0, 1.5, 2.5]),
        settings=Recipe(lam=0.7, fully_constrained=True),
        converged=False,
        curve=((1, 0.5),),
        unrefined=W,
        decision=Decision(Strategy.TYPICAL, 3),
    )
    return assemble_result(scene, Recipe(rank=4, endmembers=given(1)), known, learned, ["Last."])


def test_given_spectra_come_first_and_the_others_from_dark_to_bright_with_their_figures():
    result = assembled()
    assert result.names == ("given 0", "Material 1", "Material 2", "Material 3")
    assert_allclose(result.W, W[:, [0, 0, 2, 1]] * [1, 0, 0.5, 2], rtol=1e-6)
    assert_array_equal(result.spread, [np.nan, np.nan, 2.5, 1.5])
    assert_allclose(result.weights, H.mean(axis=1)[[0, 0, 2, 1]] * [1, 0, 1, 1], atol=1e-3)
    assert (result.shade, result.cloud_above) == (1, None)
    assert result.black_below == pytest.approx(1, abs=1e-3)


def test_a_result_records_how_it_was_learned_and_every_note_in_order():
    result = assembled()
    assert (result.lam, result.refined, result.sum_to_one) == (0.7, True, True)
    assert (result.converged, result.curve, result.unrefined is W) == (False, ((1, 0.5),), True)
    assert "typical spectrum" in result.decision
    assert [note.split(" are mapped")[0] for note in result.notes] == [
        "Scene.",
        "Saturated or isolated pixels (1,234 in all)",
        "Known.",
        "Last.",
    ]
    assert (result.scene.surveys, result.area.samples) == ((), 300)


def test_an_earned_name_goes_only_to_an_unnamed_material_and_is_made_unique():
    names = ["Clay", "Material 2", "Material 3", "Material 4"]
    tags = tuple(Tag(name, f"#00000{k}") for k, name in enumerate(names))
    verdicts = tuple(Verdict(name, "", ()) for name in ("Sand", None, "Clay", "Clay"))
    named = with_earned_names(replace(assembled(), tags=tags, verdicts=verdicts))
    assert named.names == ("Clay", "Material 2", "Clay 2", "Clay 3")
    assert [tag.colour for tag in named.tags] == [tag.colour for tag in tags]


MADE = make_scene(15, 20, 24)


def test_a_suggestion_at_hand_is_followed_unless_the_rank_is_given():
    scene = finish(prepare(MADE.cube(), Recipe()))
    suggestion = RankSuggestion(2, (), "", (1, 9), ("Check.",))
    counted = finish(solve(scene, Recipe(method="spa"), suggestion))
    assert (counted.rank, counted.suggestion, counted.notes) == (2, suggestion, ("Check.",))
    fixed = finish(solve(scene, Recipe(method="spa", rank=4), suggestion))
    assert (fixed.rank, fixed.suggestion, fixed.notes) == (4, None, ())
    assert (fixed.lam, fixed.decision, np.isnan(fixed.spread).all()) == (None, "", True)


def test_a_library_names_the_materials_a_label_overrules_it_and_the_files_are_digested(tmp_path):
    library, mask = tmp_path / "library.csv", tmp_path / "m.npy"
    table = np.column_stack([MADE.wavelengths, MADE.W])
    np.savetxt(library, table, delimiter=",", header="wavelength,Ash,Bark,Chalk", comments="")
    np.save(mask, np.ones((15, 20), bool))
    label = Label(Spectrum("Mine", MADE.W[:, 1], MADE.wavelengths), "#123456")
    recipe = Recipe(method="spa", rank=3, library=library, mask=mask, labels=[label])
    result = unmix(MADE.cube(), recipe)
    assert sorted(result.names) == ["Ash", "Chalk", "Mine"]
    assert sorted(verdict.name for verdict in result.verdicts) == ["Ash", "Bark", "Chalk"]
    assert result.digests == {
        "library": dependency_digest(library),
        "mask": dependency_digest(mask),
    }


def test_shade_alone_is_refused():
    with pytest.raises(HsuError, match="Shade is the only material"):
        unmix(Cube.from_array(X.T[None]), Recipe(rank=1, endmembers=[Spectrum("s", np.zeros(30))]))
