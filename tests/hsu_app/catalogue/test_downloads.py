import threading
from dataclasses import replace
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest
from scipy.io import savemat

from hsu_app import HsuError
from hsu_app.catalogue import downloads
from hsu_app.catalogue.downloads import trusted
from hsu_app.catalogue.samples import Download, catalogue
from hsu_app.core.progress import finish
from hsu_app.io.containers.envi.writing import write_library
from tests.support import read_report


@pytest.fixture
def served(tmp_path, monkeypatch, scene):
    """The catalogue's Samson, swapped for a file of ours on a loopback server."""
    (root := tmp_path / "served").mkdir()
    savemat(root / "samson_1.mat", {"V": scene.values})
    server = HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=root))
    (thread := threading.Thread(target=server.serve_forever, args=(0.01,))).start()
    monkeypatch.delenv("HSU_DATA_DIR", raising=False)
    monkeypatch.setenv("no_proxy", "*")
    monkeypatch.setattr(downloads, "cache_folder", lambda: tmp_path / "cache")
    url = f"http://127.0.0.1:{server.server_port}/samson_1.mat"
    sample = replace(
        catalogue()["samson"], url=url, blob=downloads.blob_id((root / "samson_1.mat").read_bytes())
    )
    monkeypatch.setitem(catalogue(), "samson", sample)
    yield sample, root / "samson_1.mat"
    server.shutdown()
    server.server_close()
    thread.join()


def test_the_checksum_is_gits():
    assert downloads.blob_id(b"") == "e69de29bb2d1d6434b8b29ae775ad8c2e48c5391"


def test_a_download_shows_progress_and_is_kept(served):
    (sample, original), seen = served, []
    path = finish(downloads.fetch(sample), lambda progress: seen.append(progress.done))
    assert (path.read_bytes(), seen[0], seen[-1]) == (original.read_bytes(), 0, 1)
    original.unlink()
    assert finish(downloads.fetch(sample)) == path


@pytest.mark.parametrize(
    ("content", "message"), [(b"other", "checksum"), (None, "could not be downloaded")]
)
def test_a_failed_download_says_what_to_put_where(served, tmp_path, content, message):
    sample, original = served
    original.unlink() if content is None else original.write_bytes(content)
    with pytest.raises(HsuError, match=rf"{message}.*samson_1\.mat.*cache"):
        finish(downloads.fetch(sample))
    assert not (tmp_path / "cache").exists()


def test_the_data_folder_comes_first(served, monkeypatch):
    monkeypatch.setenv("HSU_DATA_DIR", str(served[1].parent))
    assert finish(downloads.fetch(served[0])) == served[1]


def test_a_sample_comes_with_its_rank(served, hsu, tmp_path):
    assert hsu("--headless", "--sample", "Samson", "-o", tmp_path / "o")[0] == 0
    assert read_report(tmp_path / "o/samson_1")["recipe"]["rank"] == 3


def test_the_usgs_library_is_downloaded_by_its_name(served, scene, hsu, tmp_path, monkeypatch):
    sample, path = served
    write_library(
        path.with_name("s07.sli"),
        scene.W,
        ["Talc A1", "Opal B2", "Mica C3"],
        scene.wavelengths,
        "Nanometers",
    )
    files = [
        Download(
            "USGS",
            file.name,
            sample.url.replace(path.name, file.name),
            downloads.blob_id(file.read_bytes()),
        )
        for file in sorted(path.parent.glob("s07.*"))
    ]
    monkeypatch.setattr(downloads, "usgs_files", lambda: files)
    assert (
        hsu(
            "--headless",
            scene.write(tmp_path / "x.img"),
            "-o",
            tmp_path / "out",
            "--library",
            "usgs",
        )[0]
        == 0
    )
    report = read_report(tmp_path / "out/x")
    assert sorted(material["name"] for material in report["materials"]) == ["Mica", "Opal", "Talc"]
    assert report["recipe"]["library"] == "usgs"


def test_there_are_certificates_even_if_the_system_has_none(monkeypatch, tmp_path):
    for name in ("SSL_CERT_FILE", "SSL_CERT_DIR"):
        monkeypatch.setenv(name, str(tmp_path / "none"))
    assert trusted().cert_store_stats()["x509_ca"] > 50
