from xml.etree import ElementTree

import pytest
from PIL import Image

from hsu_app.gui.dialogs.figure import FigureDialog


def save(user, view, path, **numbers):
    user.will_choose(path)
    user.window.menus.actions[view].trigger()
    dialog = user.dialog(FigureDialog)
    dialog.format.setCurrentText(path.suffix[1:].upper())
    for name, value in numbers.items():
        dialog.numbers[name].setValue(value)
    dialog.accept()
    user.wait()
    assert user.banner == f"Saved {path}"
    return set(ElementTree.parse(path).getroot().itertext()) if path.suffix == ".svg" else None


@pytest.mark.parametrize(
    ("view", "words"),
    [
        ("Maps", {"Fraction", "Northing (km)", "N", "20 m"}),
        ("Spectra plot", {"Wavelength (nm)", "Row 4, column 7", "Its fit"}),
        ("Scatter plot", {"Third over the first"}),
    ],
)
def test_each_view_is_a_labelled_figure(analyst, tmp_path, view, words):
    analyst.session.pin((4, 7))
    analyst.rename(int(analyst.result.abundances[4, 7].argmax()), "$5 clay$")
    assert {"$5 clay$", *words} <= save(analyst, view, tmp_path / "x.svg")


def test_the_figure_is_of_what_is_in_view_at_the_chosen_size(analyst, tmp_path):
    analyst.menu("Dominant")
    analyst.menu("One large map")
    texts = save(analyst, "Maps", tmp_path / "x.svg")
    assert ("Scene" in texts, {"Dominant material", "Material 3"} <= texts) == (False, True)
    save(analyst, "Maps", tmp_path / "x.png", Width=254, Height=127, Resolution=100)
    assert Image.open(tmp_path / "x.png").size == (1000, 500)
    save(analyst, "Convergence plot", tmp_path / "x.pdf")
    assert (tmp_path / "x.pdf").read_bytes().startswith(b"%PDF")
    analyst.menu("Reference plot")
    assert "is empty" in analyst.banner


def test_the_convergence_figure_says_that_it_shows_logarithms(analyst, tmp_path):
    assert "log₁₀ of the cost to go" in save(analyst, "Convergence plot", tmp_path / "x.svg")
