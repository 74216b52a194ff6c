import re

import pytest

import hsu_app
import solvers
from hsu_app.cli.arguments import build_parser
from tests.support import ROOT


def page(name):
    return (ROOT / "docs" / name).read_text("utf-8")


def test_the_python_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples, names = re.findall(r"```python\n(.*?)```", page("python.md"), re.DOTALL), {}
    for example in examples:
        exec(example, names)
    assert len(examples) == 7


@pytest.mark.parametrize("release", ["first", "second"])
def test_the_examples_of_each_release_still_run(release, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec((ROOT / f"tests/released_examples/{release}_release.txt").read_text("utf-8"), names)
    assert isinstance(names["result"], hsu_app.Unmixing)


def test_every_public_name_and_flag_is_documented():
    names = re.findall(r"\w+", page("python.md"))
    assert {*hsu_app.__all__, *solvers.__all__} <= set(names)
    text = re.sub(r"(?m)^dask .*", "", page("command-line.md") + page("classes.md"))
    flags = set(re.findall(r"--[a-z][a-z-]*", text))
    known = {flag for action in build_parser()._actions for flag in action.option_strings}
    assert flags <= known
    assert {flag for flag in known if re.match("--(?!no-)", flag)} <= flags | {"--refine"}


def test_every_link_leads_to_a_page_and_a_heading():
    broken = []
    for source in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for file, anchor in re.findall(r"\]\(([\w./-]*)#?([^)]*)\)", source.read_text("utf-8")):
            target = source.parent / file if file else source
            if not target.is_file() or (anchor and anchor not in anchors_of(target)):
                broken.append(f"{source.name}: {file}#{anchor}")
    assert broken == []


def anchors_of(path):
    headings = re.findall(r"(?m)^#+ (.*)", path.read_text("utf-8"))
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def test_every_page_and_module_that_is_named_exists():
    sources = [
        path for package in ("hsu_app", "solvers") for path in (ROOT / package).rglob("*.py")
    ]
    for source in sources:
        for name in re.findall(r"docs/([\w-]+\.md)", source.read_text("utf-8")):
            assert (ROOT / "docs" / name).is_file(), source

    known = [f"/{path.as_posix()}" for path in (*sources, *(ROOT / "tests").rglob("*.py"))]
    for name in re.findall(r"`([\w/]+\.py)`", page("architecture.md") + page("mathematics.md")):
        assert any(path.endswith(f"/{name}") for path in known), name
