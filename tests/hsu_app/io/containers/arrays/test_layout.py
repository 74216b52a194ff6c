"""Which way round an array is an image."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from PIL import Image
from threadpoolctl import threadpool_limits

from hsu_app import HsuError
from hsu_app.core.errors import AmbiguousFile
from hsu_app.io.containers.arrays import evidence, layout
from hsu_app.io.containers.arrays.layout import COLUMNS, ROWS
from hsu_app.io.containers.arrays.pictures_and_npy import mapped, read_picture


@pytest.mark.parametrize("shape", [(5, 7, 9), (16, 14, 20), (26, 30, 25)])
@threadpool_limits.wrap(1)
def test_the_evidence_equals_its_definition(shape):
    rng = np.random.default_rng(0)
    values = rng.random(shape) + 2 * rng.random(shape[2])
    count = min(*shape, 24)
    expected = []
    for axis in range(3):
        slices = np.moveaxis(values, axis, 0).reshape(shape[axis], -1)
        agreement = np.median([abs(d.mean()) / abs(d).mean() for d in np.diff(slices, axis=0)])
        chance = 3 / slices.shape[1] ** 0.5
        picked = slices[np.linspace(0, len(slices) - 1, count).round().astype(int)]
        sigma = np.linalg.svd(picked, compute_uv=False)
        unspanned = np.linalg.norm(sigma[min(6, count // 2) :]) / np.linalg.norm(sigma)
        expected.append(max(agreement, chance) / unspanned)
    assert_allclose(evidence.spectral_evidence(values), expected, rtol=1e-8)


def test_fill_is_no_evidence():
    values = np.random.default_rng(0).random((4, 5, 6))
    found = []
    for fill in (np.nan, -9999, -32768, -1e17, np.inf):
        values[1, 2] = fill
        found.append(evidence.spectral_evidence(values).tolist())
    assert found == [found[0]] * 5
    for blank in (values[:1], np.full((2, 2, 2), np.nan)):
        assert evidence.spectral_evidence(blank).tolist() == [1, 1, 1]


def test_roughness_is_the_mean_step_between_pixels_a_run_apart():
    probe = np.array([[1, 5, 2, 0], [0, 0, 4, 2.0]])
    assert [evidence.roughness(probe, run) for run in (2, 3, 4)] == [3, 1.5, np.inf]


@pytest.mark.parametrize(
    ("count", "length", "step", "expected"),
    [
        (3, 5000, 0.3, True),  # a sine's curvature is 2 − 2 cos(step): 0.089
        (3, 5000, 0.33, False),  # 0.108
        (3, 5001, 0.3, False),
        (2, 500, 0.3, False),
    ],
)
def test_a_list_of_spectra_is_far_smoother_along_its_long_axis(count, length, step, expected):
    X = np.sin(step * np.arange(length)) + np.array([[0], [5], [1]])[:count]
    assert evidence.is_list_of_long_spectra(X) is expected


def test_a_matrix_that_is_smooth_both_ways_is_no_list():
    X = np.sin(0.2 * np.arange(300)) + np.sin(0.3 * np.arange(100))[:, None]
    assert not evidence.is_list_of_long_spectra(X)


def test_an_array_is_judged_by_its_middle():
    assert layout.middle_of((5, 128, 200)) == (slice(0, 5), slice(0, 128), slice(36, 164))


@pytest.fixture
def axis_of(monkeypatch):
    """Runs `band_axis` as if the values gave this evidence."""
    monkeypatch.setattr(layout, "spectral_evidence", np.array)

    def run(shape, strengths=None, size=None, counts=(), **options):
        warnings = []
        axis = layout.band_axis("x", shape, lambda: strengths, size, counts, warnings, **options)
        return axis, " ".join(warnings)

    return run


@pytest.mark.parametrize(
    ("shape", "given", "axis", "cause"),
    [
        ((4, 5, 6), {"size": (5, 6)}, 0, ""),
        ((4, 5, 6), {"size": (4, 6), "counts": [4]}, 1, ""),
        ((5, 5, 5), {"size": (5, 5)}, 2, ""),
        ((4, 5, 6), {"counts": [6]}, 2, ""),
        ((4, 5, 6), {"counts": [4]}, 0, "come first, as the wavelengths suggest"),
        ((4, 5, 6), {"counts": [5]}, 1, "be the middle axis"),
        ((4, 5, 6), {"strengths": [2, 1, 3]}, 2, "to come last: 6 bands of 4x5 pixels"),
        ((4, 5, 6), {"strengths": [2, 1, 3], "is_customary": True}, 2, ""),
        ((4, 5, 6), {"strengths": [2, 1, 2.9], "is_customary": True}, 2, "nor do its values"),
        ((4, 5, 6), {"strengths": [6, 1, 2], "is_customary": True}, 0, "4 bands of 5x6 pixels"),
        ((4, 5, 6), {"strengths": [5.9, 1, 2]}, 2, "assumed to come last"),
        ((5, 5, 5), {"strengths": [1, 1, 1]}, 2, "assumed to come last"),
        ((4, 5, 6), {"strengths": [3, 1, 9], "counts": [4, 5]}, 0, "By its values"),
        ((1, 2, 10_001), {}, 1, "2 bands of 1x10001"),
        ((10_000, 1, 1), {}, 0, "10000 bands"),
        ((1, 1, 1), {"is_customary": True}, 2, ""),
    ],
)
def test_the_size_decides_the_bands_or_the_wavelengths_or_the_values(
    axis_of, shape, given, axis, cause
):
    found, warning = axis_of(shape, **given)
    assert (found, bool(warning)) == (axis, bool(cause))
    assert cause in warning


@pytest.mark.parametrize(
    ("shape", "strengths", "offered"),
    [
        ((4, 6, 6), [2, 1, 1], {(6, 6): 4, (4, 6): 6}),
        ((4, 5, 6), [5, 6, 2], {(4, 6): 5, (5, 6): 4, (4, 5): 6}),
    ],
)
def test_a_doubtful_axis_is_asked_for_likeliest_first(axis_of, shape, strengths, offered):
    with pytest.raises(AmbiguousFile) as asked:
        axis_of(shape, strengths)
    assert [each.options for each in asked.value.readings] == [{"shape": s} for s in offered]
    assert " or ".join(f"--shape {a}x{b}" for a, b in offered) in asked.value.message


def test_a_size_that_the_array_does_not_have_is_refused(axis_of):
    with pytest.raises(HsuError, match="x is 4x5x6, which holds no image of 6x5"):
        axis_of((4, 5, 6), size=(6, 5))
    with pytest.raises(HsuError, match="x is 4x6, which holds no image of 2x5"):
        layout.bands_by_pixels("x", np.ones((4, 6)), (2, 5), [])


@pytest.mark.parametrize(
    ("size", "counts", "bands"),
    [((2, 3), [6], 12), ((3, 4), [], 6), (None, [12], 12), (None, [6, 12], 6), (None, [], 6)],
)
def test_the_bands_of_a_matrix_either_way_round(size, counts, bands):
    for values in (np.ones((6, 12)), np.ones((12, 6))):
        assert len(layout.bands_by_pixels("x", values, size, counts)) == bands


@pytest.mark.parametrize("order", [ROWS, COLUMNS])
def test_a_matrix_becomes_the_image_that_it_was_made_from(scene, order):
    stored = scene.values if order == ROWS else scene.values.swapaxes(0, 1)
    matrix = stored.reshape(-1, 48)
    for given, usual in ((order, COLUMNS), (None, ROWS), (None, COLUMNS)):
        warnings = []
        image = layout.matrix_as_image("x", matrix, (30, 40), given, usual, [], warnings)
        assert_array_equal(image, scene.values)
        assert len(warnings) == (given is None and usual != order)
    with pytest.raises(AmbiguousFile, match=r"1200 spectra.*30x40 looks likeliest") as asked:
        layout.matrix_as_image("x", matrix, None, order, ROWS, [], [])
    first, *others, as_list = (each.options for each in asked.value.readings)
    assert (first, len(others)) == ({"shape": (30, 40), "pixel_order": order}, 4)
    assert as_list == {"shape": (1200, 1), "pixel_order": order}


@pytest.mark.parametrize(
    ("size", "ratio", "cause"),
    [
        ((16, 25), 0.79, f"read {ROWS}"),
        ((16, 25), 0.81, "asks"),
        ((16, 25), 0.92, "asks"),
        ((16, 25), 0.94, f"assumed to be {COLUMNS}"),
        ((16, 25), 1.24, "assumed"),
        ((16, 25), 1.26, ""),
        ((19, 21), 0.63, f"read {ROWS}"),  # under 400 pixels, it takes 0.8²
        ((19, 21), 0.65, "assumed"),
        ((1, 400), 0.1, ""),
    ],
)
def test_how_much_smoother_the_unusual_pixel_order_must_be(monkeypatch, size, ratio, cause):
    monkeypatch.setattr(layout, "roughness", lambda _, run: 2 if run == size[0] else 2 * ratio)
    warnings = []
    try:
        layout.as_image("x", np.ones((2, size[0] * size[1])), size, None, COLUMNS, warnings)
    except AmbiguousFile as asked:
        assert [each.options["pixel_order"] for each in asked.readings] == [COLUMNS, ROWS]  # noqa: PT017
        warnings.append("asks")
    assert len(warnings) == bool(cause)
    assert cause in " ".join(warnings)


def test_a_square_is_assumed_unless_another_size_is_clearly_smoother(monkeypatch):
    def read(side, ratio):
        monkeypatch.setattr(layout, "roughness", lambda _, run: 2 if run == side else 2 * ratio)
        warnings = []
        image = layout.as_image("x", np.ones((2, side**2)), None, ROWS, ROWS, warnings)
        assert f"{side}x{side} was assumed" in warnings[0]
        return image.shape

    assert (read(20, 0.8), read(18, 0.1)) == ((20, 20, 2), (18, 18, 2))
    with pytest.raises(AmbiguousFile):
        read(20, 0.79)


@pytest.mark.parametrize(("pixels", "lines"), [(262, {262}), (254, {2, 127, 254}), (7, {7})])
def test_no_image_over_64_times_as_long_as_wide_is_offered(pixels, lines):
    with pytest.raises(AmbiguousFile, match=f"{pixels}x1 takes them as a list") as asked:
        layout.as_image("x", np.ones((2, pixels)), None, None, ROWS, [])
    assert {each.options["shape"][0] for each in asked.value.readings} == lines


def test_long_smooth_spectra_are_a_list_unless_the_file_says_otherwise():
    X = np.sin(np.arange(144) / 20) + np.array([[0], [5], [1]])
    warnings = []
    assert_array_equal(layout.matrix_as_image("x", X.T, None, None, ROWS, [], warnings), X[:, None])
    assert "a list of 3 spectra of 144 bands" in warnings[0]
    for size, counts in (((12, 12), []), (None, [3])):
        assert layout.matrix_as_image("x", X, size, None, ROWS, counts, []).shape == (12, 12, 3)


def test_grey_pictures_have_one_layer_and_others_four(tmp_path):
    for mode, name, depth in (("1", "x.bmp", ()), ("L", "x.png", ()), ("P", "x.png", (4,))):
        Image.new(mode, (3, 2)).save(tmp_path / name)
        assert read_picture(tmp_path / name).shape == (2, 3, *depth)
    Image.new("I;16", (1, 1), 999).save(tmp_path / "x.png")
    assert read_picture(tmp_path / "x.png").tolist() == [[999]]
    Image.new("L", (3, 2)).save(tmp_path / "x.png", "GIF")
    with pytest.raises(HsuError, match=r"x.png is not a readable picture"):
        read_picture(tmp_path / "x.png")


def test_a_npy_file_must_hold_real_numbers_in_two_or_three_axes(tmp_path):
    path = tmp_path / "x.npy"
    for values in (np.ones(3), np.ones((1, 1, 1, 1)), np.ones((2, 0)), np.ones((2, 2), complex)):
        np.save(path, values)
        with pytest.raises(HsuError, match=f"holds {values.dtype} of shape"):
            mapped(path)
    np.save(path, np.array([[None]]))
    with pytest.raises(HsuError, match="holds Python objects"):
        mapped(path)
    np.save(path, np.eye(2, dtype=bool))
    assert not mapped(path).flags.writeable
