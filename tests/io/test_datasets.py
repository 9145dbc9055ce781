import gzip
import io
import sys
import tarfile
import threading
import zipfile
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import urlsplit

import numpy as np
import pooch
import pytest

import matsample as ms
from matsample.cli import main
from matsample.io import DatasetNotFoundError, data_folder, fetch_datasets
from matsample.io._datasets import SOURCES, Source

PUBLISHED = {
    "abalone": (8, 1.002),
    "wine-red": (12, 1.04),
    "wine-white": (12, 1.01),
    "yeast": (8, 1.05),
    "bibd_16_8": (120, 4.29),
    "solar-flare": (10, 1.10),
    "eeg-eye-state": (15, 1.31),
    "qsar-biodegradation": (41, 1.13),
    "wilt": (5, 1.03),
    "us04": (115, 5.27),
}


@pytest.mark.parametrize("name", PUBLISHED)
def test_ranks_are_the_published_ones(name):
    try:
        A = ms.load_dataset(name)
    except DatasetNotFoundError as error:
        pytest.skip(str(error))
    assert (np.linalg.matrix_rank(A), ms.stable_rank(A)) == pytest.approx(
        PUBLISHED[name], abs=0.005
    )


def test_a_missing_data_set_says_how_to_get_it(tmp_path, monkeypatch):
    monkeypatch.setenv("MATSAMPLE_DATA", str(tmp_path))
    with pytest.raises(DatasetNotFoundError, match="matsample fetch"):
        ms.load_dataset("wilt")
    (tmp_path / "wilt-training.csv").write_text("1,2\n3,5\n")
    with pytest.raises(ValueError, match="is not the data set wilt"):
        ms.load_dataset("wilt")


@pytest.fixture
def server(monkeypatch):
    """A server on loopback, and the dictionary of paths that it serves."""
    files = {}

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200 if self.path in files else 404)
            self.end_headers()
            self.wfile.write(files.get(self.path, b""))

        def log_message(self, *_):
            pass

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with HTTPServer(("127.0.0.1", 0), Handler) as http:
        threading.Thread(target=http.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{http.server_port}", files
        http.shutdown()


def packed(url, member, data):
    file = io.BytesIO()
    if url.endswith(".zip"):
        with zipfile.ZipFile(file, "w") as archive:
            archive.writestr(member, data)
    elif member:
        with tarfile.open(fileobj=file, mode="w:gz", compresslevel=1) as archive:
            (entry := tarfile.TarInfo(f"folder/{member}")).size = len(data)
            archive.addfile(entry, io.BytesIO(data))
    return file.getvalue() or data


@pytest.mark.parametrize("address", ["plain.csv", "a.zip", "a.tar.gz"])
def test_only_the_right_matrix_is_kept(address, server, tmp_path, monkeypatch):
    (mirror, files), member = server, None if address == "plain.csv" else "inner.csv"
    monkeypatch.setitem(
        SOURCES, "wilt", Source(("kept.csv",), (2, 2), 1.25, ((f"{mirror}/{address}", member),))
    )
    for bad in (None, b"<html>moved</html>", packed(address, member, b"1,0\n0,1\n")):
        files.update({f"/{address}": bad} if bad else {})
        with pytest.raises(OSError, match="could not fetch wilt"):
            fetch_datasets(["wilt"], folder=tmp_path)
        assert not list(tmp_path.iterdir())
    files[f"/{address}"] = packed(address, member, b"2,0\n0,1\n")
    assert fetch_datasets(["wilt"], folder=tmp_path) == {"wilt": "downloaded"}
    files.clear()
    assert fetch_datasets(["wilt"], folder=tmp_path) == {"wilt": "present"}


def test_either_form_of_the_archives_addresses_serves(server, tmp_path, monkeypatch):
    (mirror, files), text = server, b"2,0\n0,1\n"
    source = Source(
        ("a.csv",), (2, 2), 1.25, ((f"{mirror}/old", None),), bundle=f"{mirror}/a+b.zip"
    )
    monkeypatch.setitem(SOURCES, "wilt", source)
    with pytest.raises(OSError, match=r"a\+b\.zip.*then.*/old"):
        fetch_datasets(["wilt"], folder=tmp_path)
    for name, served in {
        "new": {"/a+b.zip": packed("a.zip", "a.csv", text)},
        "old": {"/a+b.zip": b"<html>moved</html>", "/old": text},
    }.items():
        files.update(served)
        assert fetch_datasets(["wilt"], folder=tmp_path / name) == {"wilt": "downloaded"}


def test_a_file_in_the_way_is_kept(server, tmp_path, monkeypatch, caplog):
    (mirror, files), texts = server, ["mine\n", "1,2\n"]
    monkeypatch.setitem(SOURCES, "wilt", Source(("a.csv",), (2, 2), 1.25, ((f"{mirror}/a", None),)))
    files["/a"] = b"2,0\n0,1\n"
    for text in texts:
        (tmp_path / "a.csv").write_text(text)
        assert fetch_datasets(["wilt"], folder=tmp_path) == {"wilt": "downloaded"}
    assert [(tmp_path / f"a.csv.kept-{i}").read_text() for i in (1, 2)] == texts
    assert "a.csv.kept-2" in caplog.text


def test_the_command_fetches_all_five(server, tmp_path, monkeypatch, capsys):
    mirror, files = server
    for source in SOURCES.values():
        for name, (url, member) in zip(source.files, source.downloads, strict=False):
            if not (path := data_folder() / name).exists():
                pytest.skip("the real files are not at hand to be served")
            data = gzip.decompress(path.read_bytes()) if name.endswith(".gz") else path.read_bytes()
            files[urlsplit(url).path] = packed(url, member, data)
    monkeypatch.setenv("MATSAMPLE_DATA", str(tmp_path / "new"))
    assert main(["fetch", "--mirror", mirror]) == 0
    assert capsys.readouterr().out.count("downloaded") == 5
    assert ms.load_dataset("us04").sum() == 297_538


def test_the_default_folder_is_poochs_and_is_found_without_it(monkeypatch):
    expected = pooch.os_cache("matsample")
    monkeypatch.delenv("MATSAMPLE_DATA", raising=False)
    monkeypatch.setitem(sys.modules, "pooch", None)  # in a notebook, importing it prints a warning
    assert data_folder() == expected
