import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from hsu_app import Cube, HsuError, Recipe, unmix
from hsu_app.catalogue.demo import make_demo
from hsu_app.core.materials import Tag
from hsu_app.core.methods import METHODS
from hsu_app.pipeline.assess.doubts import find_doubts
from hsu_app.pipeline.prepare import survey
from tests.support import make_scene, match, smooth_spectra

VARIANTS = [
    *({"method": name} for name in METHODS),
    {"method": "minvol", "simplex": "h"},
    {"method": "maxvol", "algorithm": "admm-bregman"},
    {"method": "maxvol", "algorithm": "admm-adgrad"},
    {"method": "minvol-completion", "variant": "frobenius", "self_tune": True},
    {"refine": False},
    {"lam": "auto"},
    {"fully_constrained": True},
]


@pytest.mark.parametrize("settings", VARIANTS, ids=str)
@pytest.mark.parametrize("missing", [0.0, 0.15])
def test_every_method_finds_the_materials_even_with_gaps(scene, settings, missing):
    values = np.where(
        np.random.default_rng(0).random(scene.values.shape) < missing, np.nan, scene.values
    )
    result = unmix(scene.cube(values), Recipe(rank=3, **settings))
    order, worst = match(scene.W, result.endmembers)
    assert worst < (4 if settings.get("method") in ("nmf", "maxvol") else 2)
    assert np.abs(result.abundances[..., order] - scene.fractions).mean() < 0.03
    assert_allclose(result.abundances.sum(axis=2), 1, atol=1e-5)
    model = result.brightness[..., None] * result.abundances @ result.endmembers.T
    error = np.sqrt(np.nansum((values - model) ** 2) / np.nansum(values**2))
    assert result.relative_error == pytest.approx(error, rel=1e-3)


@pytest.mark.parametrize(
    "settings",
    [v for v in VARIANTS if METHODS[v.get("method", "maxvol")].parameter("lam") and "lam" not in v],
    ids=str,
)
@pytest.mark.parametrize(("lam", "delta"), [(1e-4, 10), (100, 1e-3)])
def test_no_slider_position_fails(settings, lam, delta):
    cube = make_scene(12, 14, 20).cube()
    result = unmix(cube, Recipe(rank=5, lam=lam, delta=delta, **settings))
    assert_allclose(result.abundances.sum(axis=2), 1, atol=1e-5)


@pytest.mark.parametrize(
    ("method", "factor"),
    [
        ("normalized-maxvol", 1e4),
        ("normalized-maxvol", 1e-7),
        ("minvol", 1e-7),
        ("maxvol", 1e4),
        ("randspa", 1e-7),
    ],
)
def test_units_do_not_matter(scene, method, factor):
    plain, scaled = (
        unmix(scene.cube(scene.values * f), Recipe(rank=3, method=method)) for f in (1, factor)
    )
    assert_allclose(scaled.abundances, plain.abundances, atol=1e-3)
    assert_allclose(scaled.endmembers / factor, plain.endmembers, atol=1e-3)


@pytest.mark.parametrize("method", ["normalized-maxvol", "maxvol"])
def test_the_number_of_pixels_does_not_change_what_lambda_means(scene, method):
    recipe = Recipe(rank=3, method=method, lam=3, delta=1)
    once, tiled = (unmix(scene.cube(np.tile(scene.values, (n, 1, 1))), recipe) for n in (1, 5))
    assert match(once.W, tiled.W)[1] < 0.05


def test_one_seed_gives_one_result(scene):
    first, second = (unmix(scene.cube(), Recipe(rank=4, seed=7)) for _ in range(2))
    assert_array_equal(first.W, second.W)


def test_the_demo_comes_out_as_it_was_made():
    demo = make_demo()
    result = unmix(demo.cube)
    order, worst = match(demo.endmembers[result.band_indices], result.endmembers)
    assert (result.rank, result.warnings) == (5, ())
    assert worst < 2
    assert np.abs(result.abundances[..., order] - demo.abundances).mean() < 0.015


@pytest.mark.parametrize("method", ["spa", "randspa"])
def test_streamed_picking_sees_every_pixel(monkeypatch, method):
    cube, recipe = make_scene(150, 100, 24).cube(), Recipe(rank=4, method=method)
    in_memory = unmix(cube, recipe)
    monkeypatch.setattr(survey, "POOL_PIXELS", 1000)
    assert_array_equal(unmix(cube, recipe).W, in_memory.W)


@pytest.mark.parametrize(
    ("values", "settings", "message"),
    [
        (np.full((4, 4, 9), -0.005), {}, "nothing but fill"),
        (np.full((4, 4, 9), np.nan), {}, "nothing but fill"),
        (np.ones((4, 4, 1)) * np.arange(9), {}, "Nothing varies"),
        (np.random.default_rng(0).random((4, 4, 1)), {}, "single band"),
        (None, {"rank": 49}, "only 48 usable bands"),
        (np.random.default_rng(0).random((2, 2, 9)), {"rank": 5}, "only 4 usable pixels"),
        (np.random.default_rng(0).random((9, 9, 70)), {"rank": 60}, "at most 50"),
        (None, {"exclude_bands": [(1, 48)]}, "Exclude fewer"),
        (None, {"exclude_bands": [(1340, 1460)]}, "`exclude_wavelengths`"),
        (None, {"exclude_wavelengths": [(1340, 1460)]}, "no wavelengths"),
        (None, {"region": [(90, 90), (99, 90), (99, 99)]}, "no pixel"),
    ],
)
def test_what_cannot_be_unmixed_is_explained(scene, values, settings, message):
    with pytest.raises(HsuError, match=message):
        unmix(Cube.from_array(scene.values if values is None else values), Recipe(**settings))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("shape", "rank"),
    [
        ((1, 2, 2), "auto"),
        ((1, 2, 2), 2),
        ((1, 5, 3), 1),
        ((3, 1, 40), "auto"),
        ((3, 1, 40), 2),
        ((6, 6, 2), "auto"),
    ],
)
def test_tiny_and_negative_cubes_still_give_fractions(shape, method, rank):
    values = np.random.default_rng(1).normal(0.1, 1, shape)
    result = unmix(Cube.from_array(values), Recipe(method=method, rank=rank))
    assert_allclose(result.abundances.sum(axis=2), 1, atol=1e-5)
    assert np.isfinite(result.endmembers).all()


def test_bssmf_keeps_the_users_bounds(scene):
    W = unmix(scene.cube(), Recipe(method="bssmf", rank=3, lower=0.1, upper=0.6)).endmembers
    assert (W.min(), W.max()) == pytest.approx((0.1, 0.6))


def test_doubtful_materials_are_flagged(scene):
    W = np.column_stack([scene.W, 2 * scene.W[:, 0] + 1e-3])
    tags = [Tag(name, "#000000") for name in "abcd"]
    found = find_doubts(
        W, tags, np.array([1, 0, 1, 1]), np.array([0.1, 0.1, 9, np.nan]), None, True
    )
    assert [(d.name, d.flag) for d in found] == [
        ("b", "collapsed"),
        ("c", "unstable"),
        ("d", "duplicate"),
    ]
    assert unmix(scene.cube(), Recipe(rank=3)).doubts == ()
    assert unmix(scene.cube(), Recipe(rank=8, lam=0.001)).doubts


def test_a_rare_target_beats_a_variety_that_explains_more_of_the_scene():
    varied, rng = make_scene(200, 100, 32), np.random.default_rng(0)
    tilt = rng.uniform(-0.08, 0.08, (200, 100, 1)) * np.linspace(-1, 1, 32)
    values = varied.values * (1 + varied.fractions[..., :1] * tilt)
    values[50:54, 50:55] = rare = smooth_spectra(np.random.default_rng(99), 32, 1).T
    assert match(np.hstack([varied.W, rare.T]), unmix(varied.cube(values), Recipe(rank=4)).W)[1] < 2
