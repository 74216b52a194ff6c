import shlex
from pathlib import Path
from types import SimpleNamespace

import pytest

from hsu_app import Recipe
from hsu_app.core.spectrum import Spectrum
from hsu_app.results import command
from hsu_app.results.command import as_command
from hsu_app.results.stored import read_recipe
from tests.hsu_app.results.tiny import tiny_cube, tiny_result

CUBE = tiny_cube(files=(Path("a.img"), Path("a.hdr")))
START = "hsu --headless a.img -o results "
SPECTRA = (Spectrum("a", [0.1, 0.2, 0.4]), Spectrum("b", [0.5, 0.3, 0.1]))


@pytest.fixture(autouse=True)
def posix(monkeypatch):
    monkeypatch.setattr(command, "os", SimpleNamespace(name="posix"))


def flags(**settings):
    return as_command(CUBE, Recipe(**settings)).removeprefix(START)


@pytest.mark.parametrize(
    ("cube", "sources"),
    [
        (CUBE, "a.img"),
        (
            tiny_cube(files=(Path("a"),), stacked=(Path("b 1.tif"), Path("c.tif"))),
            "'b 1.tif' c.tif",
        ),
        (tiny_cube(), "--demo"),
    ],
)
def test_a_default_recipe_states_the_cube_the_method_and_the_rank(cube, sources):
    expected = f"hsu --headless {sources} -o results --method normalized-maxvol --rank auto"
    assert as_command(cube, Recipe()) == expected


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"seed": 4}, "--seed 4"),
        ({"lam": 0.5}, "--lambda 0.5"),
        ({"refine": True}, "--refine"),
        ({"refine": False}, "--no-refine"),
        ({"fully_constrained": False}, "--no-fully-constrained"),
        ({"keep_flagged": True}, "--keep-flagged"),
        ({"offset": -1000}, "--offset=-1000.0"),
        ({"shape": (30, 40)}, "--shape 30x40"),
        ({"wavelengths": (400, 2500.125)}, "--wavelengths 400:2500.125"),
        ({"wavelengths": (400, 500, 650.5)}, "--wavelengths 400,500,650.5"),
        ({"exclude_bands": ((1, 3), (7, 7))}, "--exclude-bands 1-3,7"),
        ({"find": ("3,4", "5,6"), "detector": "ace"}, "--find=3,4 --find=5,6 --detector ace"),
        ({"find": "3,4", "find_share": 0.25}, "--find=3,4 --find-share 0.25"),
        ({"detector": "ace", "find_share": 0.25, "reference_pairs": ("a=b",)}, ""),
    ],
)
def test_each_setting_that_was_given_and_has_an_effect_gets_its_flag(settings, words):
    assert flags(rank=3, **settings) == f"--method normalized-maxvol --rank 3 {words}".strip()


def test_files_come_with_their_own_options(tmp_path):
    mask, plots = str(tmp_path / "m.tif"), str(tmp_path / "p.csv")
    words = flags(
        method="spa", mask=mask, mask_values=(2, 5), plots=plots, plot_pairs=("a=b", "c=")
    )
    assert shlex.split(words) == [
        *("--method", "spa", "--rank", "auto", "--mask", mask, "--mask-values", "2,5"),
        *("--plots", plots, "--plot-pairs=a=b", "--plot-pairs=c="),
    ]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({}, ["regression"]),
        ({"class_method": "mesma", "mesma_max_rmse": 0.5}, ["mesma", "--mesma-max-rmse", "0.5"]),
    ],
)
def test_classes_are_stated_without_the_settings_for_learning(tmp_path, settings, words):
    library = str(tmp_path / "c.csv")
    stated = shlex.split(flags(classes=library, rank=4, delta=0.7, **settings))
    assert stated == ["--classes", library, "--class-method", *words]


def test_what_no_flag_can_give_is_saved_in_a_file_of_its_own(tmp_path, monkeypatch):
    monkeypatch.setattr("platformdirs.user_data_dir", lambda *names, **options: str(tmp_path))
    recipes = [
        Recipe(region=((0, 0), (4, 0), (4, 3))),
        Recipe(endmembers=SPECTRA),
        Recipe(labels=tiny_result().labels()),
        Recipe(classes=SPECTRA),
        Recipe(classes="c.csv", class_names=(("a", "b"),)),
        Recipe(find=("3,4", SPECTRA[0])),
        Recipe(apply=tmp_path),
    ]
    commands = [as_command(CUBE, recipe) for recipe in recipes]
    for line, recipe in zip(commands, recipes, strict=True):
        flag, path = shlex.split(line.removeprefix(START))
        assert (flag, Path(path).parent, read_recipe(Path(path))) == ("--recipe", tmp_path, recipe)
    assert as_command(CUBE, recipes[0]) == commands[0]


@pytest.mark.parametrize(
    ("name", "quoted"),
    [
        ("a.img", "a.img"),
        ("a b", "'a b'"),
        ("a,b", "'a,b'"),
        ("@a", "'@a'"),
        ("5%", "'5%'"),
        ("it's ‘x’", "'it''s ‘‘x’’'"),
    ],
)
def test_on_windows_words_are_quoted_for_powershell(monkeypatch, name, quoted):
    monkeypatch.setattr(command, "os", SimpleNamespace(name="nt"))
    line = as_command(tiny_cube(files=(Path(name),)), Recipe())
    assert line.startswith(f"hsu --headless {quoted} -o results ")
