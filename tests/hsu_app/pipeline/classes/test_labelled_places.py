from dataclasses import replace

import numpy as np
import pytest
import shapely

from hsu_app import HsuError, Recipe, adjusted_cover, open_cube, unmix
from hsu_app.core.progress import finish
from hsu_app.pipeline.classes.labelled_places import (
    example_pixel,
    examples_under,
    picked_counts,
    read_example,
)
from tests.hsu_app.pipeline.small_results import W, library_of
from tests.places import NAMES, centre, write_rows, write_vectors


@pytest.fixture
def cube(scene, tmp_path):
    return open_cube(scene.write(tmp_path / "cube.img"))


def test_classes_from_points_on_the_cube(scene, cube, tmp_path):
    rows = [
        {"row": i, "column": j, "class": name}
        for k, name in enumerate(NAMES)
        for i, j in np.argwhere(scene.fractions[..., k] > 0.98)[::8].tolist()
    ]
    path = write_rows(tmp_path / "points.csv", [*rows, {"row": 99, "column": 0, "class": "sea"}])
    result = unmix(cube, Recipe(classes=path))
    assert result.names == NAMES
    assert np.abs(result.abundances - scene.fractions).mean() < 0.03
    assert f"1 of the {len(rows) + 1} examples" in " ".join(result.warnings)
    assert f"{len(rows)} of the plots are also examples" in repr(adjusted_cover(result, path))


@pytest.mark.parametrize("title", ["name", "ground"])
def test_places_with_a_column_called_name(scene, cube, tmp_path, title):
    rows = [
        {"row": i, "column": j, "name": f"site {(i + j) % 5}", title: name}
        for k, name in enumerate(NAMES)
        for i, j in np.argwhere(scene.fractions[..., k] > 0.98)[::8].tolist()
    ]
    path = write_rows(tmp_path / "points.csv", rows)
    assert unmix(cube, Recipe(classes=path, class_method="mesma")).names == NAMES


def test_a_polygon_gives_pixels_from_all_over_it(scene, cube, tmp_path):
    shapes = [shapely.box(2, 3, 12, 20), centre(25, 30), shapely.box(20, 0, 22, 1)]
    rows = [{"kind": kind} for kind in "abc"]
    examples = finish(
        examples_under(write_vectors(tmp_path / "p.gpkg", shapes, rows, 4326), cube, [])
    )
    pixels = {kind: [] for kind in "abc"}
    for example in examples:
        pixel = tuple(int(word) for word in example.name[6:].split(","))
        assert example.values == tuple(scene.values[pixel].tolist())
        pixels[example.attributes["kind"]].append(pixel)
    assert (pixels["b"], pixels["c"]) == ([(25, 30)], [(0, 20), (0, 21)])
    assert len(pixels["a"]) == 24
    assert [*np.min(pixels["a"], axis=0), *np.max(pixels["a"], axis=0)] == [3, 2, 19, 11]


def test_places_that_miss_the_cube_are_refused(cube, tmp_path):
    path = write_vectors(tmp_path / "p.shp", [centre(99, 99)], [{"class": "a"}])
    with pytest.raises(HsuError, match="Check its CRS"):
        unmix(cube, Recipe(classes=path))


def test_places_without_attributes_are_refused(cube, tmp_path):
    path = write_rows(tmp_path / "p.csv", [{"row": 1, "column": 2, "fid": 7}])
    with pytest.raises(HsuError, match=r"p\.csv has no attributes\. Add a column"):
        finish(examples_under(path, cube, []))


def test_examples_come_in_the_files_order_with_its_attributes(cube, tmp_path):
    rows = [{"row": 9, "column": 2, "class": "a"}, {"row": 4, "column": 7, "class": "b"}]
    notes = []
    examples = finish(examples_under(write_rows(tmp_path / "p.csv", rows), cube, notes))
    assert [each.name for each in examples] == ["Pixel 9, 2", "Pixel 4, 7"]
    assert [each.attributes for each in examples] == [{"class": "a"}, {"class": "b"}]
    assert not any("left out" in note for note in notes)


def test_a_polygon_gives_the_middles_of_24_equal_stretches(cube, tmp_path):
    # It has 72 pixels, so those are the second of every three.
    path = write_vectors(tmp_path / "p.geojson", [shapely.box(5, 3, 17, 9)], [{"class": "a"}])
    pixels = [example_pixel(each.name) for each in finish(examples_under(path, cube, []))]
    assert pixels == [(row, column) for row in range(3, 9) for column in (6, 9, 12, 15)]


def test_an_example_leaves_out_gaps_and_bad_bands_and_needs_data(scene, tmp_path):
    values = scene.values.copy()
    values[2, 3, 5] = np.nan
    values[2, 4, 1:] = 0.3  # only the bad band differs
    cube = open_cube(scene.write(tmp_path / "x.img", values, bbl=[0] + [1] * 47))
    example = read_example(cube, 2, 3)
    assert example.values == tuple(np.delete(values[2, 3], [0, 5]).tolist())
    assert example.wavelengths == tuple(np.delete(scene.wavelengths, [0, 5]))
    assert read_example(cube, 2, 4) is None


def test_picked_pixels_count_once_and_only_in_a_class_that_has_nothing_else():
    titles = ("Pixel 1, 2", "Pixel 2, 1", "Pixel 1, 2", "Pixel 5, 5", "Pixel 5, 5 copy", "lawn")
    library = replace(library_of(np.c_[W, W], classes=(0, 0, 0, 1, 1, 2)), titles=titles)
    assert picked_counts(library) == {"grass": 2}
