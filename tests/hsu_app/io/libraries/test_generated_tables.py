"""Known spectra, written in generated layouts. Each table is read rightly or refused."""

import os
import random
from dataclasses import dataclass

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hsu_app import Cube, HsuError
from hsu_app.io.libraries.opening import open_library

# Run with HSU_TABLES=500 after changing the points of evidence.
TABLE_COUNT = int(os.environ.get("HSU_TABLES", "150"))
NAMES = [
    ["grass", "dry soil", "roof", "water", "asphalt", "oak", "sand", "tile"],
    [f"sample_{n}" for n in range(1, 9)],
    [f"{n}" for n in range(2015, 2023)],
    [f"plot {n}" for n in range(401, 409)],
    ["red", "green", "blue", "yellow", "white", "cyan", "pink", "grey"],
    [f"{n:03}" for n in (7, 3, 12, 40, 5, 61, 9, 100)],
]
AXES = [
    np.arange(400, 2401, 50.0),
    np.arange(350, 1001, 5.0),
    np.array([482, 561, 655, 865, 1609, 2201.0]),
    np.array([475, 560, 668, 717, 840.0]),
    np.round(np.linspace(2450.3, 417.4, 30), 1),
]
LABELS = ["{}", "{}", "{}", "X{}", "wl_{}", "{} nm", "{}nm", "wavelength_{}", "R{}", "b{}"]
AXIS_TITLES = ["wavelength", "Wavelength (nm)", "wl", "nm", "band_center_nm", "lambda", "Onda", ""]
NAME_TITLES = ["name", "Class", "species", "sample_id", "", "Nombre"]
SEPARATORS = [",", ",", ";", "\t", " ", "|"]


@dataclass
class Written:
    text: str
    values: np.ndarray  # spectra x bands
    names: list[str] | None
    nm: np.ndarray | None


def spectra_on(nm, count, rng):
    """Slopes, as of soils, which rise as wavelengths do; and plants with their red edge."""
    x = nm / 1000
    shapes = [
        rng.uniform(0.05, 0.3) + rng.uniform(0.05, 0.4) * (1 - np.exp(0.3 - x))
        if rng.random() < 0.5
        else 0.04 + rng.uniform(0.2, 0.5) * np.exp(-((x - 1) ** 2)) / (1 + np.exp((0.71 - x) * 50))
        for _ in range(count)
    ]
    return np.round(np.array(shapes) + [[rng.gauss(0, 0.002) for _ in nm] for _ in shapes], 4)


def generated(seed):
    rng = random.Random(seed)
    nm = rng.choice(AXES)
    names = rng.choice(NAMES)[: rng.choice([1, 2, 3, 5, 8])]
    values = spectra_on(nm, len(names), rng)
    if rng.random() < 0.25:
        values = np.round(values * 10_000)
    kind = rng.choice(["nm", "nm", "nm", "um", "named", "none"])
    label = rng.choice(LABELS)
    labels = {
        "nm": [label.format(f"{each:g}") for each in nm],
        "um": [f"{each / 1000:g}" for each in nm],
        "named": [f"B{n + 2}" for n in range(len(nm))],
        "none": None,
    }[kind]
    title = "band" if kind == "named" else rng.choice(AXIS_TITLES).replace("nm", kind)
    cells = [[f"{value:g}" for value in spectrum] for spectrum in values]
    layouts = [in_rows, in_columns, in_pairs, in_long_form] if labels else [in_rows, in_columns]
    rows, are_named = rng.choice(layouts)(rng, names, labels, title, cells)
    return Written(
        as_text(rng, rows), values, names if are_named else None, nm if kind[1] == "m" else None
    )


def in_rows(rng, names, labels, title, cells):
    are_named = rng.random() < 0.8 and (labels or not names[0].isdigit())
    before = {rng.choice(NAME_TITLES): names} if are_named else {}
    after = {}
    if labels and are_named:
        extras = {
            "lat": [f"{52 + rng.random():.4f}" for _ in names],
            "year": [str(2019 + k // 2) for k in range(len(names))],
            "date": ["2021-06-09"] * len(names),
            "n": [str(rng.randint(5, 30)) for _ in names],
        }
        for key in rng.sample(list(extras), rng.randint(0, 3)):
            rng.choice([before, after])[key] = extras[key]
        if "" not in before and rng.random() < 0.3:
            before = {"": list(map(str, range(len(names))))} | before
    rows = [
        [*(c[k] for c in before.values()), *cells[k], *(c[k] for c in after.values())]
        for k in range(len(names))
    ]
    # Nothing tells numbers that name spectra from other numbers, but their heading.
    is_clear = not names[0].isdigit() or bool({"name", "Class", "species", "sample_id"} & {*before})
    return [[*before, *labels, *after], *rows] if labels else rows, are_named and is_clear


def in_columns(rng, names, labels, title, cells):
    count = len(cells[0])
    are_named = rng.random() < 0.8 and (not names[0].isdigit() or (labels and title))
    columns = [[title, *labels]] if labels else []
    if labels and are_named and title and rng.random() < 0.3:
        columns.insert(0, [rng.choice(["", "index", "No."]), *map(str, range(1, count + 1))])
    has_spreads = labels and are_named and rng.random() < 0.3
    for name, spectrum in zip(names, cells, strict=True):
        columns.append([name, *spectrum])
        if has_spreads:
            columns.append([f"{name}_sd", *(f"{float(v) / 10:g}" for v in spectrum)])
    return [list(row) for row in zip(*columns, strict=True)][not are_named :], are_named


def in_pairs(rng, names, labels, title, cells):
    columns = []
    for name, spectrum in zip(names, cells, strict=True):
        columns += [[title, *labels], [name, *spectrum]]
    are_named = bool(title) and rng.random() < 0.7
    return [list(row) for row in zip(*columns, strict=True)][not are_named :], are_named


def in_long_form(rng, names, labels, title, cells):
    places = [(k, band) for k in range(len(names)) for band in range(len(labels))]
    if rng.random() < 0.3:
        places.sort(key=lambda place: place[1])
    columns = [
        ["name", *(names[k] for k, _ in places)],
        [title, *(labels[band] for _, band in places)],
        [rng.choice(["reflectance", "value"]), *(cells[k][band] for k, band in places)],
    ]
    extras = [
        ["archived", *("0" for _ in places)],
        ["band_index", *(str(band) for _, band in places)],
        ["site", *("north" if k < 2 else "south" for k, _ in places)],
        ["sd", *(f"{rng.random() / 100:.4f}" for _ in places)],
    ]
    columns += rng.sample(extras, rng.randint(0, 3))
    rng.shuffle(columns)
    return [list(row) for row in zip(*columns, strict=True)], True


def as_text(rng, rows):
    separator = rng.choice(SEPARATORS)
    has_decimal_commas = separator in ";\t" and rng.random() < 0.4

    def written(cell):
        cell = cell.replace(".", ",") if has_decimal_commas and cell != "No." else cell
        return f'"{cell}"' if separator == " " and (" " in cell or not cell) else cell

    above = rng.choice([[], [], ["# Field survey, June 2024"], ["Exported spectra", ""]])
    below = rng.choice([[], [], ["", "Source: our own"]])
    return "\n".join([*above, *(separator.join(map(written, row)) for row in rows), *below, ""])


def is_read(seed, folder):
    """False if it is refused. It fails if the table is misread."""
    written = generated(seed)
    (path := folder / "table.csv").write_text(written.text)
    cube = Cube.from_array(np.ones((2, 2, written.values.shape[1]))) if seed % 2 else None
    try:
        spectra = open_library(path, None, cube).spectra
    except HsuError:
        return False
    assert_allclose([each.values for each in spectra], written.values, err_msg=f"seed {seed}")
    if written.names:
        assert [each.name for each in spectra] == written.names, seed
    if written.nm is None:
        assert spectra[0].wavelengths is None, seed
    else:
        assert_allclose(spectra[-1].wavelengths, written.nm, err_msg=f"seed {seed}")
    return True


@pytest.mark.parametrize("first", range(0, TABLE_COUNT, 50))
def test_a_table_is_read_rightly_or_refused_and_seldom_refused(tmp_path, first):
    assert np.mean([is_read(seed, tmp_path) for seed in range(first, first + 50)]) > 0.88
