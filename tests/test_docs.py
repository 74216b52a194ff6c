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
    text = re.sub(r"(?m)^dask .*", "", page("command-line.md") + page("fractions.md"))
    flags = set(re.findall(r"--[a-z][a-z-]*", text))
    known = {flag for action in build_parser()._actions for flag in action.option_strings}
    assert flags <= known
    assert {flag for flag in known if re.match("--(?!no-)", flag)} <= flags | {"--refine"}
