"""The regression's error, its strange pixels, its use of the scene, and the library's fit."""

from dataclasses import replace

import numpy as np
import pytest

from hsu_app import Cube, HsuError, Recipe, load, open_cube, save, unmix
from hsu_app.core.spectrum import Spectrum
from hsu_app.pipeline.assess.library_fit import library_fit
from hsu_app.pipeline.classes import models as class_models
from solvers.pixels import Pixels
from tests.support import write_envi

NM = np.array([492, 560, 665, 704, 740, 783, 833, 865, 1614, 2202])
MEANS = {
    "grass": np.array([0.05, 0.10, 0.05, 0.18, 0.42, 0.48, 0.49, 0.49, 0.35, 0.19]),
    "soil": np.array([0.13, 0.15, 0.18, 0.19, 0.20, 0.21, 0.22, 0.23, 0.32, 0.29]),
    "roof": np.array([0.41, 0.38, 0.33, 0.30, 0.28, 0.26, 0.24, 0.23, 0.36, 0.34]),
}
# Like the roofs on the whole, but with dips that no mixture has.
UNKNOWN = MEANS["roof"] * [1.1, 1.1, 0.7, 0.6, 0.7, 0.9, 1.2, 1.3, 0.8, 0.8]
ODD = np.s_[0, :8]


def library_of(means=MEANS):
    """So many spectra that they span all the bands."""
    rng = np.random.default_rng(1)
    return tuple(
        Spectrum(f"{name} {k}", mean * rng.normal(1, 0.02, len(NM)), NM)
        for name, mean in means.items()
        for k in range(6)
    )


def scene_of(means=MEANS, concentration=0.2):
    """The values and the true fractions."""
    rng = np.random.default_rng(2)
    fractions = rng.dirichlet([concentration] * len(means), (24, 25))
    values = fractions @ np.array(list(means.values()))
    return values + rng.normal(0, 0.002, values.shape), fractions


def unmixed(values, library=None, **fields):
    cube = Cube.from_array(values, wavelengths=NM)
    return unmix(cube, Recipe(classes=library or library_of(), **fields))


@pytest.fixture(scope="module")
def values():
    values, _ = scene_of()
    values[ODD] = UNKNOWN
    return values


@pytest.fixture(scope="module")
def result(values):
    return unmixed(values)


@pytest.fixture
def examples(monkeypatch):
    """Collects the spectra and the classes that training takes from the scene."""
    taken = {}
    with_spectra = class_models.Mixer.with_spectra

    def noting(mixer, spectra, classes):
        taken.update(spectra=spectra, classes=classes)
        return with_spectra(mixer, spectra, classes)

    monkeypatch.setattr(class_models.Mixer, "with_spectra", noting)
    return taken


def test_the_error_is_that_of_the_mixture_that_is_reported(values, result):
    mixtures = result.brightness[..., None] * result.abundances @ result.endmembers.T
    squares = (values - mixtures) ** 2
    np.testing.assert_allclose(result.rmse, np.sqrt(np.mean(squares, axis=2)), atol=1e-5)
    expected = np.sqrt(np.sum(squares) / np.sum(values**2))
    assert result.relative_error == pytest.approx(expected, rel=1e-3)
    fitted = result.model.fitted(Pixels.of(values[0].T))
    np.testing.assert_allclose(fitted.T, mixtures[0], atol=1e-5)


def test_a_material_that_the_library_spans_but_lacks_is_unknown(result):
    assert result.rmse[ODD].min() > 0.05
    assert result.uncertainty[ODD].min() > 0.3
    assert result.uncertainty[1:].max() < 0.2


def test_a_rare_variety_that_is_in_the_library_is_not_unknown(values):
    library = (*library_of(), Spectrum("roof 7", UNKNOWN, NM))
    assert unmixed(values, library).uncertainty[ODD].max() < 0.2


def test_a_stored_model_still_knows_what_is_strange_and_how_its_library_fits(values, tmp_path):
    path = write_envi(tmp_path / "x.img", values.astype("f4"), wavelength=NM, wavelength_units="nm")
    result = unmix(open_cube(path), Recipe(classes=library_of()))
    stored = load(save(result, tmp_path / "out"))
    np.testing.assert_array_equal(stored.uncertainty, result.uncertainty)
    fits = [library_fit(each.classes, result.scene.probe, 0) for each in (stored, result)]
    assert fits[0] == fits[1]

    file = next((tmp_path / "out").rglob("class_model.npz"))
    arrays = dict(np.load(file))
    np.savez(file, **arrays | {"tolerance": arrays["tolerance"][1:]})
    with pytest.raises(HsuError, match="missing or damaged"):
        load(file.parent)


def test_the_scenes_purest_pixels_make_up_for_a_library_from_elsewhere(monkeypatch):
    drier = MEANS | {"grass": MEANS["grass"] + 0.08 * MEANS["soil"] * np.linspace(2, 0, 10)}
    values, truth = scene_of(drier)
    error = np.abs(unmixed(values).abundances - truth).mean()
    monkeypatch.setattr(class_models, "purest_pixels", lambda *_: np.zeros(0, int))
    assert error < 0.8 * np.abs(unmixed(values).abundances - truth).mean()


def test_an_absent_class_gets_no_examples_even_from_an_unknown_material(examples):
    values, _ = scene_of({name: MEANS[name] for name in ("grass", "soil")})
    values[0] = UNKNOWN
    result = unmixed(values)
    assert np.bincount(examples["classes"], minlength=3).tolist() == [30, 30, 0]
    assert result.abundances[1:, :, 2].mean() < 0.02


def test_a_library_that_fits_has_a_small_misfit_and_no_confusions(result):
    fit = library_fit(result.classes, result.scene.probe, 0)
    assert 0 < fit.misfit < 0.04
    assert (fit.confusions, result.warnings) == ((), ())


@pytest.mark.parametrize("method", ["regression", "mesma"])
def test_a_missing_class_shows_in_the_misfit(values, method):
    library = library_of({name: MEANS[name] for name in ("soil", "roof")})
    result = unmixed(values, library, class_method=method)
    (reason,) = (each for each in result.assessment.reasons if "fit the cube poorly" in each)
    assert (reason in result.warnings) == (method == "regression")


def test_one_class_that_takes_the_whole_scene_is_doubted():
    values, _ = scene_of({"soil": MEANS["soil"], "paler soil": MEANS["soil"] + 0.02})
    assert any("largest in 100% of the pixels" in each for each in unmixed(values).warnings)


def test_classes_with_the_same_spectra_are_confused(values):
    library = library_of()
    twins = tuple(replace(each, name=each.name.replace("soil", "sand")) for each in library[6:12])
    result = unmixed(values, library + twins)
    confusions = library_fit(result.classes, result.scene.probe, 0).confusions
    assert {confusion[:2] for confusion in confusions} == {(1, 3), (3, 1)}
    assert sum(confusion.share for confusion in confusions) == pytest.approx(1, abs=0.1)
    assert any("soil is hard to tell from sand" in warning for warning in result.warnings)
