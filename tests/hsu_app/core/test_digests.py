import os

import numpy as np

from hsu_app.core.digests import digest_of_arrays, digest_of_file


def test_a_files_digest_follows_its_contents_and_its_companions_but_not_its_date(tmp_path):
    path = tmp_path / "a[1].shp"
    assert digest_of_file(path) is None
    path.write_text("one")
    first = digest_of_file(path)
    os.utime(path, (0, 0))
    (tmp_path / "a[1].png").write_text("a preview")
    (tmp_path / "a[1] copy.dbf").write_text("another's")
    assert digest_of_file(path) == first
    seen = {first}
    for name in ("a[1].shp", "a[1].PRJ", "a[1].shp.hdr"):
        (tmp_path / name).write_text("two")
        seen.add(digest_of_file(path))
    assert len(seen) == 4


def test_a_folders_digest_covers_its_subfolders(tmp_path):
    (tmp_path / "sub").mkdir()
    before = digest_of_file(tmp_path)
    (tmp_path / "sub/leaf.asd").write_text("x")
    assert digest_of_file(tmp_path) not in (before, None)


def test_arrays_differ_by_shape_too():
    values = np.arange(6).reshape(2, 3)
    assert digest_of_arrays(values) == digest_of_arrays(np.asfortranarray(values))
    assert digest_of_arrays(values) != digest_of_arrays(values.reshape(3, 2))
