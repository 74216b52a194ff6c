"""Finding files, decoding their text, and unpacking them."""

import errno
import gzip
import io
import sqlite3
import tarfile
import zipfile
from contextlib import closing
from pathlib import Path

import pytest

from hsu_app import HsuError
from hsu_app.core import limits
from hsu_app.io.containers import geopackage
from hsu_app.io.containers.files import paths, safe_xml, text, unpacking
from tests.support import snapshot

MEMBERS = {"a.txt": b"12345", "sub/deep/b.txt": b"678"}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "x"


def test_a_folder_or_a_missing_file_is_refused(path):
    with pytest.raises(HsuError, match="is a folder"):
        paths.existing_file(path.parent)
    with pytest.raises(HsuError, match="does not exist"):
        paths.existing_file(str(path))


def test_a_neighbour_is_the_first_file_that_fits_in_any_case(path):
    path.with_name("X.a").mkdir()
    for name in ("x.c", "X.B", "X.AA"):
        path.with_name(name).touch()
    assert paths.beside(path, r"x\..").name == "X.B"
    assert paths.beside(path, "y") is None
    assert paths.beside(path / "nowhere", ".*") is None
    assert paths.plain_path(path / ".." / "y") == path.with_name("y")


def test_paths_are_sorted_by_their_numbers():
    ordered = [Path(name) for name in ("B2.tif", "B8.tif", "B8A.tif", "B10.tif")]
    assert paths.in_natural_order(ordered[::-1]) == ordered


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_any_unicode_and_any_line_ending(path, encoding):
    for mark in ("\ufeff",) if "32" in encoding else ("\ufeff", ""):
        path.write_bytes(f"{mark}Forêt 水\r\r\na\r\nb\rc\0\x1a".encode(encoding))
        assert text.read_text(path, 999) == "Forêt 水\na\nb\nc"
        assert text.first_lines(path).startswith("Forêt 水\n\n")


def test_code_pages(path, monkeypatch):
    monkeypatch.setattr("locale.getencoding", lambda: "utf-8")
    readings = {b"For\xeat \x80": "Forêt €", "éé".encode() + b"\xff": "éé\ufffd"}
    readings["é ".encode() + b"\xff"] = "Ã© ÿ"  # as many stray bytes as sound letters
    for content, expected in readings.items():
        path.write_bytes(content)
        assert text.read_text(path, 99) == expected
    path.write_bytes("Лес".encode("cp1251"))
    assert text.read_text(path, 99, names_matter=False) == text.first_lines(path) == "Ëåñ"
    with pytest.raises(HsuError, match="x is in an unknown code page"):
        text.read_text(path, 99)
    monkeypatch.setattr("locale.getencoding", lambda: "cp1251")
    assert text.read_text(path, 3) == "Лес"
    with pytest.raises(HsuError, match=r"has 3 bytes, and the limit .* is 2"):
        text.read_text(path, 2)


def test_what_a_spreadsheet_would_run_is_marked_and_read_back():
    for cell in ("=a", "+a", "-a", "@a", "\ta", "\ra", "'=a"):
        assert (text.as_cell(cell), text.from_cell(f"'{cell}")) == (f"'{cell}", cell)
    for cell in ("a=b", "'a", ""):
        assert text.as_cell(cell) == text.from_cell(cell) == cell
    assert text.from_cell("=a") == "=a"


def test_xml_loses_its_namespaces_and_has_a_limit(path, monkeypatch):
    path.write_text('\n<?xml version="1.0"?><n:a xmlns:n="urn:n"><n:b>1</n:b><c/></n:a>')
    monkeypatch.setattr(limits, "MAX_XML_ELEMENTS", 4)  # the declaration counts as one
    assert [each.tag for each in safe_xml.read_xml(path).iter()] == ["a", "b", "c"]
    monkeypatch.setattr(limits, "MAX_XML_ELEMENTS", 3)
    with pytest.raises(HsuError, match="limit of 3 XML elements"):
        safe_xml.read_xml(path)


def test_xml_that_is_refused(path):
    for content, message in {"<a>": "damaged XML", '<!ENTITY e "1"><a/>': "entities"}.items():
        path.write_text(content)
        with pytest.raises(HsuError, match=message):
            safe_xml.read_xml(path)
    assert safe_xml.number(path, "gain", " -2.5e1 ") == -25
    for value, message in {None: "missing", "high": "'high', not a number"}.items():
        with pytest.raises(HsuError, match=f"In x, gain is {message}"):
            safe_xml.number(path, "gain", value)


def write_zip(path, members=MEMBERS, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(path, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)


def write_tar(path, members=MEMBERS, mode="w"):
    with tarfile.open(path, mode) as archive:
        for name, content in members.items():
            member = tarfile.TarInfo(name)
            member.size = len(content)
            archive.addfile(member, io.BytesIO(content))


def unpacked(unpack, path):
    unpack(path, scratch := unpacking.Scratch())
    return {name.as_posix(): content for name, content in snapshot(scratch.path).items()}


@pytest.mark.parametrize(
    ("write", "unpack"),
    [
        (write_zip, unpacking.unzip),
        (write_tar, unpacking.untar),
        (lambda path: write_tar(path, mode="w:gz"), unpacking.untar),
    ],
    ids=["zip", "tar", "tar.gz"],
)
def test_an_archive_is_unpacked_up_to_its_limits(path, monkeypatch, write, unpack):
    write(path)
    monkeypatch.setattr(limits, "MAX_MEMBERS", 2)
    monkeypatch.setattr(limits, "MAX_UNPACKED_BYTES", 8)
    assert unpacked(unpack, path) == MEMBERS
    for owner, name, value, message in (
        (limits, "MAX_MEMBERS", 1, "over the limit of 1 files"),
        (limits, "MAX_UNPACKED_BYTES", 7, "unpack to 8 bytes, and the limit is 7"),
        (unpacking, "has_scratch_room", lambda size: size < 8, "has no room"),
    ):
        with monkeypatch.context() as patch:
            patch.setattr(owner, name, value)
            with pytest.raises(HsuError, match=message):
                unpacked(unpack, path)
    path.write_bytes(path.read_bytes()[: min(1024, path.stat().st_size - 6)])
    with pytest.raises(HsuError, match="x is damaged or truncated"):
        unpacked(unpack, path)


def test_a_zip_is_listed_without_folders_and_what_macs_add(path):
    write_zip(path, MEMBERS | {"sub/": b"", "__MACOSX/._a.txt": b"x"}, zipfile.ZIP_STORED)
    assert unpacking.zip_names(path) == list(MEMBERS)
    unpacking.check_zip(path, 8)
    with pytest.raises(HsuError, match="unpack to 8 bytes"):
        unpacking.check_zip(path, 7)


def test_archives_that_are_refused(path):
    with pytest.raises(FileNotFoundError):
        unpacking.zip_names(path)
    write_zip(path, method=zipfile.ZIP_BZIP2)
    with pytest.raises(HsuError, match="unusual method"):
        unpacking.zip_names(path)
    write_zip(path)
    content = bytearray(path.read_bytes())
    content[content.index(b"PK\1\2") + 8] |= 1  # the flag of encryption, in the directory
    path.write_bytes(content)
    with pytest.raises(HsuError, match="needs a password"):
        unpacked(unpacking.unzip, path)


def test_a_full_disk_is_not_called_damage(path, monkeypatch):
    def fill_up(*_):
        raise OSError(errno.ENOSPC, "No space")

    write_zip(path)
    monkeypatch.setattr(zipfile.ZipFile, "extract", fill_up)
    with pytest.raises(HsuError, match="filled up while x was unpacked"):
        unpacked(unpacking.unzip, path)


def test_tar_files_are_known_by_name():
    names = ("x.TAR", "x.tar.gz", "x.tgz", "x.gz")
    assert [unpacking.is_tar(Path(name)) for name in names] == [True, True, True, False]


def test_gzip_is_unpacked_for_as_long_as_it_is_held_and_not_far_past_its_size(path, monkeypatch):
    monkeypatch.setattr(unpacking, "_CHUNK_BYTES", 4)
    path.write_bytes(gzip.compress(b"0123456789"))
    scratch, file = unpacking.gunzip(path, 7)
    assert file.read_bytes() == b"0123456789"
    del scratch
    assert not file.parent.exists()
    with pytest.raises(HsuError, match="far more than the 6 bytes"):
        unpacking.gunzip(path, 6)


def test_a_geopackage_gives_its_tables_but_runs_no_view_and_is_never_written(path, monkeypatch):
    with closing(sqlite3.connect(path)) as database:
        database.executescript(
            """CREATE TABLE "a""b" (c); INSERT INTO "a""b" VALUES (CAST(x'41ff' AS TEXT));"""
            'CREATE VIEW v AS SELECT c FROM "a""b"'
        )
    monkeypatch.setattr(limits, "MAX_TEXT_BYTES", path.stat().st_size)
    with geopackage.opened(path) as database:
        [name] = geopackage.tables(database)
        assert list(database.execute(f"SELECT c FROM {geopackage.quoted(name)}")) == [("A\ufffd",)]
    for statement in ("SELECT c FROM v", "CREATE TABLE t (c)"):
        with pytest.raises(HsuError, match="x is damaged"), geopackage.opened(path) as database:
            database.execute(statement)
    monkeypatch.setattr(limits, "MAX_TEXT_BYTES", 100)
    with pytest.raises(HsuError, match="limit of 100 bytes"), geopackage.opened(path):
        pass


def test_edits_in_a_geopackages_log_are_seen(path):
    with closing(sqlite3.connect(path)) as editor:
        editor.executescript("PRAGMA journal_mode = WAL; CREATE TABLE fresh (c)")
        with geopackage.opened(path) as database:
            assert geopackage.tables(database) == ["fresh"]
