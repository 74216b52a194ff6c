import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from hsu_app import Cube, HsuError, Recipe, unmix
from hsu_app.demo import make_demo
from hsu_app.labels import Tag
from hsu_app.methods import METHODS
from hsu_app.pipeline import survey, trust
from hsu_app.recipe import Spectrum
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


def spectra(scene, columns, factor=1.0):
    return tuple(
        Spectrum(f"known {k}", tuple(factor * scene.W[:, k]), tuple(scene.wavelengths))
        for k in columns
    )


def mixtures(rank, concentration, purest, decibels, seed=0):
    rng = np.random.default_rng(seed)
    W, H = smooth_spectra(rng, 100, rank), rng.dirichlet([concentration] * rank, 12_000)
    X = H[H.max(axis=1) <= purest][:4000] @ W.T
    X += rng.standard_normal(X.shape) * np.sqrt((X**2).mean()) * 10 ** (-decibels / 20)
    return Cube.from_array(X[None]), W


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
@pytest.mark.parametrize(("lam", "delta"), [(1e-4, 10), (100, 1e-3), (100, 10)])
def test_no_slider_position_fails(settings, lam, delta):
    cube = make_scene(12, 14, 20).cube()
    result = unmix(cube, Recipe(rank=5, lam=lam, delta=delta, **settings))
    assert_allclose(result.abundances.sum(axis=2), 1, atol=1e-5)


@pytest.mark.parametrize("method", ["normalized-maxvol", "minvol", "maxvol", "randspa"])
@pytest.mark.parametrize("factor", [1e4, 1e-7])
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


def test_dead_bands_go_before_pixels_are_judged(scene):
    values = scene.values.copy()
    values[..., 3], values[..., 9], values[5, 5, :4] = np.nan, -0.01, -0.02
    values[0], values[1], values[2, :, :] = 0, -9999, -0.005
    values[3, :, 10:] = values[3, :, :9] = 0  # fill everywhere but in the constant band
    result = unmix(scene.cube(values), Recipe(rank=3))
    assert set(range(1, 49)) - set(result.bands) == {4, 10}
    assert_array_equal(np.isnan(result.brightness), np.indices((30, 40))[0] < 4)
    assert "4, 10" in result.warnings[0]


def test_undeclared_fill_inside_pixels_is_missing_data(scene):
    values = scene.values.copy()
    values[:, 7, 20:23] = -9999
    result = unmix(scene.cube(values), Recipe(rank=3))
    assert result.relative_error < 0.01
    assert "-9999" in result.warnings[0]


@pytest.mark.parametrize("fault", ["one band", "many bands", "bright", "noise"])
def test_a_faulty_pixel_is_not_a_material(scene, fault):
    values, rng = scene.values.copy(), np.random.default_rng(0)
    values[4, 4] = {
        "one band": np.where(np.arange(48) == 5, 6.5, values[4, 4]),
        "many bands": np.where(np.arange(48) > 9, 6.5, values[4, 4]),
        "bright": 300 * values[4, 4],
        "noise": 3 * rng.random(48),
    }[fault]
    clean, result = (unmix(scene.cube(v), Recipe(rank=3)) for v in (scene.values, values))
    assert_allclose(result.endmembers, clean.endmembers, atol=2e-3)
    assert np.isfinite(result.abundances).all()


@pytest.fixture
def small_pool(monkeypatch):
    monkeypatch.setattr(survey, "POOL_PIXELS", 20_000)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("target", [np.s_[700:711, 20:31], np.s_[601:603, :60]])
def test_a_target_on_a_thousandth_of_a_large_cube_is_found(small_pool, seed, target):
    large, rng = make_scene(1200, 100, 32, seed=seed), np.random.default_rng(seed)
    rare = smooth_spectra(np.random.default_rng(99), 32, 1)
    large.values[target] = rare.T + rng.normal(0, 0.002, large.values[target].shape)
    large.values[3, 3] = 9 * rng.random(32)
    result = unmix(large.cube(), Recipe(rank=4, seed=seed))
    assert match(np.hstack([large.W, rare]), result.W)[1] < 1.5


def test_a_sliver_of_data_in_a_sea_of_fill_is_found(small_pool, scene):
    values = np.zeros((3000, 40, 48), "f4")
    values[1000:1030] = scene.values
    assert match(scene.W, unmix(scene.cube(values), Recipe(rank=3)).W)[1] < 1


@pytest.mark.parametrize("method", ["spa", "randspa"])
def test_streamed_picking_sees_every_pixel(monkeypatch, method):
    cube, recipe = make_scene(300, 100, 24).cube(), Recipe(rank=4, method=method)
    in_memory = unmix(cube, recipe)
    monkeypatch.setattr(survey, "POOL_PIXELS", 1000)
    assert_array_equal(unmix(cube, recipe).W, in_memory.W)


def test_learning_from_a_region_or_mask_maps_everything_unless_clipped(scene, tmp_path):
    values = scene.values.copy()
    values[:, 30:] = values[:, 30:, ::-1]
    np.save(tmp_path / "m.npy", np.indices((30, 40))[1] < 30)
    drawn = unmix(scene.cube(values), Recipe(rank=3, region=[(0, 0), (30, 0), (30, 30), (0, 30)]))
    masked = unmix(scene.cube(values), Recipe(rank=3, mask=tmp_path / "m.npy", clip=True))
    assert_array_equal(drawn.W, masked.W)
    assert match(scene.W, drawn.W)[1] < 1
    assert np.isfinite(drawn.abundances).all()
    assert_array_equal(np.isnan(masked.brightness), np.indices((30, 40))[1] >= 30)


def test_excluded_bands_play_no_part(scene):
    values = scene.values.copy()
    values[..., [0, 1, 47]] = np.random.default_rng(0).normal(0, 50, (30, 40, 3))
    recipe = Recipe(rank=3, exclude_bands=[(1, 2)], exclude_wavelengths=[(2390, 2500)])
    assert_array_equal(unmix(scene.cube(values), recipe).W, unmix(scene.cube(), recipe).W)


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
        (None, {"exclude_bands": [(1340, 1460)]}, "--exclude-wavelengths"),
        (None, {"exclude_wavelengths": [(1340, 1460)]}, "no wavelengths"),
        (None, {"region": [(90, 90), (99, 90), (99, 99)]}, "no pixel"),
    ],
)
def test_what_cannot_be_unmixed_is_explained(scene, values, settings, message):
    with pytest.raises(HsuError, match=message):
        unmix(Cube.from_array(scene.values if values is None else values), Recipe(**settings))


@pytest.mark.parametrize("shape", [(1, 2, 2), (1, 5, 3), (3, 1, 40), (6, 6, 2)])
@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("rank", ["auto", 1, 2])
def test_tiny_and_negative_cubes_still_give_fractions(shape, method, rank):
    values = np.random.default_rng(1).normal(0.1, 1, shape)
    result = unmix(Cube.from_array(values), Recipe(method=method, rank=rank))
    assert_allclose(result.abundances.sum(axis=2), 1, atol=1e-5)
    assert np.isfinite(result.endmembers).all()


@pytest.mark.parametrize("rank", range(3, 9))
def test_rank_auto_counts_synthetic_materials(rank):
    assert unmix(mixtures(rank, 0.5, 1, 30)[0], Recipe(method="spa")).rank == rank


def test_lambda_auto_sees_that_no_pixel_is_pure():
    cube, W = mixtures(5, 1, 0.75, 35)
    result = unmix(cube, Recipe(rank=5, lam="auto"))
    assert (result.lam < 0.05, result.refined) == (True, False)
    assert match(W, result.W)[1] < 1.2 < match(W, unmix(cube, Recipe(rank=5)).W)[1]


@pytest.mark.parametrize("factor", [1, 1e4])
def test_known_endmembers_are_used_and_their_scale_is_checked(scene, factor):
    result = unmix(scene.cube(), Recipe(endmembers=spectra(scene, range(3), factor)))
    assert result.names == ("known 0", "known 1", "known 2")
    assert_allclose(result.endmembers, scene.W)
    assert_allclose(result.abundances, scene.fractions, atol=0.02)
    assert ["scale" in warning for warning in result.warnings] == [True] * (factor > 1)


def test_known_endmembers_that_cover_part_of_the_range(scene):
    part = tuple(
        Spectrum(s.name, s.values[:30], s.wavelengths[:30]) for s in spectra(scene, range(3))
    )
    result = unmix(scene.cube(), Recipe(endmembers=part))
    assert len(result.bands) == 30
    assert "30 of the cube's 48" in result.warnings[0]
    with pytest.raises(HsuError, match="no usable wavelengths"):
        unmix(scene.cube(), Recipe(endmembers=(Spectrum("far", (1, 2, 3), (8000, 8100, 8200)),)))


@pytest.mark.parametrize("method", METHODS)
def test_a_locked_material_stays_while_the_others_are_learned(scene, method):
    result = unmix(scene.cube(), Recipe(method=method, rank=3, endmembers=spectra(scene, [1])))
    assert_allclose(result.endmembers[:, 0], scene.W[:, 1])
    assert match(scene.W, result.W)[1] < 4


def test_bssmf_keeps_the_users_bounds(scene):
    W = unmix(scene.cube(), Recipe(method="bssmf", rank=3, lower=0.1, upper=0.6)).endmembers
    assert (W.min(), W.max()) == pytest.approx((0.1, 0.6))


def test_doubtful_materials_are_flagged(scene):
    W = np.column_stack([scene.W, 2 * scene.W[:, 0] + 1e-3])
    tags = [Tag(name, "#000000") for name in "abcd"]
    found = trust.doubts(W, tags, np.array([1, 0, 1, 1]), np.array([0.1, 0.1, 9, np.nan]))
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
