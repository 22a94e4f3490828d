"""Downloads, from a mirror on loopback."""

import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest

from edgeecg import EdgeEcgError, read
from edgeecg.io.database import list_records, read_reference
from tests.signals import synthesize, write_database, write_record


class Handler(SimpleHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        super().do_GET()

    def copyfile(self, source, target):
        content = source.read()
        target.write(content[:100] if self.path.endswith(self.server.break_off) else content)

    def log_message(self, *_):
        pass


@pytest.fixture
def mirror(tmp_path, monkeypatch):
    root = tmp_path / "mirror"
    database = write_database(root / "somedb/1.0.0", ("100", "101"), seconds=10)
    (database / "RECORDS").write_text("100\n101\n")
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Handler, directory=root)) as server:
        server.root, server.database, server.requests, server.break_off = root, database, [], ()
        monkeypatch.setenv("EDGEECG_PHYSIONET_URL", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("EDGEECG_CACHE", str(tmp_path / "cache"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


def test_a_record_is_downloaded_once(mirror):
    expected = read(mirror.database / "100").signal
    np.testing.assert_array_equal(read("physionet:somedb/100").signal, expected)
    assert not any("101" in path for path in mirror.requests)
    mirror.requests.clear()
    np.testing.assert_array_equal(read("physionet:somedb/100").signal, expected)
    assert mirror.requests == []


def test_a_database_comes_with_its_annotations(mirror, cli, tmp_path):
    records = list_records("physionet:somedb")
    assert [len(read_reference(record).samples) for record in records] == [
        len(read_reference(mirror.database / name).samples) for name in ("100", "101")
    ]
    mirror.requests.clear()
    assert cli("evaluate", "physionet:somedb", "--records", "101", "--start", "0").code == 0
    assert cli("analyze", "physionet:somedb", "--out", tmp_path / "out").code == 0
    assert sorted(path.name for path in tmp_path.glob("out/*.qrs")) == ["100.qrs", "101.qrs"]
    assert mirror.requests == []


@pytest.mark.parametrize("extension", [".hea", ".dat", ".atr"])
def test_a_broken_download_is_not_kept_and_resumes(mirror, tmp_path, extension):
    (mirror.database / "100.hea").write_text((mirror.database / "100.hea").read_text() + "#" * 99)
    with (mirror.database / "100.atr").open("ab") as file:
        file.write(bytes(100))
    mirror.break_off = extension
    with pytest.raises(EdgeEcgError, match="broke off"):
        read("physionet:somedb/100")
    assert not list((tmp_path / "cache").rglob(f"*{extension}"))
    mirror.break_off = ()
    assert len(read("physionet:somedb/100").signal) == 3600
    assert list((tmp_path / "cache").rglob("100.atr"))


def test_a_version_of_two_parts(mirror):
    write_record(mirror.root / "olddb/1.0", "1", synthesize(5))
    (mirror.root / "olddb/1.0/RECORDS").write_text("1\n")
    assert read("physionet:olddb/1.0/1").name == "1"
    assert len(list_records("physionet:olddb/1.0")) == 1


def test_records_in_a_subfolder_with_annotations_by_lead(mirror):
    write_record(mirror.root / "ludb/1.0.1/data", "1", synthesize(5), leads=["ii"], waves="ii")
    (mirror.root / "ludb/1.0.1/RECORDS").write_text("data/1\n")
    (record,) = list_records("physionet:ludb", ["1"])
    assert record.with_suffix(".ii").exists()
    mirror.requests.clear()
    assert read("physionet:ludb/1").name == "1"
    assert mirror.requests == []


@pytest.mark.parametrize(
    ("address", "cause"),
    [
        ("physionet:somedb/999", "has no record 999"),
        ("physionet:nodb/100", "Check the database's name"),
        ("physionet:somedb", "is a database"),
        ("physionet:somedb/../other", "no PhysioNet address"),
    ],
)
def test_bad_addresses(mirror, address, cause):
    with pytest.raises(EdgeEcgError, match=cause):
        read(address)


def test_an_index_cannot_point_outside_the_cache(mirror):
    (mirror.database / "RECORDS").write_text("../../outside\n")
    with pytest.raises(EdgeEcgError, match="not a list of records"):
        list_records("physionet:somedb")
