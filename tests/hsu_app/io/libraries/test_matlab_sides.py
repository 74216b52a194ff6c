import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.io import savemat

from hsu_app import read_library
from tests.support import smooth_spectra


@pytest.mark.filterwarnings("ignore:.*were taken for the spectra")
@pytest.mark.parametrize("spectra_are_rows", [True, False])
def test_as_many_spectra_as_selected_bands_are_not_taken_for_the_bands(tmp_path, spectra_are_rows):
    spectra = smooth_spectra(np.random.default_rng(0), 60, 12)
    nm = np.linspace(400, 2400, 60)
    selected = np.arange(3, 15)
    content = {
        "M": spectra.T if spectra_are_rows else spectra,
        "wl": nm,
        "SlectBands": selected + 1,
    }
    savemat(tmp_path / "x.mat", content)

    library = read_library(tmp_path / "x.mat")
    assert_allclose([spectrum.values for spectrum in library], spectra[selected].T)
    assert_allclose(library[0].wavelengths, nm[selected])
