import numpy as np
import pytest

from hsu_app import Cube, Recipe, unmix
from hsu_app.core.progress import finish
from hsu_app.workbench import zoom
from hsu_app.workbench.canvas import make_canvas
from hsu_app.workbench.painting import Look, Painting, ScenePicture
from hsu_app.workbench.preview import read_preview


@pytest.fixture(scope="module")
def frames():
    rng = np.random.default_rng(0)
    cube = Cube.from_array(rng.dirichlet([0.2] * 3, (301, 203)) @ rng.random((3, 12)))
    preview, recipe = finish(read_preview(cube)), Recipe(rank=3, method="spa")
    canvas, result = finish(make_canvas(preview, recipe)), unmix(cube, recipe)
    return preview, canvas.frame(result, final=False), canvas.frame(result, final=True)


def test_an_estimate_is_coarser_but_lies_where_the_result_does(frames):
    preview, estimate, final = frames
    rough, fine = (
        Painting(Look(), ScenePicture(preview, (0, 1, 2)), (frame,)).overall()[1].rgba
        for frame in (estimate, final)
    )
    assert (estimate.stride, final.stride, rough.shape) == (2, 1, fine.shape)
    np.testing.assert_array_equal(rough[::2, ::2], fine[::2, ::2])
    np.testing.assert_array_equal(rough[1::2, 1::2], fine[:-1:2, :-1:2])


def test_so_does_its_detail(frames):
    window = zoom.Window(10, 300, 3, 203, 1)
    rough, fine = (
        finish(zoom._map_window(window, (f,), None)).maps[0].fractions for f in frames[1:]
    )
    assert rough.shape == fine.shape
    np.testing.assert_allclose(rough[:, ::2, ::2], fine[:, ::2, ::2], atol=1e-5)
    np.testing.assert_array_equal(rough[:, 1::2, 1::2], rough[:, ::2, ::2])
