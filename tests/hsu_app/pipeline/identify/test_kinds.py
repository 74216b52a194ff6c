import pytest

from hsu_app.core.spectrum import Spectrum
from hsu_app.pipeline.identify.kinds import class_titles, classes_of, kinds_and_samples


@pytest.mark.parametrize(
    "cases",
    [
        {
            "Calcite HS48.3B fine": ("calcite", "calcite HS48"),
            " calcite_NMNH": ("calcite", "calcite NMNH"),
            "Red Oak leaf": ("red oak leaf", "red oak leaf"),
            "PVC pipe 2": ("pvc pipe", "pvc pipe 2"),
        },
        {"Sample 1": ("sample 1", "sample 1"), "Sample 2 B7": ("sample 2", "sample 2 B7")},
        {
            "Mean SVC A1 x": ("mean svc a1 x",) * 2,
            "Mean SVC B2 7": ("mean svc b2", "mean svc b2 7"),
        },
        {"red tile 1": ("red tile", "red tile 1"), "red sand": ("red sand", "red sand")},
        {"grass": ("grass", "grass")},
    ],
)
def test_a_kind_ends_at_the_first_code_after_the_words_that_all_share(cases):
    assert list(zip(*kinds_and_samples(list(cases)), strict=True)) == list(cases.values())


def test_only_some_titles_sound_like_classes():
    titles = ["level_1", "Subclass", "land cover", "Type", "CATEGORY", "group 2"]
    attributes = dict.fromkeys(["owner", *titles, "classroom", "prototype"], "x")
    assert class_titles([Spectrum("a", [1], attributes=attributes)] * 2) == titles


def test_classes_come_finest_first_and_one_that_all_share_is_none():
    rows = [
        {"type": "land", "level_1": "plant", "level_2": "tree", "site": "1"},
        {"type": "land", "level_1": "plant", "level_2": "grass", "site": "2"},
        {"type": "land", "level_1": "built", "site": "3"},
    ]
    spectra = [Spectrum("a", [1], attributes=row) for row in rows]
    assert classes_of(spectra) == [["tree", "grass", ""], ["plant", "plant", "built"]]
