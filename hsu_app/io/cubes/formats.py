"""The table of cube formats. Opening, batches, file dialogs and messages all derive from it."""

import re
from pathlib import Path

from hsu_app.io.containers.files.unpacking import TAR_SUFFIXES, is_tar
from hsu_app.io.cubes import envi, geotiff, matlab, netcdf, npy, vrt
from hsu_app.io.cubes.cube_format import CubeFile, CubeFormat
from hsu_app.io.cubes.multispectral.finding import ARCHIVE_NAMES
from hsu_app.io.cubes.products import aviris, dlr, emit, neon, prisma, tanager

# Where several fit a file, the first is taken.
FORMATS = (
    dlr.DESIS,
    dlr.ENMAP,
    envi.FORMAT,
    geotiff.FORMAT,
    geotiff.JPEG_2000,
    vrt.FORMAT,
    matlab.FORMAT,
    npy.FORMAT,
    prisma.FORMAT,
    emit.FORMAT,
    aviris.FORMAT,
    neon.FORMAT,
    tanager.FORMAT,
    netcdf.FORMAT,
)
ZIP_SUFFIX = ".zip"


def format_of(file: CubeFile) -> CubeFormat | None:
    with open(file.path, "rb") as stream:
        head = stream.read(64)
    signed = [known for known in FORMATS if head.startswith(known.signatures)]
    named = [k for k in FORMATS if k.signatures and file.path.suffix.lower() in k.suffixes]
    unsigned = [known for known in FORMATS if not known.signatures]
    if signed and named:
        likely = [*(known for known in unsigned if known.delivered_as), *signed]
    else:
        # Raw pixels can begin with anything, so a signature alone yields to a header beside them.
        likely = [*unsigned, *signed, *named]
    return next((known for known in likely if known.recognises(file)), None)


def image_for(path: Path) -> Path:
    """The file with the pixels, given it or a file that describes it."""
    for known in FORMATS:
        if path.suffix.lower() in known.metadata_suffixes and (image := known.image_for(path)):
            return image
    return path


def may_be_cube(path: Path) -> bool:
    """By its name and its neighbours. A damaged cube counts, so that a batch reports it."""
    return not is_accessory(path) and any(
        (known.signatures and path.suffix.lower() in known.suffixes) or known.is_described(path)
        for known in FORMATS
    )


def is_archive(path: Path) -> bool:
    return path.suffix.lower() == ZIP_SUFFIX or is_tar(path)


def stem_of(path: Path) -> str:
    """Without both suffixes of a .tar.gz."""
    return Path(path.stem).stem if path.name.lower().endswith(".tar.gz") else path.stem


def is_accessory(path: Path) -> bool:
    return any(known.is_accessory(path) for known in FORMATS)


def is_product(name: str) -> bool:
    """Whether a provider delivers a product's image, or its archive, under this file name."""
    patterns = (ARCHIVE_NAMES, *(k.delivered_as for k in FORMATS if k.delivered_as))
    return any(re.fullmatch(p, name, re.I) for p in patterns) and not is_accessory(Path(name))


def all_suffixes() -> list[str]:
    listed = (suffix for known in FORMATS for suffix in (*known.metadata_suffixes, *known.suffixes))
    return sorted({*listed, ZIP_SUFFIX, *TAR_SUFFIXES})


def format_names(products: bool) -> str:
    *others, last = (known.name for known in FORMATS if bool(known.delivered_as) == products)
    others = ["Landsat", "Sentinel-2", *others] if products else others
    return f"{', '.join(others)} or {last}"
