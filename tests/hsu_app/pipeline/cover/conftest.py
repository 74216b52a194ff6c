import pytest

from hsu_app import Recipe, open_cube, unmix
from tests.places import known


@pytest.fixture
def mapped(scene, tmp_path):
    """Unmixes the scene, as a file with a position, into grass, soil and roof."""
    cube = open_cube(scene.write(tmp_path / "cube.img"))
    return lambda **fields: unmix(cube, Recipe(**{"endmembers": known(scene)} | fields))
