from dataclasses import replace

import numpy as np
import pytest

from hsu_app import Cube
from hsu_app.pipeline.fractions.blocks import _blocks_of


@pytest.mark.parametrize(
    ("bands", "rank", "height"), [(4, 2, 64), (4, 4, 32), (4, 30, 4), (4, 255, 1), (64, 4, 4)]
)
def test_a_block_is_shorter_the_more_bands_go_in_or_fractions_come_out(bands, rank, height):
    small = Cube.from_array(np.random.default_rng(0).random((3, 3, bands)))
    cube = replace(small, shape=(8192, 8192, bands))
    assert _blocks_of(cube, rank) == [(top, top + height) for top in range(0, 8192, height)]
