"""Public sets by name, from a server on the loopback address."""

import hashlib
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pandas as pd
import pytest

from agvgym_agents.bench.public_sets import public_sets

SHOP = b"2 1\n1 1 1 3\n1 1 1 4\n"
ROW = {"file": "tiny.txt", "lower": "7", "upper": "7", "repository": "a/b", "commit": "c0", "path": "a folder/tiny"}


@pytest.fixture
def served(tmp_path, monkeypatch):
    """The file that the server has for the set `tiny`."""
    (file := tmp_path / "host/a/b/c0/a folder/tiny").parent.mkdir(parents=True)
    file.write_bytes(SHOP)
    monkeypatch.setitem(public_sets(), "tiny", [ROW | {"sha256": hashlib.sha256(SHOP).hexdigest()}])
    with ThreadingHTTPServer(
        ("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path / "host")
    ) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        monkeypatch.setenv("AGVGYM_MIRROR", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("AGVGYM_DATA", str(tmp_path / "data"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield file
        server.shutdown()


def test_a_set_is_downloaded_once_and_has_its_references(served, cli):
    for folder in "first", "second":
        assert cli(f"bench tiny --solver rule --output {folder}")[0] == 0
        row = pd.read_csv(f"{folder}/results.csv").iloc[0]
        assert row[["set", "instance", "gap", "gap_to"]].tolist() == ["tiny", "tiny", 0, "optimum"]
        served.unlink(missing_ok=True)


@pytest.mark.parametrize(
    ("change", "complaint"), [(lambda file: file.write_text("1"), "SHA256"), (lambda file: file.unlink(), "404")]
)
def test_a_changed_or_missing_file_is_an_error_with_its_address(served, cli, change, complaint):
    change(served)
    code, _, error = cli("bench tiny --solver rule --output run")
    assert code == 2 and complaint in error and "/a/b/c0/a%20folder/tiny could not be fetched" in error


def test_the_checksums_are_those_of_the_public_files(benchmarks):
    for name, rows in public_sets().items():
        for row in rows:
            assert hashlib.sha256((benchmarks / name / row["file"]).read_bytes()).hexdigest() == row["sha256"]
            assert float(row["lower"] or 0) <= float(row["upper"])
