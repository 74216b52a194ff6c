"""The table of cube formats. Opening, batches, file dialogs and messages all derive from it."""

from pathlib import Path

from hsu_app.io.cubes import emit, envi, geotiff, matlab, npy
from hsu_app.io.cubes.cube_format import CubeFormat

# Where several fit a file equally well, the first is taken.
FORMATS = (envi.FORMAT, geotiff.FORMAT, emit.FORMAT, matlab.FORMAT, npy.FORMAT)


def format_of(image: Path) -> CubeFormat | None:
    with open(image, "rb") as file:
        head = file.read(64)
    signed = [known for known in FORMATS if head.startswith(known.signatures)]
    named = [k for k in FORMATS if k.signatures and image.suffix.lower() in k.suffixes]
    unsigned = [known for known in FORMATS if not known.signatures]
    both = [known for known in signed if known in named]
    # Raw pixels can begin with anything, so a signature alone yields to a header beside them.
    likely = [*both, *signed, *unsigned] if signed and named else [*unsigned, *signed, *named]
    return next((known for known in likely if known.recognises(image)), None)


def image_for(path: Path) -> Path:
    """The file with the pixels, given it or a file that describes it."""
    for known in FORMATS:
        if path.suffix.lower() in known.metadata_suffixes and (image := known.image_for(path)):
            return image
    return path


def may_be_cube(path: Path) -> bool:
    """By its name and its neighbours. A damaged cube counts, so that a batch reports it."""
    suffix = path.suffix.lower()
    return not is_accessory(path) and any(
        suffix in known.metadata_suffixes
        or (known.signatures and suffix in known.suffixes)
        or known.is_described(path)
        for known in FORMATS
    )


def is_accessory(path: Path) -> bool:
    return any(known.is_accessory(path) for known in FORMATS)


def all_suffixes() -> list[str]:
    listed = (suffix for known in FORMATS for suffix in (*known.metadata_suffixes, *known.suffixes))
    return list(dict.fromkeys(listed))


def format_names() -> str:
    *others, last = (known.name for known in FORMATS)
    return f"{', '.join(others)} or {last}"
