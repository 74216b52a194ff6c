"""What a report says, and that a result comes back from it whole."""

import hashlib
import os
import platform
from dataclasses import asdict, replace
from types import SimpleNamespace
from unittest.mock import ANY

import numba
import numpy as np
import pytest
import rasterio
from numpy.testing import assert_array_equal, assert_equal

from hsu_app import Cube, HsuError, Recipe, __version__
from hsu_app.core.flags import Flags
from hsu_app.core.progress import finish
from hsu_app.pipeline.assess.measuring import Origin
from hsu_app.pipeline.cover.tally import tallied
from hsu_app.pipeline.fractions.correction import Correction
from hsu_app.pipeline.fractions.margins import UNCERTAINTY_METHOD
from hsu_app.pipeline.identify.matching import Match
from hsu_app.pipeline.identify.verdicts import Verdict
from hsu_app.pipeline.learn.rank import RankSuggestion
from hsu_app.results import report as reports
from hsu_app.results.dependencies import dependency_digests
from hsu_app.results.report import extent_of, fingerprint, read_json, to_json
from hsu_app.results.restoring import restore_result
from hsu_app.results.stored import is_note_on_mask
from solvers.map_correction import MapCorrection
from tests.hsu_app.results.tiny import (
    COVER,
    NM,
    TAGS,
    report_of,
    tiny_classes,
    tiny_cube,
    tiny_result,
)

CLOUD = Flags("3 % cloud", np.zeros((6, 8), bool))
MATCH = Match("Lawn", 0.9, 2.5, 0.8, 17)
# A value other than the default for each field that a report keeps.
LEARNED = {
    "converged": False,
    "lam": 0.7,
    "refined": True,
    "sum_to_one": True,
    "decision": "It has shade.",
    "shade": 1,
    "black_below": 0.25,
    "cloud_above": 0.75,
    "notes": ("A note.",),
    "verdicts": tuple(Verdict(tag.name, "is so.", (MATCH,)) for tag in TAGS),
    "curve": ((1, 0.5), (20, 0.125)),
    "origin": Origin("meadow", 0.02, 0.1, 1.5),
    "suggestion": RankSuggestion(3, (0.3, 0.1, 0.01), "It levels off.", (2, 4), ("Noisy.",), 0.04),
    "seconds": (1.5, 2.5),
}
DECODING = {
    "gain": np.linspace(1, 2, 7),
    "offset": 0.25,
    "wavelengths": NM + 0.1,
    "fwhm": np.full(7, 10.1),
    "fill_spectrum": np.full(7, 0.1, "f4"),
}


def restored(report, cube=None, **settings):
    return restore_result(report, cube or tiny_cube(), Recipe(**settings))


def test_a_report_says_how_the_result_came_about():
    result = tiny_result(**LEARNED)
    tally = finish(tallied(tiny_result()))
    margins = np.array([[0.01, 0.02], [0.03, 0.04], [np.nan, np.nan]])
    report = reports.build_report(result, tally, margins, {"more": 1}, ["Of writing."])
    grass, soil, roof = report.pop("materials")
    assert report == {
        "format": 3,
        "method": "normalized-maxvol",
        "rank": 3,
        "lambda": 0.7,
        "refined": True,
        "mixing": "linear",
        "fully_constrained": True,
        "decision": "It has shade.",
        "converged": False,
        "assessment": {"level": result.assessment.level, "reasons": result.assessment.reasons},
        "more": 1,
        "seconds": None,
        "valid_pixels": 47,
        "warnings": ["A note.", "Of writing."],
        "cover_convention": ANY,
        "rank_suggestion": asdict(LEARNED["suggestion"]),
        "recipe": Recipe(rank=3).to_dict(),
        "input": ANY,
        "depends_on": [],
        "versions": {
            "hsu": __version__,
            "python": platform.python_version(),
            **{module.__name__: module.__version__ for module in (np, numba, rasterio)},
        },
        "model": ANY,
    }
    assert report["model"]["bands"] == [1, 2, 3, 5, 6, 7]
    assert report["model"]["uncertainty_method"] == UNCERTAINTY_METHOD
    interval = COVER[1] + np.array([-0.03, 0.04])
    assert soil == {
        "name": "soil",
        "colour": "#c86400",
        "cover": pytest.approx(COVER[1], rel=1e-3),
        "cover_interval": pytest.approx(interval, rel=1e-3),
        "area_m2": pytest.approx(47 * 4 * COVER[1], rel=1e-3),
        "area_interval_m2": pytest.approx(47 * 4 * interval, rel=1e-3),
        "spread_degrees": 0.5,
        "flags": [],
        "matches": [{"name": "Lawn", "score": 0.9, "angle": 2.5, "overlap": 0.8, "place": 17}],
        "verdict": "It is so.",
    }
    assert (grass["name"], roof["cover_interval"]) == ("grass", None)


def test_a_doubt_is_flagged_on_its_own_material():
    report = report_of(tiny_result(spread=np.array([0, 40.0, 0])))
    assert [each["flags"] for each in report["materials"]] == [[], ["unstable"], []]
    assert (report["decision"], "verdict" in report["materials"][0]) == (None, False)


def test_a_class_lists_its_spectra_by_their_numbers_in_the_library():
    spectra = [each["spectra"] for each in report_of(tiny_classes())["materials"]]
    assert spectra == [{"2": "lawn", "8": "moss"}, {"3": "clay"}, {"5": "tile"}]


@pytest.mark.parametrize(
    ("areas", "margins", "expected"),
    [
        (np.array([560.0, 240]), (0.125, 0.25), [[0.125, 0.5], 240, [140, 440]]),
        (np.array([640.0, 160]), (0.5, 0.875), [[0, 1], 160, [0, 760]]),
        (np.array([560.0, 240]), (np.nan, np.nan), [None, 240, None]),
        (None, (0.125, 0.25), [[0.125, 0.5], None, None]),
    ],
)
def test_the_range_of_an_area_follows_that_of_the_cover(areas, margins, expected):
    tally = SimpleNamespace(cover=np.array([0.75, 0.25]), areas=areas)
    keys = ["cover", "cover_interval", "area_m2", "area_interval_m2"]
    assert extent_of(tally, 1, margins) == dict(zip(keys, [0.25, *expected], strict=True))


def test_a_fingerprint_covers_the_shape_and_five_lines_without_what_is_outside():
    values = np.arange(9 * 2 * 3, dtype="f4").reshape(9, 2, 3)
    values[2, 1, 0] = np.nan
    outside = np.zeros((9, 2), bool)
    outside[4, 1] = True
    cube = replace(Cube.from_array(values), outside=outside)
    values[2, 1, 0] = values[4, 1] = 0
    expected = hashlib.sha256(b"(9, 2, 3)" + values[::2].astype("<f8").tobytes())
    assert fingerprint(cube) == expected.hexdigest()


def touch(path, text="abc"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    os.utime(path, (5, 1000))
    return path


def test_the_input_is_described_with_those_of_its_files_that_exist(tmp_path):
    files = (touch(tmp_path / "a.img"), tmp_path / "gone.hdr")
    cube = tiny_cube(files=files, stacked=files[::-1], band_names=("", *"bcdefg"), storage="ENVI")
    assert report_of(tiny_result(cube))["input"] == {
        "name": "field",
        "path": str(files[0]),
        "stacked": [str(files[1]), str(files[0])],
        "storage": "ENVI",
        "bare": False,
        "shape": [6, 8, 7],
        "band_names": ["", *"bcdefg"],
        "fingerprint": fingerprint(cube),
        "files": [{"path": str(files[0]), "bytes": 3, "modified": 1000}],
    }
    stored = report_of(tiny_result(tiny_cube(band_names=("",) * 7)))["input"]
    assert (stored["path"], stored["band_names"]) == (None, [])


def test_a_result_depends_on_a_librarys_neighbours_and_on_all_in_a_folder(tmp_path):
    names = ["c.hdr", "c.sli", "c.csv", "lib/a.txt", "lib/deep/b.txt"]
    paths = [touch(tmp_path / name) for name in [*names, "c.txt"]]
    recipes = Recipe(classes=paths[0], mask=tmp_path / "gone.tif"), Recipe(library=tmp_path / "lib")
    stamps = [stamp for recipe in recipes for stamp in reports.dependency_stamps(recipe)]
    assert [stamp["path"] for stamp in stamps] == [str(tmp_path / name) for name in names]
    stamps = reports.dependency_stamps(Recipe(classes=paths[2]))
    assert [stamp["path"][-3:] for stamp in stamps] == ["csv", "sli", "hdr"]


def test_each_file_has_a_digest_of_its_contents_under_its_role(tmp_path):
    recipe = Recipe(mask=touch(tmp_path / "m.tif"), zones=tmp_path / "gone.gpkg")
    digest = dependency_digests(recipe)["mask"]
    same = dependency_digests(recipe, touch(tmp_path / "r.tif"))
    assert same == {"mask": digest, "zones": None, "reference": digest}
    assert dependency_digests(recipe, touch(tmp_path / "r.tif", "abd"))["reference"] != digest


def test_json_is_strict_readable_and_has_each_list_of_numbers_on_a_line():
    content = {"é\udcff": (1.5, np.nan, -2e-9), "b": {"c": np.inf}, "d": ["x"]}
    assert to_json(content).decode().split("\n") == [
        *("{", '  "é\\udcff": [1.5, null, -2e-09],'),
        *('  "b": {', '    "c": null', "  },"),
        *('  "d": [', '    "x"', "  ]", "}", ""),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"rank": 3,', r"r\.json is not valid JSON \(Expecting"),
        ('{"rank": 3, "rank": 4}', "'rank' is given twice"),
        ("[" * 100_000, "not valid JSON"),
        ("[3]", r"r\.json is not a recipe or a report"),
        (None, r"r\.json"),
    ],
    ids=["cut", "twice", "deep", "list", "missing"],
)
def test_what_is_no_json_object_is_refused(tmp_path, text, message):
    if text is not None:
        touch(tmp_path / "r.json", text)
    with pytest.raises(HsuError, match=message):
        read_json(tmp_path / "r.json")


def test_a_key_may_be_repeated_with_the_same_value(tmp_path):
    assert read_json(touch(tmp_path / "r.json", '{"a": 3, "a": 3}')) == {"a": 3}


@pytest.mark.parametrize("fields", [LEARNED, {}, {"shade": 0}])
def test_every_stored_field_comes_back(fields):
    result = tiny_result(**fields)
    again = restored(report_of(result), rank=3)
    for name in [*LEARNED, "tags", "measurements", "recipe", "correction", "digests"]:
        assert getattr(again, name) == getattr(result, name), name
    for name in ("band_indices", "W", "weights", "spread"):
        assert_array_equal(getattr(again, name), getattr(result, name), strict=True)


def test_a_correction_comes_back():
    fitted = MapCorrection.of_factors(np.array([1.0, 0.5]), 6)
    correction = Correction("key", np.array([0, 1, 1]), fitted, 12, 0.2, 0.1)
    again = restored(report_of(tiny_result(correction=correction)))
    assert_equal(asdict(again.correction), asdict(correction))


def test_what_early_reports_lack_takes_its_default():
    report = report_of(tiny_result(**LEARNED))
    del report["fully_constrained"], report["decision"]
    report["rank_suggestion"] = {"rank": 3, "errors": [0.1], "reason": "So."}
    report["model"] = {key: report["model"][key] for key in ("bands", "components", "curve")}
    report["model"] |= {"notes": [], "nodata": [-1]}
    result = restored(report, tiny_cube(nodata=(7.0,), gain=2.0))
    assert result.suggestion == RankSuggestion(3, (0.1,), "So.", (3, 3), (), 0.0)
    assert (result.decision, result.verdicts, result.notes) == ("", (), ())
    assert (result.measurements, result.origin, result.shade) == (None, None, None)
    assert (sorted(result.cube.nodata), result.cube.gain) == ([-1, 7], 2)
    assert not result.sum_to_one
    assert restored(report, fully_constrained=True).sum_to_one


@pytest.mark.parametrize(
    "change",
    [
        {"bands": [0, 2, 3, 5, 6, 7]},
        {"bands": [1, 2, 3, 5, 6, 8]},
        {"bands": [1, 2, 3]},
        {"shade": 3},
    ],
)
def test_bands_and_shade_that_do_not_exist_are_damage(change):
    report = report_of(tiny_result())
    report["model"] |= change
    with pytest.raises((ValueError, IndexError)):
        restored(report)


@pytest.mark.parametrize(
    ("change", "raised"), [({"spectrum": [None] * 6}, ValueError), ({"colour": "red"}, HsuError)]
)
def test_a_spectrum_with_gaps_or_a_wrong_colour_is_damage(change, raised):
    report = report_of(tiny_result())
    report["model"]["components"][1] |= change
    with pytest.raises(raised):
        restored(report)


def test_the_cube_is_decoded_as_it_was_whatever_its_header_says_now():
    report = report_of(tiny_result(tiny_cube(nodata=(-9999.0, np.inf), **DECODING)))
    assert report["model"]["nodata"] == [-9999]
    cube = restored(report, tiny_cube(nodata=(5.0, np.inf))).cube
    for key, value in DECODING.items():
        assert_array_equal(getattr(cube, key), value, strict=True)
    assert (cube.nodata, "wavelengths" in cube.reading) == ((-9999, np.inf), False)

    now = tiny_cube(reading={"scale": 2}, **DECODING)
    cube = restored(report_of(tiny_result()), now, wavelengths=(465, 2200)).cube
    assert (cube.gain, cube.offset, cube.fwhm, cube.fill_spectrum) == (1, 0, None, None)
    assert cube.reading == {"scale": 2, "wavelengths": (465, 2200)}


@pytest.mark.parametrize(
    ("then", "now", "used", "notes"),
    [
        (CLOUD, CLOUD, True, 0),
        (None, CLOUD, False, 0),
        (CLOUD, None, False, 1),
        (CLOUD, replace(CLOUD, summary="9 % cloud"), True, 1),
    ],
)
def test_quality_layers_are_used_only_if_they_were_and_a_change_is_noted(then, now, used, notes):
    result = restored(report_of(tiny_result(tiny_cube(flags=then))), tiny_cube(flags=now))
    assert (result.cube.flags is not None) is used
    assert ["quality layers are not as they were" in note for note in result.notes] == [
        True
    ] * notes


def test_digests_are_kept_for_the_recipes_files_but_not_for_those_read_at_each_export():
    report = report_of(tiny_result()) | {"digests": {"library": "1", "zones": "2", "other": "3"}}
    result = restored(report, library="a.csv", zones="z.gpkg", minerals="m.csv")
    assert result.digests == {"library": "1", "minerals": None}


@pytest.mark.parametrize(("clip", "affected"), [(True, "maps"), (False, "uncertainty")])
@pytest.mark.parametrize("has_digest", [True, False])
def test_a_note_on_the_mask_says_how_it_is_now(tmp_path, clip, affected, has_digest):
    def notes():
        return restored(report, mask=mask, clip=clip).notes

    mask = touch(tmp_path / "m.tif")
    report = report_of(tiny_result(recipe=Recipe(mask=mask), notes=("A note.",)))
    if has_digest:
        report["digests"] = dependency_digests(Recipe(mask=mask))
    assert notes() == ("A note.",)
    os.utime(mask, (1, 1))
    assert len(notes()) == (1 if has_digest else 2)

    touch(mask, "edited")
    change = "has changed" if has_digest else "has another size or date"
    assert f"The mask {mask} {change}" in notes()[1]
    assert [is_note_on_mask(note) for note in notes()] == [False, True]
    report["model"]["notes"] = list(notes())  # as if it were saved again
    mask.unlink()
    _, note = notes()
    assert f"is gone, so the {affected} may differ" in note
