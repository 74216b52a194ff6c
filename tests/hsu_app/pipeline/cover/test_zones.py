import numpy as np
import pytest
import shapely
from rasterio import Affine

from hsu_app import HsuError, Recipe, cover_by_zone, open_cube, save, unmix
from hsu_app.core import cube as cubes
from hsu_app.pipeline.cover.zones import Zones
from tests import products
from tests.places import NAMES, centre, known, read_rows, write_vectors
from tests.support import read_report, write_tiff

ZONES = {
    "=field": shapely.box(2, 3, 12, 20),
    "ring": shapely.box(0, 0, 40, 30) - shapely.box(2, 3, 12, 20),
    "over the edge": shapely.box(30, 0, 50, 10),
    "elsewhere": shapely.box(60, 0, 70, 10),
    "tiny": shapely.box(5.1, 5.1, 5.35, 5.35),
}


def test_cover_and_area_in_each_zone(mapped, tmp_path, monkeypatch):
    monkeypatch.setattr(cubes, "_BLOCK_PIXELS", 160)
    rows = [{"name": name, "grass_cover": -1.5} for name in ZONES]
    result = mapped(zones=write_vectors(tmp_path / "z.gpkg", ZONES.values(), rows, 4326))
    table = cover_by_zone(result)
    field, ring, edge, elsewhere, tiny = table.rows
    maps = result.abundances.astype(float)
    for k, name in enumerate(NAMES):
        assert field[f"{name}_cover"] == pytest.approx(maps[3:20, 2:12, k].mean())
        both = field[f"{name}_area_m2"] + ring[f"{name}_area_m2"]
        assert both == pytest.approx(4 * maps[..., k].sum())
        assert edge[f"{name}_cover"] == pytest.approx(maps[:10, 30:, k].mean())
        assert tiny[f"{name}_area_m2"] == pytest.approx(maps[5, 5, k] / 4, rel=1e-3)
        assert elsewhere[f"{name}_cover"] is elsewhere[f"{name}_area_m2"] is None
    assert [row["mapped_share"] for row in table.rows] == [1, 1, 0.5, 0, 1]
    assert field["mapped_area_m2"] == 680
    assert [note[:18] for note in table.notes] == ["1 of the 5 zones i"] * 2
    written = read_rows(save(result, tmp_path / "out") / "zones.csv")[0]
    assert (written["name"], written["grass_cover 2"]) == ("'=field", "-1.5")
    assert float(written["grass_cover"]) == pytest.approx(field["grass_cover"])


def test_pixels_without_data_are_not_in_a_zones_cover(scene, tmp_path):
    values = scene.values.copy()
    values[:15] = np.nan
    result = unmix(
        open_cube(scene.write(tmp_path / "c.img", values)), Recipe(endmembers=known(scene))
    )
    zones = write_vectors(tmp_path / "z.shp", [shapely.box(0, 10, 40, 30)], [{"n": 1}])
    (row,) = cover_by_zone(result, zones).rows
    assert (row["mapped_share"], row["mapped_pixels"]) == (0.75, 600)
    assert row["soil_cover"] == pytest.approx(scene.fractions[15:, :, 1].mean(), abs=1e-3)


def test_an_outline_that_crosses_itself_keeps_both_loops(mapped, tmp_path):
    bow_tie = shapely.Polygon([(0, 0), (20, 10), (20, 0), (0, 10)])
    (row,) = cover_by_zone(mapped(), write_vectors(tmp_path / "z.geojson", [bow_tie], [{}])).rows
    assert row["mapped_pixels"] == 100


def write_box(path, *bounds):
    path.write_text(shapely.to_geojson(shapely.box(*bounds)))
    return path


@pytest.mark.parametrize("is_swath", [False, True])
def test_a_zone_around_all_has_the_scenes_areas_where_pixels_differ(scene, tmp_path, is_swath):
    degrees = {"crs": "EPSG:4326", "transform": Affine(0.5, 0, 0, 0, -0.5, 60)}
    path = (
        products.emit(tmp_path)
        if is_swath
        else write_tiff(tmp_path / "c.tif", scene.values, **degrees)
    )
    zones = write_box(tmp_path / "z.geojson", -1, 40, 30, 61)
    folder = save(unmix(open_cube(path), Recipe(rank=2, zones=zones)), tmp_path / "out")
    (row,) = read_rows(folder / "zones.csv")
    for material in read_report(folder)["materials"]:
        assert float(row[f"{material['name']}_area_m2"]) == pytest.approx(
            material["area_m2"], rel=1e-5
        )


@pytest.mark.parametrize(
    ("shape", "message"), [(centre(3, 3), "no polygon"), (ZONES["elsewhere"], "Check its CRS")]
)
def test_zones_that_are_refused(mapped, tmp_path, shape, message):
    with pytest.raises(HsuError, match=message):
        cover_by_zone(mapped(), write_vectors(tmp_path / "z.geojson", [shape], [{}]))


@pytest.fixture
def zoned(scene, tmp_path):
    """The table of some boxes, over a map in which a's fraction is a hundredth of the row."""
    cube = open_cube(scene.write(tmp_path / "cube.img"))

    def table(*boxes, names=("a", "b"), **attributes):
        shapes = [shapely.box(*box) for box in boxes]
        path = write_vectors(tmp_path / "z.geojson", shapes, [attributes] * len(boxes))
        zones = Zones(path, cube, names)
        first = np.indices((30, 40))[0] / 100
        for top in range(0, 30, 5):
            zones.add(top, np.array([first, 1 - first])[:, top : top + 5])
        return zones.table()

    return table


def test_a_zones_whole_row(zoned):
    table = zoned((2, 9, 5, 11), zone="north")
    expected = {
        "zone": 1,
        "zone 2": "north",
        "mapped_pixels": 6,
        "mapped_share": 1,
        "a_cover": 0.095,
        "b_cover": 0.905,
        "mapped_area_m2": 24,
        "a_area_m2": 2.28,
        "b_area_m2": 21.72,
    }
    assert table.rows == [pytest.approx(expected)]
    assert (list(table.rows[0]), table.notes) == (list(expected), ())


def test_a_material_called_mapped_does_not_replace_the_mapped_area(zoned):
    (row,) = zoned((2, 9, 5, 11), names=("mapped", "b")).rows
    assert (row["mapped_area_m2"], row["mapped_area_m2 2"]) == pytest.approx((24, 2.28))


def test_a_zone_is_partly_mapped_if_over_a_hundredth_of_it_is_not(zoned):
    table = zoned((-0.09, 0, 9.91, 5), (-0.11, 0, 9.89, 5), (50, 0, 60, 5), (70, 0, 80, 5))
    assert [row["mapped_share"] for row in table.rows] == [0.991, 0.989, 0, 0]
    empty, partial = table.notes
    assert empty.startswith("2 of the 4 zones in z.geojson hold no mapped pixel")
    assert partial.startswith("1 of the 4 zones in z.geojson are only partly mapped")
