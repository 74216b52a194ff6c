from dataclasses import replace

import numpy as np
import pytest

from hsu_app import Cube, Recipe, unmix
from hsu_app.core.progress import finish
from hsu_app.io.cubes.opening import open_cube
from hsu_app.workbench import canvas as canvases
from hsu_app.workbench.canvas import Plane, make_canvas, rmse_of
from hsu_app.workbench.preview import read_preview
from tests.places import known

# Columns 6 to 23 of rows 3 to 17.
REGION = ((6, 3), (24, 3), (24, 18), (6, 18))
INSIDE = np.zeros((30, 40), bool)
INSIDE[3:18, 6:24] = True


def canvas_of(cube, recipe, most_pixels=10_000):
    return finish(make_canvas(finish(read_preview(cube, most_pixels)), recipe))


def layers(result):
    return np.moveaxis(result.abundances, 2, 0)


def test_a_spectrum_lies_at_its_other_components_over_its_depth():
    plane = Plane(np.eye(4)[:, :3], np.zeros((2, 0)))
    spectra = np.array([[2, 3, -5, 9], [8, 12, -20, 36], [0, 3, 4, 0], [0, 0, 0, 0]]).T
    # The third is at right angles to the scene, so its depth is 5 % of its norm of 5.
    np.testing.assert_allclose(plane.place(spectra), [[1.5, 1.5, 12, 0], [-2.5, -2.5, 16, 0]])


def test_the_scenes_pixels_lie_where_their_spectra_are_placed(canvas, scene):
    placed = canvas.plane.place(scene.values.reshape(-1, 48).T)
    distances = np.abs(canvas.plane.pixels[:, :50, None] - placed[:, None]).max(axis=0)
    assert distances.min(axis=1).max() < 1e-5
    # The plane's first axis is the mean's direction, so the scene surrounds the centre.
    assert (placed.min(axis=1) < 0).all()
    assert (placed.max(axis=1) > 0).all()


def test_an_intimate_mixture_is_placed_by_its_albedo(scene):
    plane = canvas_of(scene.cube(), Recipe(mixing="intimate")).plane
    np.testing.assert_allclose(plane.place(scene.W), plane.project(plane.hapke.albedo(scene.W)))
    assert not np.allclose(plane.place(scene.W), plane.project(scene.W), atol=0.01)


def test_two_bands_lie_on_a_line(scene):
    plane = canvas_of(Cube.from_array(scene.values[..., [5, 30]]), Recipe()).plane
    assert plane.axes.shape == (2, 3)
    assert plane.pixels.any(axis=1).tolist() == [True, False]


def test_a_final_frame_has_the_results_own_maps(frame):
    result = frame.result
    np.testing.assert_allclose(frame.fractions, layers(result), atol=1e-5)
    np.testing.assert_allclose(rmse_of(frame.maps), result.rmse, atol=1e-5)
    np.testing.assert_allclose(frame.cover, result.abundances.mean(axis=(0, 1)), rtol=1e-4)
    assert (frame.stride, frame.inside, frame.areas) == (1, None, None)
    assert (frame.assessment, frame.warnings) == (result.assessment, list(result.warnings))
    assert frame.least_errors[2] < 0.01 < frame.least_errors[1]


def test_pixels_that_no_model_fits_are_warned_of(frame):
    rejected = replace(frame, maps=replace(frame.maps, rejected_pixels=300))
    assert rejected.warnings[-1].startswith("20.0%")  # 300 beside the 1200 that have fractions


@pytest.mark.parametrize("clip", [False, True])
def test_a_coarse_frame_keeps_to_its_area_and_scales_its_areas_up(scene, path, clip):
    cube, recipe = open_cube(path), Recipe(endmembers=known(scene), region=REGION, clip=clip)
    result = unmix(cube, recipe)
    frame = canvas_of(cube, recipe, 140).frame(result, final=True)
    expected = layers(result)[:, ::3, ::3]
    np.testing.assert_array_equal(frame.inside, INSIDE[::3, ::3])
    np.testing.assert_allclose(frame.fractions, expected, atol=1e-5)
    np.testing.assert_allclose(frame.cover, np.nanmean(expected, axis=(1, 2)), rtol=1e-4)
    # 140 pixels stand for 1200 of 4 m² each.
    areas = np.nansum(expected, axis=(1, 2)) * 4 * 1200 / 140
    np.testing.assert_allclose(frame.areas, areas, rtol=2e-3)
    rows, columns = np.array([2, 4]), np.array([5, 7, 25])
    others = frame.mapped(scene.values[rows][:, columns], rows, columns)
    np.testing.assert_allclose(others.fractions, layers(result)[:, rows][..., columns], atol=1e-5)


def test_an_earlier_result_keeps_its_own_area_and_bands(canvas, frame, scene, monkeypatch):
    recipe = Recipe(endmembers=known(scene), region=REGION, clip=True, exclude_bands=[(1, 9)])
    result = unmix(canvas.scene.cube, recipe)
    earlier = canvas.frame(result, final=True)
    np.testing.assert_array_equal(earlier.inside, INSIDE)
    np.testing.assert_allclose(earlier.fractions, layers(result), atol=1e-5)
    np.testing.assert_allclose(earlier.plane.axes, frame.plane.axes[9:])
    monkeypatch.setattr(canvases, "_MAX_ESTIMATE_FRACTIONS", 400)  # a ninth of 30 x 40 x 3
    estimate = canvas.frame(result, final=False)
    assert (estimate.stride, estimate.final) == (3, False)
    np.testing.assert_allclose(estimate.fractions, layers(result)[:, ::3, ::3], atol=1e-5)
    np.testing.assert_array_equal(canvas.frame(frame.result, True).fractions, frame.fractions)


def test_undeclared_fill_is_not_mapped(scene):
    values = scene.values.copy()
    values[:, :8] = -9999
    cube = scene.cube(values)
    canvas, result = canvas_of(cube, Recipe()), unmix(cube, Recipe(endmembers=known(scene)))
    assert np.isnan(result.rmse[:, :8]).all()
    np.testing.assert_allclose(canvas.frame(result, True).fractions, layers(result), atol=1e-5)
