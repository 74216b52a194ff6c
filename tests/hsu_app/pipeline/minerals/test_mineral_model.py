from concurrent.futures import ThreadPoolExecutor
from dataclasses import astuple, replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from hsu_app import Cube, HsuError
from hsu_app.pipeline.minerals.feature_plot import Outcome
from hsu_app.pipeline.minerals.model import NO_DATA, NO_MINERAL, MineralModel
from tests.minerals import NM, absorbing, entry, ground, library, mineral

CLAY = ground(Kaolinite=0.3)
# Cellulose and lignin.
STRAW = absorbing([(400, 200, 0.7), (2100, 50, 0.2), (2280, 25, 0.15), (2340, 40, 0.2)])


def model_for(pixels, nm=NM, spectra=None, notes=None, bands=None, **fields):
    """And the pixels as a block of one line."""
    cube = replace(Cube.from_array(np.array(pixels)[None], wavelengths=nm), **fields)
    bands = np.arange(cube.bands) if bands is None else bands
    sample = cube.read()[0].T[bands]
    model = MineralModel.of(
        spectra or library(), cube, bands, sample, [] if notes is None else notes
    )
    return model, cube.read()


def found(model, block, group=0):
    """For each pixel, its minerals and their strengths."""
    names = model.groups[group].minerals
    strengths = model.map(block)[group].strengths.reshape(-1, len(names))
    return [{names[k]: row[k] for k in np.flatnonzero(row > 0)} for row in strengths]


def noisy(values, count, deviation=0.002):
    return values + np.random.default_rng(0).normal(0, deviation, (count, len(values)))


@pytest.mark.parametrize("scale", [1, 10_000])
def test_each_group_finds_its_own_minerals(scale):
    pixels = [
        CLAY,
        ground(Alunite=0.3, Calcite=0.2),
        ground(Muscovite=0.3, Goethite=0.3),
        ground(Hematite=0.3),
        ground(Olivine=0.5),
    ]
    model, block = model_for(scale * np.array(pixels))
    assert [group.key for group in model.groups] == ["2um", "1um"]
    clays = [{"Kaolinite"}, {"Alunite", "Calcite"}, {"Muscovite"}, set(), set()]
    assert list(map(set, found(model, block))) == clays
    assert list(map(set, found(model, block, 1))) == [
        set(),
        set(),
        {"Goethite"},
        {"Hematite"},
        set(),
    ]
    maps = model.map(block)[0]
    names = [model.groups[0].minerals[k] for k in maps.dominant[0, :3]]
    assert names == ["Kaolinite", "Alunite", "Muscovite"]
    assert_array_equal(maps.dominant[0, 3:], NO_MINERAL)
    assert_allclose(maps.fit[0], [1, 1, 1, 0, 0], atol=0.02)


def test_strength_is_the_depth_of_the_band_whatever_the_light():
    depths = (0.05, 0.1, 0.2)
    tilt = 0.5 + NM / 4000
    model, block = model_for([tilt * absorbing([(2338, 20, depth)]) for depth in depths])
    assert_allclose([each["Calcite"] for each in found(model, block)], depths, rtol=0.12)


def test_plants_water_and_bare_ground_get_no_mineral():
    green = np.where(NM < 700, 0.04, CLAY)
    water = 0.04 * CLAY
    faint = ground(Kaolinite=0.02)
    model, block = model_for([green, water, faint, STRAW, CLAY, *noisy(ground(), 500, 0.01)])
    for group in (0, 1):
        has_mineral = [bool(each) for each in found(model, block, group)]
        assert np.flatnonzero(has_mineral).tolist() == [[4], []][group]
    outcomes = [model.features(pixel)[0].outcome for pixel in block[0, :4]]
    assert outcomes == [Outcome.GREEN, Outcome.DARK, Outcome.FAINT, Outcome.RIVAL]


def test_a_mineral_is_seen_through_dry_grass():
    model, block = model_for([0.6 * STRAW + 0.4 * mineral("Kaolinite")])
    assert list(found(model, block)[0]) == ["Kaolinite"]


def test_noise_on_few_bands_needs_a_better_fit():
    nm = np.arange(2110.0, 2370, 20)
    model, block = model_for(noisy(ground(nm), 2000, 0.02), nm)
    assert np.mean(model.map(block)[0].dominant >= 0) < 0.005


def test_a_few_missing_bands_are_bridged_and_many_are_no_data():
    few = np.where(np.isin(NM, (2020, 2250, 2390)), np.nan, CLAY)
    many = np.where(NM > 2250, np.nan, CLAY)
    model, block = model_for([CLAY, few, many, CLAY * np.nan, np.where(NM == 2100, np.inf, CLAY)])
    before = block.copy()
    clays, oxides = model.map(block)
    assert_allclose(clays.strengths[0, [1, 4]], clays.strengths[0, [0, 0]], atol=0.002)
    assert_array_equal(clays.dominant[0, 2:4], NO_DATA)
    assert np.isnan(clays.strengths[0, 2:4]).all()
    assert np.isnan(clays.fit[0, 2:4]).all()
    assert_array_equal(oxides.dominant[0, 2:4], [NO_MINERAL, NO_DATA])
    outcomes = [model.features(pixel)[0].outcome for pixel in block[0, 1:4]]
    assert outcomes == [Outcome.FOUND, Outcome.NO_DATA, Outcome.NO_DATA]
    assert_array_equal(block, before)


@pytest.mark.parametrize("nm", [np.arange(2500.0, 1900, -7), np.arange(1900.0, 2500, 2)])
def test_other_sensors_give_the_same_strengths(nm):
    usual = found(*model_for([CLAY]))[0]
    fine = library(np.arange(1900.0, 2500))
    model, block = model_for(noisy(ground(nm, Kaolinite=0.3), 1, 0.001), nm, fine)
    assert found(model, block)[0] == pytest.approx(usual, rel=0.1)


def test_neither_threads_nor_blocks_nor_storage_change_the_maps(tmp_path):
    shares = np.random.default_rng(0).dirichlet([0.3] * 4, 300)
    pixels = [ground(Alunite=a, Calcite=b, Goethite=c) for a, b, c, _ in shares]
    model, block = model_for(pixels + noisy(0 * NM, 300))
    np.savez(tmp_path / "model.npz", **model.arrays())
    reopened = MineralModel.from_arrays(np.load(tmp_path / "model.npz"))
    assert [(g.title, g.minerals) for g in reopened.groups] == [
        (g.title, g.minerals) for g in model.groups
    ]
    assert reopened.screen == model.screen
    by_band = np.asfortranarray(block.reshape(12, 25, -1))
    with ThreadPoolExecutor(3) as pool:
        parts = list(pool.map(reopened.map, np.split(by_band, 4)))
    for group, whole in enumerate(model.map(block)):
        for layer, expected in enumerate(astuple(whole)):
            joined = np.concatenate([astuple(part[group])[layer] for part in parts])
            assert_allclose(joined.reshape(expected.shape), expected, atol=1e-3)


@pytest.mark.parametrize("name", ["2um_bands", "2um_owners", "1um_shapes", "red_edge"])
def test_damaged_arrays_are_refused(name):
    arrays = model_for([CLAY])[0].arrays()
    with pytest.raises(ValueError, match="not"):
        MineralModel.from_arrays({**arrays, name: arrays[name][1:]})


def test_the_plot_shows_what_the_map_found():
    model, block = model_for(noisy(ground(Alunite=0.3, Calcite=0.2), 1, 0.001))
    plot, iron = model.features(block[0, 0])
    assert dict(zip(plot.materials, plot.strengths, strict=True)) == found(model, block)[0]
    assert plot.nm[plot.observed.argmin()] == 2170
    assert plot.fitted.max() == pytest.approx(1)
    assert 1 - plot.fitted.min() == pytest.approx(plot.strengths[0], rel=0.1)
    assert 0.001 < np.abs(plot.observed - plot.fitted).max() < 0.01
    assert plot.caption.startswith("Alunite depth 0.1")
    assert iron.caption.startswith("No mineral: ")


@pytest.mark.parametrize(
    ("bands", "spectra", "key", "note"),
    [
        (np.flatnonzero(NM <= 1000), library(), "1um", "no band from 2120 to 2350 nm"),
        (np.flatnonzero(NM >= 950), library(), "2um", "do not reach from 720 to 980 nm"),
        (None, library()[:4], "2um", "the library has none"),
    ],
)
def test_one_group_alone_is_mapped_with_a_note(bands, spectra, key, note):
    notes = []
    model, block = model_for(
        [ground(Kaolinite=0.3, Hematite=0.3)], spectra=spectra, notes=notes, bands=bands
    )
    assert [group.key for group in model.groups] == [key]
    assert found(model, block)[0]
    assert [note in each for each in notes] == [True]


SUNLIT = CLAY * absorbing([(940, 20, 0.6), (1130, 20, 0.6)])


@pytest.mark.parametrize(
    ("pixel", "settings", "message"),
    [
        (CLAY, {"wavelengths": None}, "states none.*`wavelengths`"),
        (CLAY, {"bands": np.arange(45)}, "do not reach from 720"),
        (CLAY, {"bands": np.arange(0, len(NM), 5)}, "50 nm apart"),
        (CLAY, {"fwhm": np.full(len(NM), 80.0)}, "For clays.*80 nm wide.*For iron.*80 nm wide"),
        (SUNLIT, {}, "radiance"),
        (CLAY - CLAY.mean(), {}, "scale and offset"),
        (
            CLAY,
            {"spectra": [entry("Lawn", CLAY), entry("Calcite", ground())]},
            "clays.* or iron.*such as Kaolinite.*usgs",
        ),
    ],
)
def test_what_cannot_be_mapped_is_refused(pixel, settings, message):
    with pytest.raises(HsuError, match=message):
        model_for([pixel], **settings)


@pytest.mark.parametrize(
    ("error", "note"),
    [(0, None), (-10, "10 nm too short"), (60, "60 nm too long")],
)
def test_wrong_wavelengths_are_suspected(error, note):
    notes = []
    model_for(noisy(CLAY, 50), NM + error, notes=notes)
    suspicions = [each for each in notes if "--wavelengths" in each]
    assert [note in each for each in suspicions] == ([True] if note else [])


@pytest.fixture(scope="module")
def mapped():
    """The model and block of a pair of minerals, one beside straw, straw alone, and fill."""
    return model_for([ground(Calcite=0.3, Alunite=0.1), 0.7 * CLAY + 0.3 * STRAW, STRAW, 0 * NM])


def test_the_maps_hold_what_the_fit_found_of_minerals(mapped):
    model, block = mapped
    clays = model.groups[0].library
    fitted = clays.fit(block[0, :2, clays.bands])
    depths = fitted.depths
    maps = model.map(block)[0]
    assert clays.minerals == ("Kaolinite", "Muscovite", "Alunite", "Calcite")
    expected = [[0, 0, depths[1, 0], depths[0, 0]], [depths[0, 1], 0, 0, 0], [0] * 4, [np.nan] * 4]
    assert_allclose(maps.strengths, [expected], rtol=1e-4)
    assert_allclose(maps.fit, [[*fitted.fit, 0, np.nan]], rtol=1e-4)
    assert maps.dominant.tolist() == [[3, 0, -1, -2]]
    assert [each.dtype for each in astuple(maps)] == ["f4", "f4", "i2"]


def test_values_on_other_bands_are_refused(mapped):
    model, block = mapped
    with pytest.raises(ValueError, match=r"x 210, not \(1, 4, 209\)"):
        model.map(block[..., 1:])
    with pytest.raises(ValueError, match=r"210 values, not \(209,\)"):
        model.features(block[0, 0, 1:])


@pytest.mark.parametrize(
    "damage",
    [{"band_count": 199}, {"red_edge": [27, 210]}, {"keys": [], "titles": []}],
)
def test_a_model_needs_a_group_and_bands_that_the_cube_has(mapped, damage):
    arrays = mapped[0].arrays() | {name: np.array(value) for name, value in damage.items()}
    with pytest.raises(ValueError, match="not those of one cube"):
        MineralModel.from_arrays(arrays)


def test_a_cube_without_red_bands_or_with_a_band_without_a_wavelength_is_mapped_and_restored():
    notes = []
    spectra = [replace(each, notes=("Read as percent.",)) for each in library()]
    wavelengths = np.where(NM == 1950, np.nan, NM)
    model, block = model_for(
        [CLAY], spectra=spectra, notes=notes, bands=np.arange(150, 210), wavelengths=wavelengths
    )
    assert list(found(MineralModel.from_arrays(model.arrays()), block)[0]) == ["Kaolinite"]
    assert notes[0].startswith("The iron oxides near 1 µm are not mapped: no band")
    assert notes[1] == "Read as percent."
