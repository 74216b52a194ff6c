import numpy as np
import pytest
from numpy.testing import assert_array_equal

from hsu_app import read_library
from tests.places import write_rows

NM = np.arange(400, 2501, 10)
GRASS = 0.3 + 0.1 * np.sin(NM / 200)
IN_GAPS = ((NM >= 1340) & (NM <= 1450)) | ((NM >= 1790) & (NM <= 1960)) | (NM >= 2450)


def read(folder, step=1, **spectra):
    rows = [{"nm": nm} | {name: v[i] for name, v in spectra.items()} for i, nm in enumerate(NM)]
    return read_library(write_rows(folder / "library.csv", rows[::step]))


@pytest.mark.parametrize("stand_in", [0, -0.01])
@pytest.mark.parametrize("step", [1, -1])
def test_a_run_in_the_water_bands_is_missing(tmp_path, stand_in, step):
    grass, soil = read(tmp_path, step, grass=np.where(IN_GAPS, stand_in, GRASS), soil=GRASS / 2)
    missing = np.array(grass.wavelengths)[np.isnan(grass.packed)]
    assert_array_equal(np.sort(missing), NM[IN_GAPS])
    assert np.isfinite(soil.packed).all()
    assert any(note.endswith("taken as missing: grass.") for note in grass.notes)


@pytest.mark.parametrize(
    "values",
    [
        np.where(IN_GAPS, 0, np.where(NM > 900, 0.002, 0.05)),
        np.where(NM == 1400, 0, GRASS),
        np.where((NM > 600) & (NM < 700), 0, GRASS),
        np.where(IN_GAPS, 0.02, GRASS),
    ],
    ids=["water", "one band", "elsewhere", "above zero"],
)
def test_other_runs_are_measurements(tmp_path, values):
    spectrum, _ = read(tmp_path, one=values, soil=GRASS / 2)
    assert_array_equal(spectrum.values, values)
