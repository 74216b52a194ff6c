"""What the window offers for a cube that it has just opened."""

from hsu_app.catalogue.samples import Sample, catalogue
from hsu_app.core.cube import Cube
from hsu_app.core.recipe_values import NOMINAL_SCENES


def public_scene_like(cube: Cube) -> Sample | None:
    """The public scene with nominal wavelengths that has this cube's size, if the cube has none.

    The size proves nothing, so its wavelengths are only ever offered, and never assumed.
    """
    if cube.wavelengths is not None:
        return None
    size = " × ".join(map(str, cube.shape))
    scenes = (catalogue()[name] for name in NOMINAL_SCENES)
    return next((scene for scene in scenes if scene.size == size), None)
