import numpy as np
import pytest
import shapely
from scipy import stats

from hsu_app import HsuError, adjusted_cover
from hsu_app.pipeline.cover import tally
from tests.places import NAMES, centre, plot_rows, random_pixels, write_rows, write_vectors

PIXELS = random_pixels(30)


@pytest.fixture
def truth(scene):
    """A fifth of what the map calls grass is soil."""
    return scene.fractions @ np.array([[0.8, 0.2, 0], [0, 1, 0], [0, 0, 1]])


@pytest.fixture
def check(mapped, tmp_path):
    def adjusted(rows, **fields):
        table = adjusted_cover(mapped(plots=write_rows(tmp_path / "plots.csv", rows), **fields))
        return {row["material"]: row for row in table.rows}, " ".join(table.notes)

    return adjusted


def test_the_difference_estimator(mapped, truth, check):
    found, said = check(plot_rows(truth, PIXELS))
    maps = mapped().abundances.astype(float)
    for k, name in enumerate(NAMES):
        errors = np.array([maps[pixel][k] - truth[pixel][k] for pixel in PIXELS])
        cover = maps[..., k].mean() - errors.mean()
        half = stats.t.ppf(0.975, 29) * np.sqrt(errors.var(ddof=1) / 30 + (0.15 / 30) ** 2)
        expected = {
            "map_cover": maps[..., k].mean(),
            "adjusted_cover": cover,
            "adjusted_cover_low": cover - half,
            "adjusted_cover_high": cover + half,
            "bias": errors.mean(),
            "mae": np.abs(errors).mean(),
            "rmse": np.sqrt((errors**2).mean()),
        }
        assert {key: found[name][key] for key in expected} == pytest.approx(expected, abs=1e-6)
        assert found[name]["adjusted_area_high_m2"] == pytest.approx(
            (cover + half) * 4800, rel=1e-5
        )
        assert abs(cover - truth[..., k].mean()) < half
    assert "30 of the 30 plots" in said
    assert "only if the plots were chosen at random" in said
    assert "do not look random" not in said


@pytest.mark.parametrize("suffix", [".geojson", ".shp", ".gpkg"])
def test_squares_in_percent_give_the_same_as_points(mapped, truth, check, tmp_path, suffix):
    squares = [centre(*pixel).buffer(0.5, cap_style="square") for pixel in PIXELS]
    rows = [{"year": 2020, "Grass_%": 100 * truth[pixel][0]} for pixel in PIXELS]
    table = adjusted_cover(mapped(), write_vectors(tmp_path / f"p{suffix}", squares, rows, 4326))
    expected = check(plot_rows(truth, PIXELS))[0]["grass"]
    assert table.rows == [pytest.approx(expected | {"class": "Grass_%"}, abs=1e-3)]
    assert "read as percent" in repr(table)
    assert "year" not in repr(table)


def test_a_polygon_is_the_mean_of_its_pixels(mapped, tmp_path):
    result = mapped()
    corners = random_pixels(12, size=(28, 38))
    boxes = [shapely.box(column, row, column + 3, row + 2) for row, column in corners]
    rows = [{"soil": float(result.abundances[i : i + 2, j : j + 3, 1].mean())} for i, j in corners]
    (row,) = adjusted_cover(result, write_vectors(tmp_path / "p.gpkg", boxes, rows)).rows
    assert row["mae"] < 1e-5


def test_a_class_name_for_each_plot(scene, check):
    rng = np.random.default_rng(0)
    pixels = random_pixels(200)
    labels = [rng.choice(NAMES, p=scene.fractions[pixel]) for pixel in pixels]
    rows = [
        {"row": i, "column": j, "by": "A", "seen": label.title() if i % 2 else label}
        for (i, j), label in zip(pixels, labels, strict=True)
    ]
    found, said = check(rows)
    assert "read from seen" in said
    for k, name in enumerate(NAMES):
        errors = [scene.fractions[p][k] - (c == name) for p, c in zip(pixels, labels, strict=True)]
        assert found[name]["bias"] == pytest.approx(np.mean(errors), abs=2e-3)
        half = stats.t.ppf(0.975, 199) * np.sqrt(np.var(errors, ddof=1) / 200 + 1 / 200**2)
        width = found[name]["adjusted_cover_high"] - found[name]["adjusted_cover_low"]
        assert width == pytest.approx(2 * half, rel=0.01)


def test_a_class_that_no_plot_names_is_absent_only_if_the_others_are_all_known(check):
    def rows(second):
        return [{"row": i, "column": j, "class": second if i % 2 else "grass"} for i, j in PIXELS]

    assert check(rows("soil"))[0]["roof"]["adjusted_cover"] < 0.15
    found, said = check(rows("other"))
    assert list(found) == ["grass"]
    assert "that are labelled other" in said


def test_each_plot_that_is_not_used_is_accounted_for(scene, truth, check, tmp_path):
    rows = plot_rows(truth, PIXELS)
    rows[0] |= {"row": 30}
    rows[1] |= {"row": ""}
    rows[2] |= dict.fromkeys(NAMES, "NA")
    rows[3] |= {"grass": -9999}
    rows[4] |= {"grass": 35}
    rows[5] |= {"grass": 0.7, "soil": 0.7}
    mask = np.ones((30, 40), bool)
    mask[PIXELS[6]] = False
    np.save(tmp_path / "mask.npy", mask)
    found, said = check(rows, mask=tmp_path / "mask.npy", clip=True)
    assert found["soil"]["plots"] == 23
    assert (
        "1 outside the cube (1); 1 without a position (2); 1 not filled in (3); 2 with a value "
        "that is no fraction (4, 5); 1 adding up to over 100 % (6); 1 on pixels without fractions "
        "(7)."
    ) in said


def test_a_blank_is_zero_only_where_the_rest_is_whole(truth, check):
    rows = plot_rows(truth, PIXELS)
    rows[0] |= {"grass": "40%", "soil": 0.6, "roof": ""}
    rows[1] |= {"grass": 0.4, "soil": 0.3, "roof": ""}
    found, said = check(rows)
    assert [found[name]["plots"] for name in NAMES] == [30, 30, 29]
    assert "roof is blank in 1 plot" in said


def test_plots_that_a_program_filled_with_zeros_are_not_used(truth, check):
    rows = plot_rows(truth, PIXELS[:20]) + plot_rows(0 * truth, PIXELS[20:])
    assert "10 with next to nothing of any class" in check(rows)[1]
    assert check(rows, plot_pairs="roof=")[0]["soil"]["plots"] == 30


def test_too_few_plots_are_refused(truth, check):
    assert check(plot_rows(truth, PIXELS[:10]))[0]["soil"]["plots"] == 10
    with pytest.raises(HsuError, match=r"Only 9 of the 9 .* at least 10"):
        check(plot_rows(truth, PIXELS[:9]))
    with pytest.raises(HsuError, match=r"30 outside the cube.*Check their CRS"):
        check([{"x": 3_999_993, "y": 500_000 + k, "soil": 0.5} for k in range(30)])
    with pytest.raises(HsuError, match=r"No plot .* is filled in"):
        check([{"row": i, "column": j, "soil": ""} for i, j in PIXELS])


def test_other_names_are_not_guessed_at(truth, check):
    rows = plot_rows(truth, PIXELS, ["Gras", "Boden", "Dach"])
    with pytest.raises(HsuError, match=r"Gras, Boden, Dach.*`plot_pairs`"):
        check(rows)
    found, _ = check(rows, plot_pairs="grass+soil=Gras+Boden")
    assert abs(found["grass + soil"]["bias"]) < 1e-3


def test_unnamed_materials_are_paired_and_summed_by_fit(scene, check):
    rows = [
        {"row": i, "column": j, "height": 12 + i, "open": 1 - scene.fractions[i, j, 2]}
        for i, j in PIXELS
    ]
    found, said = check(rows, endmembers=(), rank=3)
    ((name, row),) = found.items()
    assert name.count("Material") == 2
    assert row["adjusted_cover"] == pytest.approx(1 - scene.fractions[..., 2].mean(), abs=0.005)
    assert "by their fit" in said
    half = row["adjusted_cover_high"] - row["adjusted_cover"]
    assert half == pytest.approx(stats.t.ppf(0.975, 29) * 0.5 / 30, rel=0.01)


def ranked(values):
    return [*zip(*np.unravel_index(np.argsort(-values, axis=None), values.shape), strict=True)]


@pytest.mark.parametrize(
    ("choose", "sign"),
    [
        (lambda f: ranked(f.max(axis=2))[:300:10], "are purer"),
        (lambda f: ranked(f[..., 1])[:450:15], "too rich in soil"),
        (lambda f: random_pixels(30, size=(30, 12)), "in one part"),
        (lambda f: [(i, j) for i, j in random_pixels(8, 3) for _ in range(3)], "in clusters"),
    ],
)
def test_plots_that_were_evidently_chosen(scene, check, choose, sign):
    found, said = check(plot_rows(scene.fractions, choose(scene.fractions)))
    assert sign in said
    assert found["soil"]["plots_seem_random"] is False


def test_a_design_from_elsewhere_is_honoured(scene, truth, check):
    """Most plots are in a small stratum, where the map is worst."""
    is_grassy = scene.fractions[..., 0] > 0.9
    everywhere = random_pixels(1200)
    pixels = [p for p in everywhere if is_grassy[p]][:40] + [
        p for p in everywhere if not is_grassy[p]
    ][:20]
    rows = plot_rows(truth, pixels)
    assert "do not look random" in check(rows)[1]
    for row, pixel in zip(rows, pixels, strict=True):
        row["Stratum"] = "dense" if is_grassy[pixel] else "rest"
    with pytest.raises(HsuError, match="sizes it does not give"):
        check(rows)
    for row, pixel in zip(rows, pixels, strict=True):
        row["stratum_area"] = 4 * (is_grassy == is_grassy[pixel]).sum()
    found, said = check(rows)
    errors = np.array([0.2 * scene.fractions[pixel][0] for pixel in pixels])
    bias = is_grassy.mean() * errors[:40].mean() + (1 - is_grassy.mean()) * errors[40:].mean()
    assert found["grass"]["bias"] == pytest.approx(bias, abs=1e-3)
    assert found["grass"]["mae"] == pytest.approx(bias, abs=1e-3)
    assert "in 2 strata" in said
    assert "do not look random" not in said
    assert "may not stand for" not in said
    assert "may not stand for" in check(rows[40:])[1]
    assert "1 without a stratum" in check([*rows, rows[0] | {"Stratum": ""}])[1]
    assert "are repeated" in check(rows[::5] * 5)[1]


@pytest.mark.parametrize(
    ("design", "message"),
    [
        (lambda odd: {"stratum": odd, "stratum_weight": 30 + odd}, "sizes it does not give"),
        (lambda odd: {"inclusion_prob": 0.1 + odd}, "sizes it does not give"),
        (lambda odd: {"stratum": odd, "stratum_share": 0.3}, "add up to 0.6"),
    ],
)
def test_designs_that_cannot_be_honoured_are_refused(truth, check, design, message):
    with pytest.raises(HsuError, match=message):
        check([row | design(row["row"] % 2) for row in plot_rows(truth, PIXELS)])


def test_fractions_go_before_labels_and_true_labels_before_a_maps(truth, check):
    labels = [NAMES[truth[pixel].argmax()] for pixel in PIXELS]
    fractions = plot_rows(truth[..., :1], PIXELS, ["grass"])
    rows = [row | {"dominant": label} for row, label in zip(fractions, labels, strict=True)]
    assert check(rows)[0] == check(fractions)[0]

    def labelled(title):
        pairs = zip(PIXELS, labels, labels[::-1], strict=True)
        return [{"row": i, "column": j, "mapped": b, title: a} for (i, j), a, b in pairs]

    assert "read from ref_class" in check(labelled("ref_class"))[1]
    with pytest.raises(HsuError, match="both mapped and checked"):
        check(labelled("checked"))


def test_labels_that_say_nothing_are_blank_but_none_is_a_label(check):
    labels = ["soil", "Unknown", "none"] * 10
    rows = [
        {"id": f"#{i}", "row": i, "column": j, "class": c}
        for (i, j), c in zip(PIXELS, labels, strict=True)
    ]
    assert check(rows)[0]["soil"]["plots"] == 20


@pytest.mark.parametrize(("titles", "whole"), [(["grass_pct"], 0.01), (["grass %", "soil %"], 1)])
def test_small_values_under_a_title_of_percent(mapped, check, titles, whole):
    found, _ = check(plot_rows(np.full((30, 40, len(titles)), 0.5), PIXELS, titles))
    mean = np.mean([mapped().abundances[pixel][0] for pixel in PIXELS])
    assert found["grass"]["bias"] == pytest.approx(mean - 0.5 * whole, abs=1e-5)


def test_a_class_that_the_map_lacks_completes_a_plot_but_its_area_is_no_class(truth, check):
    rows = [
        row | {"water": "", "area": 0.04} for row in plot_rows(truth[..., :2], PIXELS, NAMES[:2])
    ]
    rows[0] |= {"grass": "", "soil": "", "water": 1}
    found, _ = check(rows)
    assert {name: row["plots"] for name, row in found.items()} == {"grass": 30, "soil": 30}


def test_a_polygon_weighs_its_pixels_and_must_lie_on_the_map(mapped, tmp_path):
    result = mapped()
    corners = random_pixels(12, size=(30, 39))
    boxes = [shapely.box(j + 0.75, i, j + 1.75, i + 1) for i, j in corners]
    rows = [{"soil": float(result.abundances[i, j : j + 2, 1] @ [0.25, 0.75])} for i, j in corners]
    path = write_vectors(
        tmp_path / "p.gpkg", [*boxes, shapely.box(39.2, 0, 40.2, 1)], [*rows, rows[0]]
    )
    (row,) = adjusted_cover(result, path).rows
    assert (row["plots"], row["mae"] < 1e-5) == (12, True)


def test_random_plots_look_so_on_a_large_scenes_overview(truth, check, monkeypatch):
    monkeypatch.setattr(tally, "_OVERVIEW_PIXELS", 300)
    assert "do not look random" not in check(plot_rows(truth, PIXELS))[1]
