"""A synthetic river valley with known materials, for `--demo` and for tests."""

from dataclasses import dataclass

import numpy as np

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.core.gdal import gdal
from hsu_app.core.georeference import georeference
from hsu_app.core.ranges import WATER_ABSORPTION
from hsu_app.core.source import ArraySource

STORAGE = "built-in demo"
NAMES = ("Water", "Forest", "Crops", "Soil", "Concrete")
_LINES = 180
_SAMPLES = 240


@dataclass(frozen=True, eq=False)
class Demo:
    cube: Cube
    endmembers: Array  # bands x materials
    abundances: Array  # lines x samples x materials


def make_demo() -> Demo:
    from rasterio.crs import CRS

    rng = np.random.default_rng(7)
    nm = np.arange(400.0, 2441.0, 12.0)
    endmembers = _spectra(nm)
    abundances, light = _landscape(rng)
    values = (abundances * light[..., None]).astype(np.float32) @ endmembers.T.astype(np.float32)
    values += 0.002 * rng.standard_normal(values.shape, np.float32)
    absorbed = np.any([(nm >= low) & (nm <= high) for low, high in WATER_ABSORPTION], axis=0)
    with gdal():
        place = georeference((10, 0, 562_000, 0, -10, 5_590_000), CRS.from_epsg(32631))
    cube = Cube(
        "demo",
        values.shape,
        ArraySource(values),
        STORAGE,
        wavelengths=nm,
        bad_bands=tuple(np.flatnonzero(absorbed).tolist()),
        georeference=place,
    )
    return Demo(cube, endmembers, abundances)


def _spectra(nm: Array) -> Array:
    def bump(centre: float, width: float) -> Array:
        return np.exp(-0.5 * ((nm - centre) / width) ** 2)

    def rise(centre: float, width: float) -> Array:
        return 0.5 + 0.5 * np.tanh((nm - centre) / width)

    def leaves(green: float, edge: float, plateau: float, wetness: float) -> Array:
        water = 0.08 * bump(975, 30) + 0.16 * bump(1195, 45) + 0.7 * bump(1450, 70)
        water += (
            1.4 * bump(1935, 85) + 0.75 * rise(1380, 90) + 0.9 * rise(1900, 120) + rise(2420, 150)
        )
        return 0.025 + green * bump(552, 32) + plateau * rise(edge, 26) * np.exp(-wetness * water)

    water = 0.008 + 0.085 * bump(540, 115) + 0.012 * bump(805, 25)
    soil = 0.05 + 0.12 * rise(570, 70) + 0.27 * rise(950, 520) - 0.03 * bump(900, 90)
    soil *= 1 - 0.12 * bump(1415, 30) - 0.2 * bump(1915, 45) - 0.2 * bump(2205, 28)
    concrete = 0.12 + 0.17 * rise(440, 130) - 0.06 * rise(1900, 500) - 0.06 * bump(2335, 35)
    forest = leaves(0.02, 728, 0.33, 1.15)
    crops = leaves(0.11, 706, 0.47, 0.42)
    return np.column_stack([water, forest, crops, soil, concrete])


def _landscape(rng: np.random.Generator) -> tuple[Array, Array]:
    y, x = np.mgrid[:_LINES, :_SAMPLES].astype(float)
    frequency = np.hypot(*np.meshgrid(np.fft.rfftfreq(_SAMPLES), np.fft.fftfreq(_LINES)))

    def noise(roughness: float) -> Array:
        spectrum = np.fft.rfft2(rng.standard_normal(y.shape)) / (frequency + 0.012) ** roughness
        field = np.fft.irfft2(spectrum, y.shape)
        return (field - field.mean()) / field.std()

    def edge(signed_distance: Array) -> Array:
        return 0.5 + 0.5 * np.tanh(signed_distance)

    river = np.abs(y - 60 - 0.27 * x - 20 * np.sin(x / 21) - 7 * np.sin(x / 9.5 + 1))
    height = noise(2.6) + river / 32
    u = 0.94 * x + 0.34 * y
    v = 0.94 * y - 0.34 * x + 100
    strip = (v // 15).astype(int)
    plots = rng.choice([0, 0, 0.25, 0.55, 0.8, 1, 1, 1], (32, 32))
    growth = np.clip(plots[strip, ((u + 9 * strip) // 23).astype(int)] + 0.06 * noise(1.3), 0, 1)
    cover = np.zeros((*y.shape, len(NAMES)))
    cover[..., 2] = growth
    cover[..., 3] = 1 - growth
    town = edge(7 - np.hypot(x - 168, y - 62) / 4 + 1.5 * noise(2))
    blocks = edge(2.5 * (np.minimum(np.abs(np.sin(u / 3.4)), np.abs(np.sin(v / 2.6))) - 0.3) * 4)
    lake = 17 - np.hypot((x - 62) / 1.7, y - 138) + 2.5 * noise(2.2)
    roads = np.minimum(np.abs(x - 175 + 0.12 * y - 6 * np.sin(y / 30)), np.abs(y - 28 - 0.2 * x))
    for material, share in (
        (
            1,
            np.maximum(
                edge(3.5 * (height - 2.0) + 0.7 * noise(0.9)), edge((8 - river) / 2 + noise(1))
            ),
        ),
        (4, town * blocks),
        (0, np.maximum(edge((4 - river) / 1.2), edge(lake / 1.5))),
        (4, edge(2.2 * (1.7 - roads))),
    ):
        cover *= 1 - share[..., None]
        cover[..., material] += share
    slope = np.add(*np.gradient(height))
    return cover, 1 + 0.1 * np.tanh(slope / slope.std()) * (1 - cover[..., 0])
