"""What the window offers for a cube that it has just opened."""

from hsu_app.catalogue.samples import Sample, catalogue
from hsu_app.core.cube import Cube
from hsu_app.core.recipe_values import NOMINAL_SCENES


def public_scene_like(cube: Cube) -> Sample | None:
    """The public scene with nominal wavelengths that has this cube's size, if the cube has none.

    The size proves nothing, so they are only ever offered.
    """
    size = " × ".join(map(str, cube.shape))
    alike = (catalogue()[name] for name in NOMINAL_SCENES if catalogue()[name].size == size)
    return next(alike, None) if cube.wavelengths is None else None
