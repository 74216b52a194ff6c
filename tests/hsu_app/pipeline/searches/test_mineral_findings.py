from dataclasses import dataclass, replace
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from hsu_app import Cube
from hsu_app.core.ground_area import GroundAreas
from hsu_app.core.materials import PALETTE, Tag
from hsu_app.core.progress import finish
from hsu_app.pipeline.minerals.model import STRENGTH_NOTE, GroupMaps
from hsu_app.pipeline.prepare.area import Area
from hsu_app.pipeline.searches import minerals
from hsu_app.pipeline.searches.minerals import MINERALS

NAN = np.nan
CLAYS = SimpleNamespace(
    key="2um", title="clays near 2.2 µm", minerals=("Talc", "Jarosite", "Kaolinite", "Opal")
)
OXIDES = SimpleNamespace(key="1um", title="oxides near 1 µm", minerals=("Hematite", "Jarosite"))
# Common minerals have their fixed places in the palette.
KAOLINITE = Tag("Kaolinite", PALETTE[0])
JAROSITE = Tag("Jarosite", PALETTE[9])


@dataclass
class GivenMaps:
    """A model for a cube whose bands are each group's strengths, and then its fit."""

    groups: tuple

    def map(self, block):
        ends = np.cumsum([len(group.minerals) + 1 for group in self.groups])
        parts = np.split(block, ends[:-1], axis=2)
        return [GroupMaps(part[..., :-1], part[..., -1], None) for part in parts]


def findings_of(values, groups=(CLAYS,), area=None):
    cube = Cube.from_array(np.array(values, "f4"))
    return finish(MINERALS.search(GivenMaps(groups), cube, area))


# Talc, jarosite, kaolinite, opal, fit; hematite, jarosite, fit.
VALUES = np.array(
    [
        [
            [0.05, 0, 0.2, 0, 0.9, 0, 0, 0],
            [0, 0.02, 0.1, 0, 0.6, 0, 0.3, 0.8],
            [0, 0, 0, 0, 0, 0, 0, 0],
        ],
        [
            [0, 0.08, 0, 0, 0.7, 0, 0.1, 1],
            [NAN, NAN, NAN, NAN, NAN, 0, 0, 0],
            [NAN] * 8,
        ],
    ],
    "f4",
)


@pytest.fixture
def found(monkeypatch):
    """Line by line, on ground whose pixels differ in area."""
    areas = GroundAreas(np.arange(2), np.arange(3), np.array([[2.0, 3, 5], [7, 11, 13]]))
    monkeypatch.setattr(minerals, "ground_areas", lambda cube: areas)
    monkeypatch.setattr(Cube, "blocks", lambda cube: [(0, 1), (1, 2)])
    return findings_of(VALUES, (CLAYS, OXIDES))


def test_the_table_sums_each_mineral_where_it_is_dominant(found):
    table = found.table(0.5)
    assert table.columns == [
        *("mineral", "group", "class", "colour", "pixels", "share_of_scene", "area_m2"),
        *("mean_strength", "mean_fit", "pixels_as_second"),
    ]
    talc = table.rows[2]["colour"]
    assert talc not in PALETTE
    assert [list(row.values()) for row in table.rows] == [
        pytest.approx(["Kaolinite", "2um", 3, KAOLINITE.colour, 2, 2 / 4, 5, 0.15, 0.75, 0]),
        pytest.approx(["Jarosite", "2um", 2, JAROSITE.colour, 1, 1 / 4, 7, 0.08, 0.7, 1]),
        pytest.approx(["Talc", "2um", 1, talc, 0, 0, 0, None, None, 1]),
        pytest.approx(["Jarosite (1 µm)", "1um", 2, JAROSITE.colour, 2, 2 / 5, 10, 0.2, 0.9, 0]),
    ]
    assert table.notes == (
        "75.0% of the scene shows clays near 2.2 µm: Kaolinite 50.0%, Jarosite 25.0%.",
        "40.0% of the scene shows oxides near 1 µm: Jarosite (1 µm) 40.0%.",
        STRENGTH_NOTE,
    )
    assert [found.share_as_second(each) for each in found.found] == [0, 0.25, 0.25, 0]


def test_the_rasters_have_the_strengths_the_fits_and_the_librarys_class_numbers(found):
    layers = found.store.read(0, 2)
    rasters = found.rasters()
    np.testing.assert_equal(
        {each.stem: (each.names, each.of(layers)) for each in rasters},
        {
            "minerals": (
                ["Kaolinite", "Jarosite", "Talc", "Jarosite (1 µm)"],
                np.moveaxis(VALUES[..., [2, 1, 0, 6]], 2, 0),
            ),
            "mineral_fit": (
                ["fit of clays near 2.2 µm", "fit of oxides near 1 µm"],
                np.moveaxis(VALUES[..., [4, 7]], 2, 0),
            ),
            "mineral_classes_2um": ([CLAYS.title], [[[3, 3, 0], [2, 0, 0]]]),
            "mineral_classes_1um": ([OXIDES.title], [[[0, 2, 0], [2, 0, 0]]]),
        },
    )
    assert rasters[3].legend == [Tag("Hematite", PALETTE[5]), JAROSITE]


def test_the_pictures_show_the_dominant_minerals_their_strengths_and_the_fits(found):
    iron_jarosite = replace(JAROSITE, name="Jarosite (1 µm)")
    # The strengths' scale ends at twice the largest mean.
    expected = [
        ("Minerals near 2.2 µm", [[0, 0, NAN], [1, NAN, NAN]], 1, [KAOLINITE, JAROSITE], None),
        ("Minerals near 1 µm", [[NAN, 0, NAN], [0, NAN, NAN]], 1, [iron_jarosite], None),
        ("Kaolinite", VALUES[..., 2], 0.4, (), KAOLINITE.colour),
        ("Jarosite", VALUES[..., 1], 0.4, (), JAROSITE.colour),
        ("Jarosite (1 µm)", VALUES[..., 6], 0.4, (), JAROSITE.colour),
        ("Fit near 2.2 µm", VALUES[..., 4], 1, (), None),
        ("Fit near 1 µm", VALUES[..., 7], 1, (), None),
    ]
    for view, (title, values, top, legend, colour) in zip(found.views(0.5), expected, strict=True):
        assert (view.title, view.legend, view.colour) == (title, legend, colour)
        assert view.limits == (0, top)
        assert_array_equal(view.of(found.store.read(0, 2)), values)


def test_a_pixel_is_described_by_its_minerals(found):
    assert found.describe_pixel(0, 0) == "Kaolinite depth 0.200, Talc depth 0.050"
    assert found.describe_pixel(1, 0) == "Jarosite depth 0.080, Jarosite (1 µm) depth 0.100"
    assert found.describe_pixel(1, 1) == "no mineral"
    assert found.describe_pixel(1, 2) == "no data"


def test_only_the_area_counts_and_without_a_map_there_are_no_square_metres():
    area = Area(3, np.array([[False, True, True], [False, True, True]]))
    row = findings_of(VALUES[..., :5], area=area).table(0.5).rows[0]
    assert (row["pixels"], row["share_of_scene"], row["area_m2"]) == (1, 0.5, None)
    assert (row["mean_strength"], row["mean_fit"]) == pytest.approx((0.1, 0.6))


def test_a_scene_without_minerals_still_has_its_rasters_and_pictures():
    found = findings_of([[[0] * 5, [NAN] * 5]])
    strengths, _ = found.rasters()
    assert strengths.names == ["no mineral"]
    assert_allclose(strengths.of(found.store.read(0, 1)), [[[0, NAN]]])
    assert [[tag.name for tag in view.legend] for view in found.views(0.5)] == [["none"], []]
    assert found.table(0.5).notes[0] == "No pixel shows clays near 2.2 µm."


def scattered(counts, pixels):
    """A line of so many pixels, on which the minerals A, B, … have these counts."""
    names = tuple("ABCDEFG"[: len(counts)])
    values = np.zeros((1, pixels, len(counts) + 1))
    values[0, np.arange(sum(counts)), np.repeat(np.arange(len(counts)), counts)] = 0.123
    return findings_of(values, [SimpleNamespace(key="2um", title=CLAYS.title, minerals=names)])


@pytest.mark.parametrize(
    ("counts", "pixels", "pictured", "words"),
    [
        ([1], 1000, "A", "0.1% of the scene shows clays near 2.2 µm: A 0.1%."),
        ([1, 1], 1001, "", "are on only 2 pixels, which may be noise."),
        ([1, 30, 1], 1001, "B", "B 3.0%. Under 0.1% goes to each of 2 more, which may be noise."),
        ([2, 3, 4, 1, 5, 6, 7], 100, "GFECBA", "A 2.0%, D 1.0%."),
    ],
)
def test_a_mineral_is_named_from_a_thousandth_of_the_scene_and_six_are_pictured(
    counts, pixels, pictured, words
):
    found = scattered(counts, pixels)
    assert found.table(0.5).notes[0].endswith(words)
    views = found.views(0.5)[1:-1]
    assert [(view.title, view.limits) for view in views] == [(name, (0, 0.2)) for name in pictured]
