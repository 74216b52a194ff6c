import numpy as np
import pytest
import shapely

from hsu_app import HsuError, Recipe, adjusted_cover, open_cube, unmix
from hsu_app.core.progress import finish
from hsu_app.pipeline.classes.labelled_places import examples_under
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
    assert unmix(cube, Recipe(classes=path)).names == NAMES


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
