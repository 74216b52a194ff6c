"""What Landsat and Sentinel-2 have in common: a scene is a file for each band."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import NamedTuple

from hsu_app.core.arrays import Array
from hsu_app.core.cube import Cube
from hsu_app.io.cubes.quality_codes import Marks

TOP_OF_ATMOSPHERE = "This is reflectance above the atmosphere, which is hazier than a library's."


class Band(NamedTuple):
    centre: float  # nm
    width: float  # FWHM in nm
    is_for_ground: bool = True  # and not for the atmosphere


@dataclass(frozen=True)
class Scaling:
    """Reflectance = stored value x gain + offset, by band. `note` says where that comes from."""

    gains: Mapping[str, float]
    offsets: Mapping[str, float]
    note: str
    is_offset_known: bool = True


@dataclass(frozen=True)
class Quality:
    """Its layers are on the cube's grid."""

    marks: Marks = field(default_factory=lambda: Marks({}))
    outside: Array | None = None
    files: tuple[Path, ...] = ()
    note: str = ""


# Gives a band of a file's stored values on the cube's grid.
LayerReader = Callable[[Path, int], Array]


@dataclass(frozen=True, eq=False)
class BandProduct:
    """One scene. A sensor's module subclasses it.

    name: what its result folder is called.
    layers: its files by their layer, such as B4 or SCL.
    metadata: the files that describe it, the best first.
    """

    name: str
    sensor: str
    day: date | None
    bands: Mapping[str, Band]
    layers: Mapping[str, Path]
    metadata: tuple[Path, ...]
    nodata: tuple[float, ...] = (0,)

    @property
    def band_files(self) -> tuple[Path, ...]:
        """Those that make its cube, unless the user names others."""
        names = [name for name, band in self.bands.items() if band.is_for_ground]
        return tuple(self.layers[name] for name in names if name in self.layers)

    @property
    def has_bands(self) -> bool:
        """Enough for a cube. A download may have brought the metadata alone."""
        return len(self.band_files) > 1

    def layer_of(self, path: Path) -> str | None:
        """Which of its layers a file is; None if it is not this scene's."""
        raise NotImplementedError

    def scaling(self, stored: Array) -> Scaling:
        """`stored` are some values of its darkest band."""
        raise NotImplementedError

    def quality(self, cube: Cube, read: LayerReader) -> Quality:
        raise NotImplementedError
