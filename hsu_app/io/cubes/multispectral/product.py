"""What Landsat and Sentinel-2 have in common: a scene is a file for each band."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import NamedTuple

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.io.cubes.quality import QualityMasks

TOP_OF_ATMOSPHERE = "This is reflectance above the atmosphere, which is hazier than a library's."
# The most bands in a band's file: the band, and the mask of its data that a web browser for
# satellite images may add. A file with more is a whole cube.
MAX_BANDS_IN_BAND_FILE = 2


class Band(NamedTuple):
    """One of a sensor's bands.

    centre, width: its nominal centre and its full width at half maximum, in nm.
    sees_ground: false for a band that is there to measure the atmosphere, which is not unmixed.
    """

    centre: float
    width: float
    sees_ground: bool = True


@dataclass(frozen=True)
class Scaling:
    """How stored values become reflectance: stored value x gain + offset.

    gains, offsets: by the band's name.
    note: a warning that says where they come from.
    is_offset_known: false if an offset of 0 is only assumed.
    """

    gains: Mapping[str, float]
    offsets: Mapping[str, float]
    note: str
    is_offset_known: bool = True


@dataclass(frozen=True)
class Quality:
    """What a scene's quality layers say, on the cube's grid.

    outside: lines x samples, true where the scene has no data; None if no layer says.
    files: those that were read for it.
    note: a warning, if no layer could be used.
    """

    masks: QualityMasks = field(default_factory=QualityMasks)
    outside: Array | None = None
    files: tuple[Path, ...] = ()
    note: str = ""


# Given a file and one of its bands, from 0, reads that band's codes on the cube's grid.
LayerReader = Callable[[Path, int], Array]


@dataclass(frozen=True, eq=False)
class BandProduct:
    """One scene. A sensor's module subclasses it.

    name: what its result folder is called.
    day: when it was acquired, if its names tell.
    bands: the sensor's bands by name, in their order, whether or not they have a file.
    layers: its files by their layer, such as B4 or SCL.
    metadata: the files that describe it, the best first.
    nodata: the stored values that are missing.
    """

    name: str
    sensor: str
    day: date | None
    bands: Mapping[str, Band]
    layers: Mapping[str, Path]
    metadata: tuple[Path, ...]
    nodata: tuple[float, ...] = (0,)

    @property
    def ground_bands(self) -> list[str]:
        """The names of the sensor's bands that see the ground."""
        return [name for name, band in self.bands.items() if band.sees_ground]

    @property
    def band_files(self) -> tuple[Path, ...]:
        """The files that make its cube, unless the user names others."""
        return tuple(self.layers[name] for name in self.ground_bands if name in self.layers)

    @property
    def has_bands(self) -> bool:
        """Whether it has enough bands for a cube. A download may have brought only metadata."""
        return len(self.band_files) > 1

    def layer_of(self, path: Path) -> str | None:
        """The name of the layer that a file is; None if it is not this scene's."""
        raise NotImplementedError

    def read_scaling(self, darkest: Array) -> Scaling:
        """Reads the scaling in its metadata, and drops what the pixels show to be applied already.

        darkest: a sample of the stored values of its darkest band.
        """
        raise NotImplementedError

    def read_quality(self, cube: Cube, read_codes: LayerReader) -> Quality:
        """Reads its quality layers for the cube that was made of its bands."""
        raise NotImplementedError
