import pytest

from hsu_app.workbench import editing
from tests.hsu_app.workbench.desk import heard
from tests.places import NAMES, fill_in, plot_rows, random_pixels, read_rows, write_rows


@pytest.fixture
def plots(scene, tmp_path):
    """On the ground there is less grass than the spectra say."""
    truth = scene.fractions * [0.5, 1, 1]
    truth /= truth.sum(axis=2, keepdims=True)
    return write_rows(tmp_path / "plots.csv", plot_rows(truth, random_pixels(40)))


@pytest.fixture
def checked(given, plots):
    given.bench.plot_checker.load(plots)
    given.rest()
    return given


def test_drawn_plots_are_loaded_keep_earlier_files_and_count_once_filled(given, scene, tmp_path):
    checker, path = given.bench.plot_checker, tmp_path / "plots.csv"
    assert (checker.sheet, checker.findings) == (None, None)
    for _ in range(3):
        checker.draw(30, path)
        given.rest()
    assert given.notices == [f"The earlier plots.csv is kept as plots ({k}).csv." for k in (2, 3)]
    assert len(read_rows(tmp_path / "plots (3).csv")) == len(checker.sheet) == 30
    assert (checker.findings.table, "plots.csv" in checker.findings.fault) == (None, True)
    fill_in(path, scene.fractions)
    checker.check_again()
    given.rest()
    assert (checker.findings.fault, len(checker.findings.table.rows)) == ("", 3)


def test_findings_are_only_ever_of_the_result_on_screen(checked, plots):
    checker, session = checked.bench.plot_checker, checked.session
    shown = heard(checker.changed, lambda: checker.findings)
    first = checker.findings
    assert (first.result, first.sheet, first.pairing.classes) == (
        checked.result,
        checker.sheet,
        NAMES,
    )
    session.compare(None)
    assert checker.findings is first
    editing.rename(session, checked.result.materials[0], "moss")
    assert (checker.findings, checker.sheet) == (None, first.sheet)
    checked.change(plot_pairs=["moss=grass"])
    assert shown[-1].pairing.materials == ("moss", "soil", "roof")

    write_rows(plots, read_rows(plots)[:35])
    checker.load(plots)
    assert (checker.findings, checker.sheet) == (None, None)
    checked.rest()
    assert (len(checker.sheet), session.recipe.plot_pairs) == (35, ("moss=grass",))
    checker.load(plots.with_name("missing.csv"))
    checked.rest()
    assert (checker.sheet, session.recipe.plot_pairs) == (None, ())
    assert "missing.csv" in checker.findings.fault
    checked.change(plots=None)
    assert shown[-1] is None


def test_a_correction_comes_and_goes_with_its_plots(checked, plots):
    checker, grass = checked.bench.plot_checker, checked.frame.cover[0]
    checked.change(correct_map=True)
    correction = checked.result.correction
    assert checked.frame.cover[0] < grass - 0.01
    assert checker.findings.result.correction is correction
    assert checker.findings.table is not None
    checked.change(plots=None)
    assert (checked.result.correction, checked.frame.cover[0]) == (None, grass)
    checked.undo()
    checker.draw(30, plots.with_name("new.csv"))
    checked.rest()
    assert (checked.session.recipe.correct_map, checked.result.correction) == (False, None)
    checked.undo()
    checked.undo()

    correction = checked.result.correction
    assert correction is not None
    plots.unlink()  # a stored correction needs no file
    checker.check_again()
    checked.rest()
    assert checked.result.correction is correction
    plots.write_text("no plots")
    checker.check_again()
    checked.rest()
    assert checked.result.correction is None


def test_a_check_that_a_slider_has_overtaken_is_dropped(checked):
    checker = checked.bench.plot_checker
    checker.check_again()
    checked.session.change(seed=1)
    checked.engine.cancel("solve")  # as if it took longer than the check
    checked.rest()
    assert checker.findings is None
