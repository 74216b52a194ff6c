import numpy as np
import pytest
import shapely
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QAbstractScrollArea, QApplication

from hsu_app.gui.dialogs.draw_plots import DrawPlotsDialog
from hsu_app.gui.dialogs.pairs import PairsDialog
from hsu_app.io.plots import read_plots
from hsu_app.workbench import editing
from tests.places import NAMES, plot_rows, random_pixels, read_rows, write_rows, write_vectors
from tests.support import match, read_raster, read_report, write_envi


@pytest.fixture
def named(analyst, scene):
    for name, place in zip(NAMES, match(scene.W, analyst.result.W)[0], strict=True):
        analyst.rename(place, name)
    return analyst


def checked(user):
    """The rows of the table, once the result on screen has been checked."""
    checker = user.window.bench.plot_checker
    user.until(lambda: checker.findings and checker.findings.result is user.result)
    user.wait()
    return {row[0]: row[1:] for row in user.window.panels.plots.table.texts.rows}


def draw(user, count, path):
    user.menu("Draw plots", path)
    dialog = user.dialog(DrawPlotsDialog)
    dialog.count.setValue(count)
    assert f"With {count} plots, expect" in dialog.expected.text()
    dialog.accept()
    checked(user)
    return user.window.panels.plots.form


def test_the_plots_notes_do_not_scroll_within_their_panel(named, tmp_path):
    draw(named, 12, tmp_path / "plots.csv")
    panel = named.window.panels.plots
    assert panel.findChildren(QAbstractScrollArea, options=Qt.FindDirectChildrenOnly) == [
        panel.table
    ]
    assert panel.notes.height() >= panel.notes.heightForWidth(panel.notes.width())


def test_plots_are_drawn_stepped_through_typed_and_exported(named, scene, tmp_path):
    form = draw(named, 12, path := tmp_path / "plots.csv")
    assert "No plot in plots.csv is filled in" in named.window.panels.plots.notes.text()
    named.click(form.zoom_to_plot)
    for place, plot in enumerate(read_rows(path)):
        pixel = int(plot["row"]), int(plot["column"])
        assert (form.place, named.session.document.pinned) == (place, pixel)
        named.type(form.entries[NAMES[scene.fractions[pixel].argmax()]], "100")
    assert named.pinned_texts() == ["1. Row {}, column {}".format(*pixel)]
    assert "%" not in named.window.panels.maps.readout.text()
    assert sorted(read_rows(path)[0][name] for name in NAMES) == ["0%", "0%", "100%"]
    shown = checked(named)
    named.export(tmp_path / "out")
    for material in read_report(tmp_path / "out")["materials"]:
        assert shown[material["name"]][1] == f"{material['adjusted_cover']:.1%}"
    named.will_choose(copy := tmp_path / "for a GIS.gpkg")
    named.click(named.window.panels.plots.save)
    assert set(read_plots(copy, named.result.cube).data_columns["soil"]) == {"0.0", "1.0"}
    named.menu("Load plots", copy)
    assert (checked(named), form.entries) == (shown, {})


def test_what_cannot_be_a_plots_fractions_is_not_saved(named, tmp_path):
    form = draw(named, 10, path := tmp_path / "plots.csv")
    named.type(form.entries["grass"], "70")
    named.type(form.entries["soil"], "45")
    named.click(form.next)
    assert (form.place, "add up to 115 %" in form.hint.text()) == (0, True)
    assert [read_rows(path)[0][name] for name in NAMES] == ["70%", "", ""]
    named.type(form.entries["soil"], "30")
    named.click(form.previous)
    assert [form.entries[name].text() for name in NAMES] == ["70", "30", "0"]


def test_typing_loses_nothing_and_holds_up_no_export(named, tmp_path):
    form = draw(named, 10, path := tmp_path / "plots.csv")
    named.export(tmp_path / "out")
    assert "It has no figures from the plots" in named.banner
    rows = [row | {"notes": "", "year": 2024} for row in read_rows(path)]
    write_rows(path, rows)
    named.menu("Load plots", path)
    checked(named)
    write_rows(path, [rows[0] | {"soil": "30%"}, *rows[1:]])
    named.qtbot.keyClicks(form.entries["grass"], "70")
    named.menu("Load plots", other := write_rows(tmp_path / "other.csv", rows))
    assert [read_rows(path)[0][title] for title in (*NAMES, "notes")] == ["70%", "30%", "0%", ""]
    checked(named)
    before = write_rows(other, rows[::-1]).read_bytes()
    named.type(form.entries["grass"], "70")
    assert (other.read_bytes(), "rearranged" in form.hint.text()) == (before, True)
    filled = path.read_bytes()
    draw(named, 10, path)
    assert (tmp_path / "plots (2).csv").read_bytes() == filled


def test_the_users_own_plots_are_only_read_and_follow_a_merge(named, scene, tmp_path):
    rows = plot_rows(scene.fractions[..., 2:], random_pixels(12), ["roof"])
    named.menu("Load plots", write_rows(tmp_path / "p.csv", rows))
    before = checked(named)
    assert named.window.panels.plots.form.entries == {}
    editing.merge(named.session, [each for each in named.result.materials if each.name != "roof"])
    assert checked(named) == before


def test_a_correction_is_on_screen_follows_the_solve_and_is_undone(named, scene, tmp_path):
    masses = scene.fractions * [1, 3, 1]
    masses /= masses.sum(axis=2, keepdims=True)
    runs = len(named.session.document.history)
    plain = named.session.frame.fractions
    named.menu("Load plots", write_rows(tmp_path / "p.csv", plot_rows(masses, random_pixels(30))))
    before = checked(named)

    def error():
        order = [named.result.names.index(name) for name in NAMES]
        return np.abs(np.moveaxis(named.session.frame.fractions[order], 0, 2) - masses).mean()

    named.tick(named.window.panels.plots.correct)
    named.until(lambda: named.result.correction)
    assert (checked(named), len(named.session.document.history)) == (before, runs)
    assert error() < 0.01
    named.export(tmp_path / "out")
    on_screen = np.moveaxis(named.session.frame.fractions, 0, 2)
    np.testing.assert_allclose(read_raster(tmp_path / "out/abundances.tif"), on_screen, atol=1e-5)
    named.session.change(seed=1)
    named.until(lambda: named.result.recipe.seed == 1 and named.result.correction)
    assert error() < 0.01
    named.menu("Undo")
    named.menu("Undo")
    checked(named)
    np.testing.assert_array_equal(named.session.frame.fractions, plain)


def pair(user, materials, classes):
    dialog = user.dialog(PairsDialog)
    for names, chosen in ((dialog.materials, materials), (dialog.classes, classes)):
        for name in chosen:
            names.findItems(name, Qt.MatchFlag.MatchExactly)[0].setSelected(True)
    user.click(dialog.pair)
    dialog.accept()
    user.wait()


def test_plots_and_references_are_paired_by_hand(named, scene, tmp_path):
    rows = plot_rows(scene.fractions, random_pixels(12), "abc")
    named.menu("Load plots", write_rows(tmp_path / "p.csv", rows))
    assert checked(named) == {}
    named.click(named.window.panels.plots.pairs)
    pair(named, ["grass"], ["a"])
    assert list(checked(named)) == ["grass as a"]
    truth = write_envi(tmp_path / "t.img", scene.fractions.astype("f4"), band_names=[*"abc"])
    named.menu("Load a reference", truth)
    named.click(named.window.panels.reference.pairs)
    pair(named, ["roof"], ["a", "b"])
    table = named.window.panels.reference.table
    named.until(lambda: table.texts.rows and table.texts.rows[0][:2] == ["roof", "a + b"])
    named.qtbot.keyClick(table, Qt.Key.Key_C, Qt.KeyboardModifier.ControlModifier)
    assert QApplication.clipboard().text().startswith("Map\tReference\tRMSE")


def test_zones_follow_the_names_and_are_exported(named, scene, tmp_path):
    zones = write_vectors(tmp_path / "z.gpkg", [shapely.box(0, 0, 10, 10)], [{"farm": "Elm"}])
    named.menu("Load zones", zones)
    named.rename(named.result.names.index("soil"), "clay")
    texts = named.window.panels.zones.table.texts
    named.until(lambda: "clay cover" in texts.headings)
    shown = dict(zip(texts.headings, texts.rows[0], strict=True))
    named.export(tmp_path / "out")
    (row,) = read_rows(tmp_path / "out/zones.csv")
    assert (shown["farm"], shown["clay cover"]) == ("Elm", f"{float(row['clay_cover']):.1%}")
    assert float(row["clay_cover"]) == pytest.approx(scene.fractions[:10, :10, 1].mean(), abs=0.01)
