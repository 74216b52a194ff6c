"""The line that says how far to trust the result, and the buttons among its reasons."""

import numpy as np
from PySide6.QtWidgets import QPushButton

from hsu_app.gui.layout.tools import Tool
from hsu_app.pipeline.assess.remedies import Remedy, Step
from hsu_app.workbench.jobs import Job
from tests import outcrop
from tests.hsu_app.gui.driver import pick
from tests.support import make_scene, write_envi


def buttons(user):
    panel = user.window.workspace.assessment
    return {each.text(): each for each in panel.findChildren(QPushButton) if each.isVisible()}


def test_the_line_opens_to_its_reasons_and_a_button_mends_the_fault(analyst):
    line, panel = analyst.window.workspace.line, analyst.window.workspace.assessment
    assert line.text().startswith("Good. ")
    analyst.type(analyst.window.panels.settings.rank.entry, "2")
    assert line.text().startswith(analyst.result.assessment.level.capitalize())
    assert (line.text().startswith("Good"), panel.isVisible()) == (False, False)
    analyst.click(line)
    assert "Try “Materials r” at 3" in panel.text
    analyst.click(buttons(analyst)["Try 3 materials"])
    assert (analyst.result.rank, line.text()[:5]) == (3, "Good.")
    analyst.click(line)
    assert not panel.isVisible()


def test_every_step_has_a_button_that_does_something(analyst):
    window, session = analyst.window, analyst.session

    def state():
        tools, maps = window.workspace.tools, window.panels.maps
        seen = tools.current, maps.look.kind, window.bench.jobs.current, analyst.result.names
        return session.recipe, seen, len(window.children())

    for step in Step:
        session.change(method="spa", rank=3, region=[(0, 0), (30, 0), (30, 25)], clip=False)
        analyst.menu("Materials")
        if step is Step.USE_DEFAULT_CLASS_METHOD:
            window.bench.class_editor.promote_materials()
            session.change(class_method="mesma")
        window.workspace.tools.close_tool()
        analyst.wait()
        before = state()
        remedy = Remedy(step, rank=4, names=analyst.result.names[:2])
        window.workspace.remedies.offer_for(remedy).action()
        analyst.wait()
        assert state() != before, step


def test_the_default_method_is_not_offered_while_it_is_in_use(analyst):
    offer_for = analyst.window.workspace.remedies.offer_for
    assert offer_for(Remedy(Step.USE_DEFAULT_METHOD)) is None
    analyst.type(analyst.window.panels.settings.fields["lam"].entry, "30")
    offer_for(Remedy(Step.USE_DEFAULT_METHOD)).action()
    assert analyst.window.panels.settings.fields["lam"].auto.isChecked()


def test_a_few_clicks_are_doubted(analyst, scene):
    analyst.switch_to(Job.CLASSES)
    line = analyst.window.workspace.line
    assert line.text() == "No classes are mapped yet."
    pick(analyst, scene, 0, 1, 2)
    analyst.tool(Tool.ASSESSMENT)
    assert line.text().startswith("Doubtful")
    assert "Pick examples" in buttons(analyst)


def test_a_search_has_its_own_line(user, tmp_path):
    cube, _, targets = outcrop.write_outcrop(tmp_path)
    user.open(cube)
    line = user.window.workspace.line
    user.switch_to(Job.TARGET)
    assert line.text() == "Nothing is sought yet."
    user.session.change(find=f"{targets}:tarp")
    user.until(lambda: "The best 2 places stand clearly apart" in line.text())


def test_a_file_of_a_public_scenes_size_is_offered_its_wavelengths(user, tmp_path):
    values = make_scene(95, 95, 156).values
    user.open(write_envi(tmp_path / "other.img", values[:, 1:]))
    assert user.banner == ""
    user.open(write_envi(tmp_path / "x.img", values))
    assert ("Samson" in user.banner, user.result.wavelengths) == (True, None)
    user.click(user.window.workspace.banner.action)
    np.testing.assert_array_equal(user.result.wavelengths[[0, -1]], [401, 889])
    assert user.banner == ""


def test_an_estimate_is_not_assessed_and_locks_bound_the_rank_on_offer(analyst):
    lines = []
    analyst.session.frame_changed.connect(
        lambda: analyst.session.frame.final or lines.append(analyst.window.workspace.line.text())
    )
    analyst.session.change(rank=6)
    analyst.wait()
    assert set(lines) == {"The maps are a rough estimate, and not yet assessed."}
    analyst.session.change(endmembers=analyst.result.material_spectra[:3])
    offer_for = analyst.window.workspace.remedies.offer_for
    assert [offer_for(Remedy(Step.SET_RANK, k)) is None for k in (2, 3)] == [True, False]
