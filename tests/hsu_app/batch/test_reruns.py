"""A batch into a folder that already holds results."""

import csv
import json
import os

import numpy as np
import pytest

from tests.support import read_report, write_tiff


def summary(folder):
    with open(folder / "summary.csv", encoding="utf-8", newline="") as file:
        return {row["name"]: row for row in csv.DictReader(file)}


@pytest.mark.parametrize("again", [("-r", 3), ("-r", 2, "--resume")], ids=["plain", "resume"])
def test_refused_results_keep_their_rows(hsu, scene, tmp_path, again):
    a, b, c, new = (scene.write(tmp_path / f"{name}.img") for name in ("a", "b", "c", "new"))
    out = tmp_path / "out"
    assert hsu("--headless", a, b, c, "-o", out, "-r", 3)[0] == 0
    before = summary(out)
    status, said = hsu("--headless", a, b, new, "-o", out, *again)
    after = summary(out)
    assert status == 1
    assert "a: refused" in said
    assert "--overwrite" in said
    assert "failed" not in said
    assert [row["status"] for row in after.values()] == ["kept", "kept", "done", "done"]
    assert after["c"] == before["c"]
    for column in ("input", "rank", "relative_error", "warnings", "assessment", "reasons"):
        assert after["a"][column] == before["a"][column]
    assert "--overwrite" in after["a"]["message"]


def write_spectra(path, scene, version):
    rows = np.column_stack([scene.wavelengths, scene.W[:, :: 1 if version else -1]])
    np.savetxt(path, rows, "%.5f", ",", header="wavelength_nm,Soil,Tree,Water", comments="")


def write_helper(option, path, scene, town, version):
    if option == "--mask":
        inside = np.ones((30, 40, 1), "u1")
        inside[version] = 0
        write_tiff(path, inside)
    elif option == "--classes":
        town.write_library(path, 1 + version / 10)
    elif option == "--wavelengths":
        np.savetxt(path, scene.wavelengths + version)
    else:
        write_spectra(path, scene, version)


@pytest.mark.parametrize(
    ("option", "name"),
    [
        ("--mask", "mask.tif"),
        ("--library", "library.csv"),
        ("--classes", "classes.csv"),
        ("--wavelengths", "centres.txt"),
        ("--reference", "truth.csv"),
    ],
)
def test_resume_goes_by_the_contents_of_files(hsu, scene, town, tmp_path, option, name):
    helper = tmp_path / name
    cube = town.write(tmp_path / "cube.img")
    command = ("--headless", cube, "-o", tmp_path / "out", option, helper, "--resume")
    write_helper(option, helper, scene, town, 0)
    assert hsu(*command)[0] == 0
    first = helper.stat()
    os.utime(helper, (1, 1))
    assert "skipped" in hsu(*command)[1]
    write_helper(option, helper, scene, town, 1)
    os.utime(helper, ns=(first.st_atime_ns, first.st_mtime_ns))
    assert hsu(*command)[0] == 1
    status, said = hsu(*command, "--overwrite")
    assert status == 0
    assert "skipped" not in said


def test_resume_scores_against_another_reference(hsu, scene, tmp_path):
    cube = scene.write(tmp_path / "cube.img")
    command = ("--headless", cube, "-o", tmp_path / "out", "-r", 3, "--resume", "--overwrite")
    scores = []
    for version in (0, 1):
        write_spectra(tmp_path / f"truth-{version}.csv", scene, version)
        assert hsu(*command, "--reference", tmp_path / f"truth-{version}.csv")[0] == 0
        scores.append(read_report(tmp_path / "out/cube")["score"])
    assert scores[0] != scores[1]
    assert "skipped" in hsu(*command)[1]


def test_resume_notices_a_renamed_file_in_a_library_folder(hsu, scene, tmp_path):
    (library := tmp_path / "library").mkdir()
    write_spectra(library / "field.csv", scene, 0)
    cube = scene.write(tmp_path / "cube.img")
    command = ("--headless", cube, "-o", tmp_path / "out", "--library", library, "--resume")
    assert hsu(*command)[0] == 0
    (library / "field.csv").rename(library / "laboratory.csv")
    assert hsu(*command)[0] == 1


def test_a_report_without_digests_resumes_by_its_stamps(hsu, scene, tmp_path):
    write_spectra(library := tmp_path / "library.csv", scene, 0)
    cube = scene.write(tmp_path / "cube.img")
    command = ("--headless", cube, "-o", tmp_path / "out", "-r", 3, "--resume")
    command += ("--library", library, "--reference", library)
    hsu(*command)
    report = read_report(tmp_path / "out/cube") | {"format": 2}
    report.pop("digests", None)
    (tmp_path / "out/cube/report.json").write_text(json.dumps(report))
    assert "skipped" in hsu(*command)[1]
    os.utime(library, (1, 1))
    assert hsu(*command)[0] == 1
