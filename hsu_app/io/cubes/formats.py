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
# Bytes read from the start of a file to recognise it. No format's signature may be longer.
_SIGNATURE_BYTES = 64


def format_of(file: CubeFile) -> CubeFormat | None:
    """The format of a file, or None if hsu reads none that fits it."""
    with open(file.path, "rb") as stream:
        head = stream.read(_SIGNATURE_BYTES)

    by_signature = [each for each in FORMATS if head.startswith(each.signatures)]
    by_suffix = [each for each in FORMATS if _claims_suffix(each, file.path)]
    without_signature = [each for each in FORMATS if not each.signatures]
    if by_signature and by_suffix:
        # A product comes first, since its image is also an ordinary file, such as a GeoTIFF.
        products = [each for each in without_signature if each.delivered_as]
        candidates = [*products, *by_signature]
    else:
        # Raw pixels can begin with anything, so a signature alone yields to a header beside them.
        candidates = [*without_signature, *by_signature, *by_suffix]
    return next((each for each in candidates if each.recognises(file)), None)


def _claims_suffix(cube_format: CubeFormat, path: Path) -> bool:
    """Whether the suffix points to this format. One such as ENVI's `.dat` points to none."""
    return bool(cube_format.signatures) and path.suffix.lower() in cube_format.suffixes


def image_for(path: Path) -> Path:
    """The file with the pixels, given it or a file that describes it."""
    for each in FORMATS:
        if path.suffix.lower() in each.metadata_suffixes and (image := each.image_for(path)):
            return image
    return path


def may_be_cube(path: Path) -> bool:
    """Whether its name and its neighbours suggest a cube.

    A damaged cube counts, so that a batch reports it.
    """
    if is_accessory(path):
        return False
    return any(_claims_suffix(each, path) or each.is_described(path) for each in FORMATS)


def is_archive(path: Path) -> bool:
    """Whether it is named as a ZIP or a tar file."""
    return path.suffix.lower() == ZIP_SUFFIX or is_tar(path)


def stem_of(path: Path) -> str:
    """A file's name without its suffix, or without both suffixes of a `.tar.gz`."""
    return Path(path.stem).stem if path.name.lower().endswith(".tar.gz") else path.stem


def is_accessory(path: Path) -> bool:
    """Whether a file only accompanies a cube, as a product's masks and previews do."""
    return any(each.is_accessory(path) for each in FORMATS)


def is_product(name: str) -> bool:
    """Whether a provider delivers a product's image, or its archive, under this file name."""
    patterns = [ARCHIVE_NAMES, *(each.delivered_as for each in FORMATS if each.delivered_as)]
    matches = any(re.fullmatch(pattern, name, re.IGNORECASE) for pattern in patterns)
    return matches and not is_accessory(Path(name))


def all_suffixes() -> list[str]:
    """The suffixes of all the files that may be chosen to open a cube, sorted."""
    suffixes = {ZIP_SUFFIX, *TAR_SUFFIXES}
    for each in FORMATS:
        suffixes.update(each.metadata_suffixes, each.suffixes)
    return sorted(suffixes)


def format_names(products: bool) -> str:
    """The names of the sensors' products, or else of the general formats, as "A, B or C"."""
    names = [each.name for each in FORMATS if bool(each.delivered_as) == products]
    if products:
        names = ["Landsat", "Sentinel-2", *names]  # many files each, so they are not in the table
    return f"{', '.join(names[:-1])} or {names[-1]}"
