import shlex
import shutil

import numpy as np
import pytest
import shapely
from numpy.testing import assert_array_equal

from hsu_app import (
    Cube,
    HsuError,
    Recipe,
    find_anomalies,
    find_targets,
    load,
    map_minerals,
    open_cube,
    read_library,
    save,
    unmix,
)
from hsu_app.core.spectrum import Spectrum
from hsu_app.io.features.reading import read_features
from hsu_app.results.command import as_command
from tests.minerals import NM
from tests.outcrop import BOTH, HEMATITE, KAOLINITE, TARGETS, TARP, outcrop_values, write_outcrop
from tests.places import centre, on_map, read_rows
from tests.support import open_raster, read_raster


@pytest.fixture
def files(tmp_path):
    return write_outcrop(tmp_path)


@pytest.fixture
def run(hsu, files, tmp_path):
    def headless(*options):
        status, said = hsu("--headless", files[0], "-r", 4, "-o", tmp_path, "--overwrite", *options)
        assert status == 0, said
        return tmp_path / "outcrop", said

    return headless


def bands_of(path):
    with open_raster(path) as dataset:
        return dict(zip(dataset.descriptions, dataset.read(), strict=True))


def where(part):
    inside = np.zeros((30, 40), bool)
    inside[part] = True
    return inside


def without_targets(mask):
    mask[*np.transpose(list(TARGETS))] = False
    return mask


def test_mineral_maps_their_classes_and_their_table(run, files):
    folder, said = run("--minerals", files[1])
    strengths = bands_of(folder / "minerals.tif")
    parts = {"Kaolinite": KAOLINITE, "Alunite": BOTH, "Calcite": BOTH, "Hematite": HEMATITE}
    for name, part in parts.items():
        assert (strengths[name][part] > 0).all()
        assert (strengths[name][~where(part)] > 0).sum() <= 3
        assert np.isnan(strengths[name][0, 0])
        assert strengths[name][29, 39] == 0
    assert strengths["Alunite"][BOTH].min() > strengths["Calcite"][BOTH].max()
    rows = {row["mineral"]: row for row in read_rows(folder / "minerals.csv")}
    assert list(rows) == list(strengths)
    kaolinite = rows["Kaolinite"]
    assert (kaolinite["pixels"], kaolinite["area_m2"]) == ("200", "800")
    assert float(kaolinite["share_of_scene"]) == pytest.approx(200 / 1199)
    mean = strengths["Kaolinite"][KAOLINITE].mean()
    assert float(kaolinite["mean_strength"]) == pytest.approx(mean, rel=1e-5)
    fit = read_raster(folder / "mineral_fit.tif")
    assert float(rows["Hematite"]["mean_fit"]) == pytest.approx(
        fit[HEMATITE][..., 1].mean(), rel=1e-5
    )
    assert rows["Calcite"]["pixels"] == "0"
    assert int(rows["Calcite"]["pixels_as_second"]) == (strengths["Calcite"] > 0).sum()
    for name in ("Kaolinite", "Alunite", "Hematite"):
        stem = f"mineral_classes_{rows[name]['group']}"
        classes = read_raster(folder / f"{stem}.tif")[..., 0]
        assert_array_equal(without_targets(classes == int(rows[name]["class"])), where(parts[name]))
        entry = 'value="{class}" color="{colour}" alpha="255" label="{mineral}"'.format(
            **rows[name]
        )
        assert entry in (folder / f"{stem}.qml").read_text()
    assert "Kaolinite 16.7%" in said
    assert "not its abundance" in said


def test_targets_their_fill_and_their_places(run, files):
    folder, said = run("--find", f"{files[2]}:tarp", "--find", "5,33", "--find-share", "0.15%")
    layers = bands_of(folder / "targets.tif")
    assert list(layers) == ["tarp score", "tarp fill", "Pixel 5, 33 score", "Pixel 5, 33 fill"]
    rows = read_rows(folder / "targets.csv")
    points = read_features(folder / "targets.gpkg", open_cube(files[0])).shapes
    assert {(int(row["row"]), int(row["column"])) for row in rows[:2]} == set(TARGETS)
    for rank, (row, point) in enumerate(zip(rows[:3], points, strict=False), 1):
        pixel = int(row["row"]), int(row["column"])
        assert shapely.equals(point, on_map(centre(*pixel)))
        assert float(row["score"]) == pytest.approx(layers["tarp score"][pixel])
        assert float(row["fill"]) == pytest.approx(TARGETS.get(pixel, 0), abs=0.03)
        assert float(row["share_of_scene"]) == pytest.approx(rank / 1199)
        assert row["above_threshold"] == row["stands_out"] == str(rank < 3)
    own = next(row for row in rows if row["target"] == "Pixel 5, 33")
    assert (own["row"], own["column"], own["stands_out"]) == ("5", "33", "False")
    assert "0.17 % of the scene" in said
    assert "2 pixels in 2 places" in said


def test_a_short_spectrum_takes_no_bands_from_another(files):
    cube = open_cube(files[0])
    whole, short = Spectrum("a", TARP, NM), Spectrum("a", TARP[:100], NM[:100])
    both = find_targets(cube, [short, whole, short])
    assert both.names[::2] == ("a score", "a 2 score", "a 3 score")
    assert_array_equal(both.values[..., 2:4], find_targets(cube, whole).values)


def test_a_material_or_a_detector_can_be_named(files):
    result = unmix(open_cube(files[0]), Recipe(rank=4, find="material:material 2"))
    assert find_targets(result).names == ("Material 2 score", "Material 2 fill")
    score, fill = np.moveaxis(
        find_targets(result, files[2], detector="matched-filter").values, 2, 0
    )[:2]
    np.testing.assert_allclose(np.clip(score, 0, 1), fill, atol=1e-4)


def test_anomalies_keep_to_the_clip(run, tmp_path):
    np.save(mask := tmp_path / "mask.npy", where(np.s_[13:]))
    folder, _ = run("--also", "anomalies", "--mask", mask, "--clip")
    (score,) = bands_of(folder / "anomalies.tif").values()
    assert_array_equal(np.isfinite(score), where(np.s_[13:]))
    best = read_rows(folder / "anomalies.csv")[0]
    assert (best["row"], best["column"]) == ("25", "6")


def test_each_search_reopens_without_its_library(run, files, tmp_path):
    folder, _ = run("--minerals", files[1], "--find", files[2], "--also", "anomalies")
    for library in files[1:]:
        library.unlink()
    result = load(folder)
    again = save(result, tmp_path / "again", also=["anomalies"])
    for name, layers in (
        ("minerals", map_minerals),
        ("targets", find_targets),
        ("anomalies", find_anomalies),
    ):
        stored = read_raster(folder / f"{name}.tif")
        assert_array_equal(layers(result).values, stored)
        assert_array_equal(read_raster(again / f"{name}.tif"), stored)
    shutil.copy(folder / "targets_model.npz", again / "minerals_model.npz")
    with pytest.raises(HsuError, match="of another result"):
        load(again)
    assert {path.name for path in run()[0].iterdir()} == {
        *("abundances.tif", "quality.tif", "endmembers.csv", "cover.csv"),
        *("quicklook.png", "report.json"),
    }


def test_a_cube_alone_gives_what_headless_does(run, files):
    folder, _ = run("--minerals", files[1])
    layers = map_minerals(open_cube(files[0]), files[1])
    assert_array_equal(layers.values, read_raster(folder / "minerals.tif"))
    assert [row["mineral"] for row in layers.rows] == list(layers.names)


def test_resume_and_copied_commands_know_what_is_sought(run, files, hsu, tmp_path, monkeypatch):
    sought = "--find", f"{files[2]}:faded", "--detector", "ace"
    folder, _ = run(*sought)
    assert "skipped" in run(*sought, "--resume")[1]
    files[2].write_text(files[2].read_text().replace("faded", "faded 2"))
    assert "skipped" not in run(*sought, "--resume")[1]
    monkeypatch.chdir(tmp_path)
    result = load(folder)
    assert hsu(*shlex.split(as_command(result.cube, result.recipe))[1:])[0] == 0
    assert load("results/outcrop").recipe == result.recipe
    inline = Recipe(find=read_library(files[2]))
    assert Recipe.from_dict(inline.to_dict()) == inline


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--find", "30,2"], "rows run from 0 to 29"),
        (["--find", "0,0"], "no data at row 0"),
        (["--find", "material:clay"], "Choose among Material 1"),
        (["--find", "{2}:net"], "There is no 'net' in sought.csv"),
        (["--find", "nowhere.csv"], "does not exist"),
        (["--detector", "ace"], "needs --find"),
        (["--minerals", "{2}"], "named after one mineral"),
        (
            ["--minerals", "{1}", "--exclude-wavelengths", "700-2500"],
            "does not show the absorptions",
        ),
    ],
)
def test_what_cannot_be_sought_is_refused(hsu, files, tmp_path, options, message):
    options = [option.format(*files) for option in options]
    status, said = hsu("--headless", files[0], "-r", 3, "-o", tmp_path / "out", *options)
    assert (status > 0, message in said) == (True, True), said
    assert not (tmp_path / "out").exists()


def test_many_blocks_give_what_one_does_inside_a_clip(files, tmp_path, monkeypatch):
    np.save(tmp_path / "mask.npy", where(np.s_[4:27, 5:]))
    recipe = Recipe(rank=4, mask=str(tmp_path / "mask.npy"), clip=True)
    result = unmix(open_cube(files[0]), recipe)
    whole = map_minerals(result, files[1])
    monkeypatch.setattr("hsu_app.core.cube._BLOCK_PIXELS", 160)
    assert len(list(result.cube.blocks())) > 3
    parts = map_minerals(result, files[1])
    assert_array_equal(np.isfinite(parts.values[..., 0]), where(np.s_[4:27, 5:]))
    assert parts.rows[0]["pixels"] == 8 * 17
    assert [row["pixels"] for row in parts.rows] == [row["pixels"] for row in whole.rows]


def test_undeclared_fill_is_not_ground_without_minerals(files):
    values = outcrop_values()
    values[20:] = -9999
    found = map_minerals(Cube.from_array(values, wavelengths=NM), files[1])
    assert np.isnan(found.values[20:]).all()
    assert found.rows[0]["share_of_scene"] == pytest.approx(200 / 799)


def test_a_minerals_class_and_colour_are_the_same_in_another_tile(files):
    def calcite_and_alunite(values):
        rows = map_minerals(Cube.from_array(values, wavelengths=NM), files[1]).rows
        return {r["mineral"]: (r["class"], r["colour"]) for r in rows if r["mineral"] in names}

    names = "Calcite", "Alunite"
    in_whole = calcite_and_alunite(outcrop_values())
    assert len(in_whole) == 2
    assert calcite_and_alunite(outcrop_values()[13:]) == in_whole


def test_a_small_map_of_minerals_keeps_their_share_and_one_of_scores_its_best_pixel(files):
    cube = open_cube(files[0])
    assert (map_minerals(cube, files[1]).findings.store.reduced(10)[0] > 0).sum() == 2  # of 12
    targets = find_targets(cube, f"{files[2]}:tarp")
    assert targets.findings.store.reduced(10)[0].max() == np.nanmax(targets.values[..., 0])


@pytest.mark.parametrize("detector", ["hsu", "ace"])
@pytest.mark.parametrize("column", [33, 34])
def test_a_pixels_own_object_is_no_evidence_whichever_pixel_tops_it(detector, column):
    values = outcrop_values()
    values[25, 6] = values[26, 6]
    values[5, 34] = 1.3 * values[5, 33] - 0.3 * values[6, 34]
    found = find_targets(Cube.from_array(values, wavelengths=NM), f"5,{column}", detector=detector)
    assert "counting the pixel itself" in found.notes[0]
    assert not any(row["stands_out"] for row in found.rows)


def test_each_target_has_its_own_fill_and_lists_all_that_pass(files):
    found = find_targets(open_cube(files[0]), files[2], share=0.1)
    assert len(found.names) == 4
    for row in found.rows:
        fill = found.values[row["row"], row["column"], found.names.index(f"{row['target']} fill")]
        assert row["fill"] == fill
    rng = np.random.default_rng(0)
    noise = Cube.from_array(0.3 + 0.01 * rng.standard_normal((90, 90, 12)))
    assert sum(row["above_threshold"] for row in find_targets(noise, "3,3", share=0.01).rows) > 50


def test_a_library_in_percent_gives_the_same_fill(files):
    cube = open_cube(files[0])
    fills = [
        find_targets(cube, Spectrum("tarp", unit * TARP, NM)).rows[0]["fill"] for unit in (1, 100)
    ]
    assert fills[1] == pytest.approx(fills[0], rel=1e-3)


def test_a_number_in_a_name_is_matched_whole(files):
    result = unmix(open_cube(files[0]), Recipe(rank=11, method="spa"))
    assert find_targets(result, "material:1").names == ("Material 1 score", "Material 1 fill")


def test_a_library_that_is_passed_is_read_again(run, files):
    result = load(run("--minerals", files[1])[0])
    files[1].write_text(files[1].read_text().replace("Kaolinite", "Dickite"))
    assert map_minerals(result).names[0] == "Kaolinite"
    assert map_minerals(result, files[1]).names[0] == "Dickite"


def test_the_share_serves_anomalies_but_is_not_copied_without_a_target(run, files):
    assert "Anomaly: 1 % of the scene" in run("--also", "anomalies", "--find-share", "1%")[1]
    assert "--find-share" not in as_command(open_cube(files[0]), Recipe(find_share=0.01))
