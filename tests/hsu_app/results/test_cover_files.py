import numpy as np
import pytest

from tests.places import NAMES, fill_in, plot_rows, random_pixels, read_rows, write_rows
from tests.support import read_report, write_tiff


@pytest.fixture
def run(hsu, scene, tmp_path):
    cube = scene.write(tmp_path / "x.img")
    bands = zip(scene.wavelengths, scene.W.tolist(), strict=True)
    rows = [{"wavelength_nm": nm} | dict(zip(NAMES, each, strict=True)) for nm, each in bands]
    known = "--endmembers", write_rows(tmp_path / "known.csv", rows)
    return lambda *more: hsu("--headless", cube, *known, "-o", tmp_path, "--overwrite", *more)


def test_from_drawing_plots_to_a_figure_for_a_report(run, scene, tmp_path):
    status, said = run("--draw-plots", 30)
    assert (status, "expect intervals of about ± 1 for grass" in said) == (0, True)
    folder = tmp_path / "x"
    filled = fill_in(folder / "plots.csv", scene.fractions[..., [1, 0, 2]]).read_bytes()
    status, said = run("--recipe", folder / "report.json", "--plots", folder / "plots.csv")
    assert status == 0
    assert (folder / "plots.csv").read_bytes() == filled
    assert not (folder / "plots.gpkg").exists()  # nobody wrote in that one
    report = read_report(folder)
    grass = report["materials"][0]
    low, high = grass["adjusted_cover_interval"]
    assert low < scene.fractions[..., 1].mean() < high
    assert grass["adjusted_area_m2"] == pytest.approx(4800 * grass["adjusted_cover"])
    assert grass["adjusted_area_interval_m2"] == pytest.approx([4800 * low, 4800 * high])
    assert f"{100 * low:.1f} to {high:.1%}" in said
    assert (report["plots"]["used"], report["plots"]["seem_random"]) == (30, True)
    for file in ("cover.csv", "adjusted_cover.csv"):
        assert float(read_rows(folder / file)[0]["adjusted_cover_low"]) == pytest.approx(low)
    plot = read_rows(folder / "checked_plots.csv")[0]
    there = scene.fractions[int(plot["row"]), int(plot["column"])]
    found = [float(plot[f"grass in {where}"]) for where in ("map", "plot")]
    assert found == pytest.approx(there[:2], abs=0.01)


def test_drawing_again_keeps_what_was_filled_in(run, scene, tmp_path):
    run("--draw-plots", 12)
    filled = fill_in(tmp_path / "x/plots.csv", scene.fractions).read_bytes()
    run("--draw-plots", 20)
    assert (tmp_path / "x/plots (2).csv").read_bytes() == filled
    assert len(read_rows(tmp_path / "x/plots.csv")) == 20


def test_resume_notices_more_plots(run, scene, tmp_path):
    for count, is_skipped in ((12, False), (12, True), (20, False)):
        plots = write_rows(tmp_path / "p.csv", plot_rows(scene.fractions, random_pixels(count)))
        assert ("skipped" in run("--plots", plots, "--resume")[1]) is is_skipped


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--draw-plots", 5], "from 10"),
        (["--correct-map"], "needs --plots"),
        (["--draw-plots", 30, "--plots", "p.csv"], "Give --draw-plots first"),
        (["--reference-pairs", "a=b"], "needs --reference"),
    ],
)
def test_wrong_usage(run, options, message):
    status, said = run(*options)
    assert (status, message in said) == (2, True)


def test_plots_that_are_refused_leave_no_result(run, scene, tmp_path):
    plots = write_rows(tmp_path / "p.csv", plot_rows(scene.fractions, random_pixels(5)))
    assert run("--plots", plots)[0] == 1
    assert "give the file with --plots" in run("--reference", plots)[1]
    assert not (tmp_path / "x").exists()


@pytest.fixture
def scores(run, scene, tmp_path):
    def against(titles, bands, *options):
        def describe(dataset):
            dataset.descriptions = titles

        truth = write_tiff(tmp_path / "truth.tif", bands.astype("f4"), describe)
        status, said = run("--reference", truth, *options)
        assert status == 0, said
        rows = read_rows(tmp_path / "x/scores.csv")
        return {
            (row["material"], row["reference"]): float(row["rmse"] or "nan") for row in rows
        }, said

    return against


def test_swapped_classes_score_badly(scores, scene):
    found, said = scores(["Band 1: soil", "Band 2: grass", "Band 3"], scene.fractions)
    assert found["grass", "Band 2: grass"] > 0.5
    assert found["roof", "Band 3"] < 0.01
    assert "by their fit: roof with Band 3" in said


def test_different_names_are_left_over_until_they_are_paired(scores, scene):
    bands = scene.fractions[..., [0, 1, 2, 2]] * [1, 1, 0.3, 0.7]
    titles = ["grass", "soil", "tile", "metal"]
    found, said = scores(titles, bands)
    assert list(found)[2:] == [("roof", ""), ("", "tile"), ("", "metal")]
    assert "roof in the map; tile, metal in the reference" in said
    found, _ = scores(titles, bands, "--reference-pairs", "roof=tile+metal")
    assert found["roof", "tile + metal"] < 0.01


def test_names_in_another_language_go_by_fit_and_say_so(scores, scene):
    found, said = scores(["Dach", "Boden", "Gras"], scene.fractions[..., ::-1])
    assert list(found) == [("roof", "Dach"), ("soil", "Boden"), ("grass", "Gras")]
    assert "flatters the map" in said


def test_reference_spectra_go_by_name_too(run, tmp_path):
    known = tmp_path / "known.csv"
    (swapped := tmp_path / "r.csv").write_text(
        known.read_text().replace("grass,soil", "soil,grass")
    )
    run("--reference", swapped)
    soil, grass, roof = read_report(tmp_path / "x")["score"]["pairs"]
    assert soil["sad"] == pytest.approx(grass["sad"])
    assert soil["sad"] > 5 > 0.01 > roof["sad"]


def test_a_reference_that_is_filled_with_zeros_says_so(scores, scene):
    bands = scene.fractions * (np.arange(40) < 30)[:, None]
    assert "300 pixels of the reference are 0 in every band" in scores(NAMES, bands)[1]
