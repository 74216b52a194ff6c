"""What goes onto the quicklooks and figures of a result and of its searches."""

import json
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from hsu_app import HsuError, Recipe
from hsu_app.core.colours import colourise
from hsu_app.core.digests import digest_of_named_arrays
from hsu_app.core.georeference import Georeference
from hsu_app.core.materials import Material, Tag
from hsu_app.core.progress import finish
from hsu_app.core.table import Table
from hsu_app.pipeline.cover.tally import tallied
from hsu_app.pipeline.searches.findings import Raster, Search, View
from hsu_app.pipeline.searches.layer_store import LayerStore
from hsu_app.results import pictures, search_files
from hsu_app.results.layers import Picture, Scale
from hsu_app.results.search_files import read_searches, write_findings_table, write_searches
from tests.hsu_app.results.tiny import COVER, FRACTIONS, NM, PLACE, VALUES, tiny_cube, tiny_result
from tests.places import read_rows
from tests.support import open_raster, read_raster


class Page:
    """Keeps the drawings in place of rendering them."""

    def write(self, drawings, paths):
        self.drawings, self.paths = drawings, paths


def tally_of(result):
    return finish(tallied(result, channels=pictures.scene_bands(result)[1]))


@pytest.mark.parametrize(("wavelengths", "bands"), [(NM, [2, 1, 0]), (None, [4, 1, 0])])
def test_only_true_colour_shares_one_range_between_its_channels(wavelengths, bands):
    result = tiny_result(tiny_cube(wavelengths=wavelengths))
    rgba = pictures.scene_picture(result, tally_of(result).overview()).rgba
    valid = np.isfinite(VALUES[..., 0])
    channels = VALUES[valid][:, bands]
    low, high = np.percentile(channels, [2, 98], axis=0)
    if wavelengths is not None:
        low, high = low.min(), high.max()
    assert_allclose(
        rgba[valid, :3], 255 * np.clip((channels - low) / (high - low), 0, 1) ** 0.62, atol=1.1
    )
    assert_array_equal(rgba[..., 3], 255 * valid)


def test_the_scene_shows_pixels_that_were_not_mapped_unless_they_are_fill():
    result = tiny_result()
    overview = tally_of(result).overview()
    overview.quality[:, 3, :2] = np.nan
    overview.channels[:, 3, 1:3] = 0.5
    assert pictures.scene_picture(result, overview).rgba[3, :3, 3].tolist() == [255, 0, 255]


def test_the_quicklook_and_the_figure_show_the_scene_and_each_map(tmp_path, written, monkeypatch):
    monkeypatch.setattr("hsu_app.pipeline.cover.tally._OVERVIEW_PIXELS", 12)  # every other pixel
    result, page = tiny_result(), Page()
    tally = tally_of(result)
    tally.peaks[2] = 0.15
    overview = replace(tally.overview(), squared_error=1.0, energy=64.0)
    scene = pictures.scene_picture(result, overview)
    pictures.write_pictures(result, tmp_path, scene, overview, tally, ["Remark"], page)

    titles = ["grass", "soil", "0–0.15: roof"]
    captions = [f"{cover:.1%}  {title}" for cover, title in zip(COVER, titles, strict=True)]
    expected = ["field: normalized-maxvol, relative error 12.50%", "• Remark", "Scene", *captions]
    assert {" ".join(text.split()) for text in expected} <= {text for text, _ in written}
    assert page.paths == [tmp_path / f"figure.{suffix}" for suffix in ("png", "pdf", "svg")]
    assert [series.name for series in page.drawings[1].series] == ["grass", "soil", "roof"]
    for maps in (page.drawings[0], pictures.maps_drawing(result, tally)):
        assert [each.title for each in maps.pictures] == ["Scene", *titles]
        assert (maps.cube, maps.quantity, maps.materials, maps.step) == (
            result.cube,
            "Fraction",
            (),
            2,
        )
        assert maps.scale == Scale(0, 1, (None, None, 0.15), "Viridis")
        assert_allclose(maps.pictures[2].rgba, colourise(FRACTIONS[::2, ::2, 1], 0, 1), atol=3)


# A search that is made up here

CLAY = Tag("clay", "#102030")
ARRAYS = {"mean": np.array([0.5, 0.25])}


def searched(samples=8, view_count=2):
    """A result with a search of two layers, and the first of those."""
    cube = tiny_cube(shape=(6, samples, 7))
    scores = np.random.default_rng(0).random((6, samples), "f4")
    store = LayerStore(2, samples)
    store.append(np.stack([scores, scores > 0.5]))
    classes = View("Classes", lambda layers: 0 * layers[1], legend=[CLAY])
    findings = SimpleNamespace(
        cube=cube,
        store=store,
        quantity="Score",
        rasters=lambda: [
            Raster("odd", ["score"], lambda layers: layers[:1]),
            Raster("kinds", ["kind"], lambda layers: layers[1:], [CLAY]),
        ],
        views=lambda share: [
            classes,
            *[View("Odd", lambda layers: layers[0], (0, 8 * share))] * (view_count - 1),
        ],
        table=lambda share: Table([{"x": 3.0, "y": 4.0, "share": share}], ("One place.",)),
    )

    def run(model, cube, area):
        yield from ()
        return findings

    model = SimpleNamespace(arrays=lambda: ARRAYS)
    search = Search(SimpleNamespace(search=run), None, model, ("Assumed.",))
    return tiny_result(cube, recipe=Recipe(find_share=0.25), searches={"odd": search}), scores


def test_a_search_writes_its_rasters_its_places_its_sheet_and_its_model(tmp_path, written):
    result, scores = searched()
    scene = Picture("Scene", np.zeros((6, 8, 4), np.uint8))
    entries = finish(write_searches(result, tmp_path, scene, 1, None))
    digest = digest_of_named_arrays(ARRAYS)
    assert entries == {
        "odd": {"summary": ("One place.",), "notes": ("Assumed.",), "model_digest": digest}
    }
    assert sorted(path.name for path in tmp_path.iterdir()) == [
        *("kinds.qml", "kinds.tif", "kinds.tif.aux.xml"),
        *("odd.csv", "odd.gpkg", "odd.png", "odd.tif", "odd_model.npz"),
    ]
    assert_array_equal(read_raster(tmp_path / "odd.tif")[..., 0], scores)
    with open_raster(tmp_path / "kinds.tif") as dataset:
        assert_array_equal(dataset.read(1), scores > 0.5)
        assert (dataset.descriptions, dataset.colormap(1)[1]) == (("kind",), (16, 32, 48, 255))
        assert dataset.transform[:6] == PLACE.transform
    assert read_rows(tmp_path / "odd.csv") == [{"x": "3", "y": "4", "share": "0.25"}]
    assert {text for text, _ in written} == {
        *("field: odd", "• One place.", "Scene", "Classes", "Odd", "Score   0", "2", "clay")
    }


@pytest.mark.parametrize(("scene_samples", "step"), [(245, 3), (246, 6)])
def test_a_searchs_pictures_are_at_most_16_and_reduced_to_their_room(
    tmp_path, monkeypatch, scene_samples, step
):
    monkeypatch.setattr(search_files, "write_search_quicklook", lambda *contents: None)
    result, scores = searched(3 * scene_samples, view_count=20)
    scene, page = Picture("Scene", np.zeros((2, scene_samples, 4), np.uint8)), Page()
    finish(write_searches(result, tmp_path, scene, 3, page))
    (maps,) = page.drawings
    assert page.paths == [tmp_path / f"odd_figure.{suffix}" for suffix in ("png", "pdf", "svg")]
    assert (len(maps.pictures), maps.step, maps.quantity) == (16, step, "Score")
    assert (maps.scale, maps.materials) == (
        Scale(0, 2, (), "Viridis"),
        [Material("clay", "#102030", ())],
    )
    assert_array_equal(maps.pictures[2].rgba, colourise(scores[::step, ::step], 0, 2))
    assert maps.pictures[0].rgba.shape == maps.pictures[2].rgba.shape


def test_a_searchs_model_is_restored_only_from_its_own_file(tmp_path, monkeypatch):
    kind = SimpleNamespace(restore_model=dict, settings=lambda recipe, spectra: (recipe, spectra))
    monkeypatch.setattr(search_files, "SEARCH_KINDS", {"odd": kind})
    entries = {"odd": {"model_digest": digest_of_named_arrays(ARRAYS), "notes": ["Assumed."]}}
    result, path = tiny_result(), tmp_path / "odd_model.npz"
    np.savez(path, **ARRAYS)
    search = read_searches(tmp_path, entries, result)["odd"]
    assert (search.kind, search.notes) == (kind, ("Assumed.",))
    assert search.settings == (result.recipe, result.material_spectra)
    assert_array_equal(search.model["mean"], ARRAYS["mean"])
    for damage in (
        lambda: np.savez(path, mean=[0.5, 0.5]),
        lambda: path.write_text(""),
        path.unlink,
    ):
        damage()
        with pytest.raises(HsuError, match=r"odd_model\.npz is missing, damaged or of another"):
            read_searches(tmp_path, entries, result)


def test_places_are_points_for_a_gis_if_there_are_any_and_the_cube_has_a_place(tmp_path):
    table, path = Table([{"x": 3.0, "y": 4.0}]), tmp_path / "p.GeoJSON"
    write_findings_table(path, table, tiny_cube(georeference=Georeference(PLACE.transform)))
    (feature,) = json.loads(path.read_text())["features"]
    assert feature["geometry"] == {"type": "Point", "coordinates": [3, 4]}
    for places, cube in ((Table([]), tiny_cube()), (table, tiny_cube(georeference=None))):
        with pytest.raises(HsuError, match=r"no places with a map position for p\.GeoJSON"):
            write_findings_table(path, places, cube)
