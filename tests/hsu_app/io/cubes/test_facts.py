"""What is said of a cube, and of the files that a recipe names."""

from pathlib import Path

import numpy as np
import pytest

from hsu_app.core.georeference import Lookup
from hsu_app.core.recipe import Recipe
from hsu_app.io.cubes.digests import dependency_digest, named_files
from hsu_app.io.cubes.facts import cube_facts
from tests.hsu_app.io.cubes.small_cubes import counting, cube_of, grid, touch
from tests.products import WKT
from tests.support import write_envi


def test_every_fact_of_a_described_cube():
    cube = cube_of(
        counting(2, 5, 3),
        storage="ENVI",
        files=(Path("in/x.img"), Path("in/x.hdr"), Path("other/m.tif")),
        wavelengths=np.array([2450.1234, np.nan, 401.25]),
        fwhm=np.array([9.876, np.nan, 12.34]),
        gain=1e-4,
        offset=-0.1,
        nodata=(-9999.0, 0.5),
        georeference=grid(30, 500_000.25, 4_500_000, WKT),
        is_turned=True,
    )
    assert cube_facts(cube) == {
        "Files": f"{Path('in/x.img')}, x.hdr, {Path('other/m.tif')}",
        "Format": "ENVI, turned north up",
        "Size": "2 lines x 5 samples x 3 bands",
        "Wavelengths": "401.25 to 2450.12 nm",
        "Band widths": "9.88 to 12.3 nm",
        "Scaling": "divided by 10000, plus -0.1",
        "Nodata": "-9999, 0.5",
        "CRS": "EPSG:32633",
        "Transform": "30, 0, 500000.25, 0, -30, 4500000",
    }


def test_a_bare_cube_says_what_it_lacks():
    facts = cube_facts(cube_of(counting(2, 5, 3)))
    assert facts["Format"] == "array"
    assert {facts[key] for key in ("Files", "Scaling", "CRS", "Transform")} == {"none"}
    assert {facts["Wavelengths"], facts["Band widths"]} == {"unknown"}
    assert facts["Nodata"] == "none declared"


@pytest.mark.parametrize(
    ("fields", "heading", "text"),
    [
        ({"gain": np.array([1, 2])}, "Scaling", "a gain or offset for each band"),
        ({"offset": np.array([1, 2])}, "Scaling", "a gain or offset for each band"),
        ({"gain": 2.0}, "Scaling", "divided by 0.5"),
        ({"gain": 0.0}, "Scaling", "none"),
        ({"georeference": grid(30)}, "CRS", "none"),
        ({"lookup": Lookup(grid(2, crs=WKT), None)}, "CRS", "EPSG:32633 (of abundances_ortho.tif)"),
        ({"lookup": Lookup(grid(2), None)}, "Transform", "2, 0, 1000, 0, -2, 5000"),
    ],
)
def test_scales_and_positions_of_other_kinds(fields, heading, text):
    assert cube_facts(cube_of(counting(1, 3, 2), **fields))[heading] == text


def test_a_recipe_names_files_by_their_absolute_paths(tmp_path):
    mask, zones, targets = touch(tmp_path, "mask.tif", "zones.gpkg", "targets.csv")
    assert named_files(Recipe(mask=mask, zones=zones, library="usgs", wavelengths="400:900")) == {
        "mask": mask,
        "zones": zones,
    }
    assert named_files(Recipe(find=[str(targets), str(zones)])) == {
        "find 1": targets,
        "find 2": zones,
    }


def test_a_headers_digest_follows_its_data_under_any_suffix(tmp_path):
    write_envi(tmp_path / "x.rfl", counting(2, 3, 1))
    before = dependency_digest(tmp_path / "x.hdr")
    assert dependency_digest(tmp_path / "x.hdr") == before
    write_envi(tmp_path / "x.rfl", -counting(2, 3, 1))
    assert dependency_digest(tmp_path / "x.hdr") != before
    assert dependency_digest(tmp_path / "gone.csv") is None


def test_a_folders_digest_follows_its_files_names_and_contents_but_not_its_place(tmp_path):
    (first,) = touch(tmp_path, "a/grass/1.txt")
    touch(tmp_path, "b/grass/1.txt", "c/grass/2.txt")
    original, moved, renamed = (dependency_digest(tmp_path / name) for name in "abc")
    assert original == moved != renamed
    first.write_text("changed")
    assert dependency_digest(tmp_path / "a") != original
