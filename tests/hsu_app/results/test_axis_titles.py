import pytest

from hsu_app import Recipe, open_cube, unmix
from hsu_app.results.figures.plots import value_title


@pytest.mark.parametrize(("factor", "title"), [(1, "Reflectance"), (None, "Pixel value")])
def test_values_are_called_reflectance_if_the_header_says_so(scene, tmp_path, factor, title):
    path = scene.write(tmp_path / "scene.img", reflectance_scale_factor=factor)
    assert value_title(unmix(open_cube(path), Recipe(rank=3, method="spa"))) == title
