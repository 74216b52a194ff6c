"""A synthetic river valley with known materials, for `--demo` and for tests.

The numbers in its spectra and its landscape are chosen to look plausible, and are no measurements.
Any change to them, or to the order of the random draws, changes the cube with which saved results
of the demo are opened.
"""

from dataclasses import dataclass

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.gdal import gdal
from hsu_app.core.georeference import georeference
from hsu_app.core.ranges import WATER_ABSORPTION
from hsu_app.core.source import ArraySource

STORAGE = "built-in demo"  # the cube's `storage`, by which it is known as the demo
NAMES = ("Water", "Forest", "Crops", "Soil", "Concrete")
# Each material's index among those.
_WATER, _FOREST, _CROPS, _SOIL, _CONCRETE = range(len(NAMES))

_LINES = 180  # the image's height in pixels
_SAMPLES = 240  # its width
_SEED = 7  # arbitrary, but fixed
_FIRST_NM = 400.0  # the first band's centre
_LAST_NM = 2440.0  # the last band's
_BAND_STEP_NM = 12.0  # from each band to the next
_NOISE_DEVIATION = 0.002  # in reflectance
# Pixels of 10 m, north up, at an arbitrary place.
_TRANSFORM = (10, 0, 562_000, 0, -10, 5_590_000)
_EPSG = 32631  # WGS 84 / UTM zone 31N


@dataclass(frozen=True, eq=False)
class Demo:
    """The demo's cube, and the truth that it was made from.

    endmembers: bands x materials, in the order of `NAMES`.
    abundances: lines x samples x materials. Each pixel's sum to 1.
    """

    cube: Cube
    endmembers: Array
    abundances: Array


def make_demo() -> Demo:
    """Makes the demo, the same each time: pixel = light · Σ abundance · endmember + noise."""
    from rasterio.crs import CRS

    rng = np.random.default_rng(_SEED)
    nm = np.arange(_FIRST_NM, _LAST_NM + 1, _BAND_STEP_NM)
    endmembers = _spectra(nm)
    abundances, light = _landscape(rng)

    weights = (abundances * light[..., None]).astype(np.float32)
    values = weights @ endmembers.T.astype(np.float32)
    values += _NOISE_DEVIATION * rng.standard_normal(values.shape, np.float32)

    is_absorbed = np.any([(nm >= low) & (nm <= high) for low, high in WATER_ABSORPTION], axis=0)
    with gdal():
        on_map = georeference(_TRANSFORM, CRS.from_epsg(_EPSG))
    cube = Cube(
        "demo",
        values.shape,
        ArraySource(values),
        STORAGE,
        wavelengths=nm,
        bad_bands=tuple(np.flatnonzero(is_absorbed).tolist()),
        georeference=on_map,
    )
    return Demo(cube, endmembers, abundances)


def _spectra(nm: Array) -> Array:
    """Returns bands x materials of reflectance, built of bumps and rises at wavelengths in nm."""

    def bump(centre: float, width: float) -> Array:
        return np.exp(-0.5 * ((nm - centre) / width) ** 2)

    def rise(centre: float, width: float) -> Array:
        return _smooth_step((nm - centre) / width)

    def leaves(green_peak: float, red_edge_nm: float, plateau: float, wetness: float) -> Array:
        absorption = 0.08 * bump(975, 30) + 0.16 * bump(1195, 45) + 0.7 * bump(1450, 70)
        absorption += (
            1.4 * bump(1935, 85) + 0.75 * rise(1380, 90) + 0.9 * rise(1900, 120) + rise(2420, 150)
        )
        infrared = plateau * rise(red_edge_nm, 26) * np.exp(-wetness * absorption)
        return 0.025 + green_peak * bump(552, 32) + infrared

    water = 0.008 + 0.085 * bump(540, 115) + 0.012 * bump(805, 25)
    forest = leaves(green_peak=0.02, red_edge_nm=728, plateau=0.33, wetness=1.15)
    crops = leaves(green_peak=0.11, red_edge_nm=706, plateau=0.47, wetness=0.42)
    soil = 0.05 + 0.12 * rise(570, 70) + 0.27 * rise(950, 520) - 0.03 * bump(900, 90)
    soil *= 1 - 0.12 * bump(1415, 30) - 0.2 * bump(1915, 45) - 0.2 * bump(2205, 28)  # water, clay
    concrete = 0.12 + 0.17 * rise(440, 130) - 0.06 * rise(1900, 500) - 0.06 * bump(2335, 35)
    return np.column_stack([water, forest, crops, soil, concrete])


def _landscape(rng: np.random.Generator) -> tuple[Array, Array]:
    """Returns the abundances, lines x samples x materials, and each pixel's light, which is near 1.

    Here x is the column and y the row, and lengths are in pixels.
    """
    y, x = np.mgrid[:_LINES, :_SAMPLES].astype(float)
    # The fields and the streets follow axes that are turned by 20°.
    along = 0.94 * x + 0.34 * y
    across = 0.94 * y - 0.34 * x + 100

    river_distance = np.abs(y - 60 - 0.27 * x - 20 * np.sin(x / 21) - 7 * np.sin(x / 9.5 + 1))
    height = _noise(rng, 2.6) + river_distance / 32
    growth = _crop_growth(rng, along, across)
    town = _town(rng, x, y, along, across)
    water = _river_and_lake(rng, x, y, river_distance)
    forest = _forest(rng, height, river_distance)

    abundances = np.zeros((_LINES, _SAMPLES, len(NAMES)))
    abundances[..., _CROPS] = growth
    abundances[..., _SOIL] = 1 - growth
    _paint(abundances, _FOREST, forest)
    _paint(abundances, _CONCRETE, town)
    _paint(abundances, _WATER, water)
    _paint(abundances, _CONCRETE, _roads(x, y))

    # Slopes are lighter or darker, but water lies flat.
    slope = np.add(*np.gradient(height))
    light = 1 + 0.1 * np.tanh(slope / slope.std()) * (1 - abundances[..., _WATER])
    return abundances, light


def _crop_growth(rng: np.random.Generator, along: Array, across: Array) -> Array:
    """Returns the share of crops on farmland: strips of staggered fields, from bare to grown."""
    strip = (across // 15).astype(int)
    field = ((along + 9 * strip) // 23).astype(int)
    growth_by_field = rng.choice([0, 0, 0.25, 0.55, 0.8, 1, 1, 1], (32, 32))
    return np.clip(growth_by_field[strip, field] + 0.06 * _noise(rng, 1.3), 0, 1)


def _town(rng: np.random.Generator, x: Array, y: Array, along: Array, across: Array) -> Array:
    """Returns the share of buildings: a grid of blocks within a ragged circle."""
    in_town = _smooth_step(7 - np.hypot(x - 168, y - 62) / 4 + 1.5 * _noise(rng, 2))
    from_street = np.minimum(np.abs(np.sin(along / 3.4)), np.abs(np.sin(across / 2.6)))
    in_block = _smooth_step(2.5 * (from_street - 0.3) * 4)
    return in_town * in_block


def _river_and_lake(rng: np.random.Generator, x: Array, y: Array, river_distance: Array) -> Array:
    """Returns the share of water."""
    inside_shore = 17 - np.hypot((x - 62) / 1.7, y - 138) + 2.5 * _noise(rng, 2.2)
    river = _smooth_step((4 - river_distance) / 1.2)
    lake = _smooth_step(inside_shore / 1.5)
    return np.maximum(river, lake)


def _forest(rng: np.random.Generator, height: Array, river_distance: Array) -> Array:
    """Returns the share of trees."""
    on_hills = _smooth_step(3.5 * (height - 2.0) + 0.7 * _noise(rng, 0.9))
    on_banks = _smooth_step((8 - river_distance) / 2 + _noise(rng, 1))
    return np.maximum(on_hills, on_banks)


def _roads(x: Array, y: Array) -> Array:
    """Returns the share of road."""
    from_winding_road = np.abs(x - 175 + 0.12 * y - 6 * np.sin(y / 30))
    from_straight_road = np.abs(y - 28 - 0.2 * x)
    return _smooth_step(2.2 * (1.7 - np.minimum(from_winding_road, from_straight_road)))


def _paint(abundances: Array, material: int, share: Array) -> None:
    """Covers this share of each pixel with a material, in place."""
    abundances *= 1 - share[..., None]
    abundances[..., material] += share


def _noise(rng: np.random.Generator, smoothness: float) -> Array:
    """Returns lines x samples of noise with mean 0 and deviation 1.

    Its amplitude at the spatial frequency f falls as (f + 0.012) ^ -smoothness.
    """
    shape = (_LINES, _SAMPLES)
    frequency = np.hypot(*np.meshgrid(np.fft.rfftfreq(_SAMPLES), np.fft.fftfreq(_LINES)))
    amplitudes = np.fft.rfft2(rng.standard_normal(shape)) / (frequency + 0.012) ** smoothness
    noise = np.fft.irfft2(amplitudes, shape)
    return (noise - noise.mean()) / noise.std()


def _smooth_step(signed_distance: Array) -> Array:
    """Rises from 0 well below zero to 1 well above it."""
    return 0.5 + 0.5 * np.tanh(signed_distance)
