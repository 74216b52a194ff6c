import numpy as np
import pytest
from numpy.testing import assert_allclose

from hsu_app import load
from hsu_app.gui.panels.library import USE
from hsu_app.io.writers.endmembers_csv import write_endmembers
from tests.support import match, read_report


def test_a_library_overlays_names_and_unmixes(analyst, scene, tmp_path):
    window, path = analyst.window, tmp_path / "library.csv"
    write_endmembers(path, "abc", 100 * scene.W, np.arange(1, 49), scene.wavelengths)
    expected = ["abc"[k] for k in match(analyst.result.W, scene.W)[0]]
    analyst.menu("Load library", path)
    matches, curves = window.panels.library.matches, len(window.panels.spectra.plot.curves)
    analyst.click(matches.viewport(), matches.visualItemRect(matches.topLevelItem(0)).center())
    assert_allclose(window.panels.spectra.plot.curves[1].yData, analyst.result.W[:, 0], atol=0.02)
    assert len(window.panels.spectra.plot.curves) == curves + 1
    analyst.click(matches.itemWidget(matches.topLevelItem(0), USE))
    assert analyst.result.names[:2] == (expected[0], "Material 2")
    analyst.click(window.panels.library.name_all)
    assert list(analyst.result.names) == expected
    analyst.menu("Unmix with known spectra", path)
    analyst.menu("Load a reference", path)
    assert "SAD 0.00°" in analyst.banner


@pytest.fixture
def table(scene, tmp_path):
    """The scene's three materials among sixty others."""
    others = np.random.default_rng(0).random((60, len(scene.W))) + 0.1
    rows = [
        ["name", "class", *scene.wavelengths],
        *(
            [name, "ours", *values]
            for name, values in zip(("oak", "clay", "tar"), scene.W.T, strict=True)
        ),
        *([f"noise {i}", "other", *values] for i, values in enumerate(others)),
    ]
    (path := tmp_path / "table.csv").write_text(
        "".join(",".join(map(str, row)) + "\n" for row in rows)
    )
    return path


def test_a_large_library_is_searched_and_picked_from(analyst, table):
    analyst.menu("Unmix with known spectra", table)
    browser = analyst.window.panels.library.browser
    assert browser.isVisible()
    assert "63 spectra" in browser.understood.text()
    assert "a spectrum in each row, named by 'name'" in browser.understood.text()
    for query, count in (("class=ours -tar", 2), ("NOISE 5", 15), ("nothing", 0), ("oak", 1)):
        browser.query.setText(query)
        assert browser.table.model().rowCount() == count
    browser.table.selectAll()
    browser.query.setText("clay")
    browser.table.selectAll()
    analyst.click(browser.unmix)
    assert [spectrum.name for spectrum in analyst.result.recipe.endmembers] == ["oak", "clay"]


def test_matching_can_be_narrowed_to_a_search(analyst, table):
    analyst.menu("Load library", table)
    panel = analyst.window.panels.library
    analyst.click(panel.browse)
    panel.browser.query.setText("noise")
    analyst.tick(panel.browser.narrow)
    analyst.click(panel.name_all)
    assert analyst.result.names == ("Material 1", "Material 2", "Material 3")
    assert "Named 0 of 3. Material 1 has no name from the library" in analyst.banner
    assert "has no name from the library" in panel.caption.text()


def test_an_export_keeps_the_matches(analyst, table, tmp_path):
    analyst.menu("Load library", table)
    analyst.click(analyst.window.panels.library.name_all)
    analyst.export(tmp_path / "out")
    (folder,) = {path.parent for path in (tmp_path / "out").rglob("report.json")}
    materials = read_report(folder)["materials"]
    assert {material["name"] for material in materials} == {"oak", "clay", "tar"}
    assert all(material["matches"][0]["name"] == material["name"] for material in materials)
    assert [v.name for v in load(folder).verdicts] == list(analyst.result.names)


def test_the_continuum_is_removed_and_values_are_read_under_the_cursor(analyst):
    panel, result = analyst.window.panels.spectra, analyst.result
    nm, value = result.wavelengths[20], result.endmembers[20, 1]
    analyst.mouse(panel.plot, panel.plot.plotItem.vb, [(nm, value)], pressed=False)
    assert panel.readout.text().startswith(f"Band 21, {nm:.1f} nm:  Material 2 {value:.4g}")
    analyst.tick(panel.continuum)
    assert_allclose([np.nanmax(curve.yData) for curve in panel.plot.curves[:3]], 1)


def test_a_table_that_could_run_either_way_is_asked_about(analyst, tmp_path):
    np.savetxt(path := tmp_path / "bare.txt", np.random.default_rng(0).random((3, 5)) / 2)
    analyst.will_answer("3 spectra of 5 bands, in rows")
    analyst.menu("Load library", path)
    analyst.until(lambda: analyst.window.bench.matcher.library is not None)
    assert len(analyst.window.bench.matcher.library.spectra) == 3
