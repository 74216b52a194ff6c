"""EnMAP's orders, packed and unpacked, and tar files in general."""

import io
import shutil
import tarfile

import pytest
from numpy.testing import assert_array_equal

from hsu_app import HsuError, open_cube
from hsu_app.batch.inputs import find_inputs, passed_over
from hsu_app.core import limits
from tests import products

ORDER = "dims_op_oc_oc-en_701696137_1"


def write_order(folder, scenes=1):
    """Returns the order's folder, and the values of each of its scenes."""
    image = products.enmap(folder / "scene")
    values = open_cube(image).read()
    order = folder / ORDER
    (order / "tools").mkdir(parents=True)
    (order / "readme.html").write_text("<html/>")
    for k in range(scenes):
        shutil.make_archive(order / f"ENMAP.HSI.L2A/ENMAP01-____L2A-DT_01{k}", "zip", image.parent)
    shutil.rmtree(image.parent)
    return order, values


def packed(order, kind="gztar"):
    path = order.with_name(
        shutil.make_archive(order, kind, order.parent, order.name).split("/")[-1]
    )
    shutil.rmtree(order)
    return path


@pytest.mark.parametrize("kind", ["tar", "gztar"])
def test_an_order_opens_as_it_was_downloaded(tmp_path, kind):
    order, values = write_order(tmp_path)
    cube = open_cube(packed(order, kind))
    assert cube.name == ORDER
    assert_array_equal(cube.read(), values)
    cube.source.release()
    assert_array_equal(cube.read(), values)
    assert [found.name for found in find_inputs([str(tmp_path)])] == [ORDER]


def test_a_packed_order_of_two_scenes_asks_which(tmp_path):
    order, values = write_order(tmp_path, scenes=2)
    path = packed(order)
    with pytest.raises(HsuError, match="holds 2 cubes"):
        open_cube(path)
    second = f"{ORDER}/ENMAP.HSI.L2A/ENMAP01-____L2A-DT_011.zip"
    assert_array_equal(open_cube(path, variable=second).read(), values)


def test_a_batch_takes_every_scene_of_an_order_and_names_what_it_leaves(tmp_path, hsu):
    order, _ = write_order(tmp_path, scenes=2)
    assert len(find_inputs([str(order)])) == 2
    (tmp_path / "older").mkdir()
    (tmp_path / "other.tar").touch()
    status, said = hsu("--headless", tmp_path, "-r", 3, "-o", tmp_path / "out")
    assert status == 0
    assert "2 done" in said
    left = f"Passed over in {tmp_path.name}: older, other.tar. "
    assert left in said
    # Its own results are now in the folder, and are neither taken nor named.
    inputs = find_inputs([str(tmp_path)])
    assert len(inputs) == 2
    assert left in passed_over([str(tmp_path)], inputs)[0]


@pytest.mark.parametrize("kind", ["tar", "gztar"])
def test_a_tar_that_is_cut_anywhere_is_refused(tmp_path, kind):
    path = packed(write_order(tmp_path)[0], kind)
    whole = path.read_bytes()
    end = len(whole.rstrip(b"\0"))
    for length in [
        *range(0, 8192, 512),
        *range(8192, end, 4096),
        *range(end - end % 512 - 4096, end, 512),
        end - 1,
    ]:
        path.write_bytes(whole[:length])
        with pytest.raises(HsuError, match="damaged or truncated"):
            open_cube(path)


def write_tar(path, *members):
    with tarfile.open(path, "w:gz", format=tarfile.PAX_FORMAT) as archive:
        for name, fields in members:
            member = tarfile.TarInfo(name)
            for key, value in fields.items():
                setattr(member, key, value)
            archive.addfile(member, io.BytesIO(bytes(member.size)))
    return path


def test_a_tar_writes_and_reads_nothing_outside_its_folder(tmp_path):
    outside = tmp_path / "outside.npy"
    with pytest.raises(HsuError, match="outside its own folder"):
        open_cube(write_tar(tmp_path / "a.tgz", (str(outside), {"size": 3})))
    assert not outside.exists()
    image = products.enmap(tmp_path / "scene")
    link = "cube.tif", {"type": tarfile.SYMTYPE, "linkname": str(image)}
    with pytest.raises(HsuError, match="holds no cube"):
        open_cube(write_tar(tmp_path / "b.tgz", link))


@pytest.mark.parametrize(
    ("limit", "value", "message"),
    [
        ("MAX_MEMBERS", 1, "limit of 1 files"),
        ("MAX_UNPACKED_BYTES", 150, "would unpack to 200 bytes"),
        ("MAX_HEADER_BYTES", 2000, "damaged"),
    ],
)
def test_a_tars_limits(tmp_path, monkeypatch, limit, value, message):
    long_header = {"size": 100, "pax_headers": {"comment": "x" * 3000}}
    path = write_tar(tmp_path / "a.tgz", ("a.txt", {"size": 100}), ("b.txt", long_header))
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(HsuError, match=message):
        open_cube(path)
