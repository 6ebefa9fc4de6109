"""`ns.datasets.fetch`, against a server on loopback. No test here can reach the real address."""

import hashlib
import os
import re
import socket
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pandas as pd
import pytest

import narrative_svar as ns
from narrative_svar.data.reading import read_data
from narrative_svar.datasets import _cache
from tests.leftovers import leave_scratch

VARS = "/GoldenBaozi/VARS/1978caf91db36c5373205094a5c5b72c5b802e81/inst/extdata"
SVARIV = "/jm4474/SVARIV/9de57139c517dc161496af06196a0915bd2aa0f9/Data/Oil"
# Each public address, and the name of its copy in the research data's `original` folder.
ORIGINALS = {
    f"{VARS}/Kilian_Data_Updated.csv": "Kilian_Data_Updated.csv",
    f"{VARS}/Uhlig_Data_Updated.mat": "Uhlig_Data_Updated.mat",
    f"{VARS}/GK2015_Data.csv": "GK2015_Data.csv",
    f"{SVARIV}/data.txt": "kilian2009_data.txt",
    f"{SVARIV}/ExternalIV.txt": "kilian2008_shortfall.txt",
}
AUTHORS = {
    "adrr2018_monetary": "Uhlig",
    "adrr2018_oil": "Rubio-Ramírez",
    "kilian2009_oil": "Kilian",
    "gk2015_monetary": "Karadi",
}
CONTENT = b"1\n2\n3\n"
SMALL = _cache.Pinned("small.txt", "owner/small.txt", hashlib.sha256(CONTENT).hexdigest())


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        content = self.server.files.get(self.path)
        if content is None:
            self.send_error(404)
            return
        self.send_response(200)
        self.send_header("Content-Length", str(len(content) + self.server.missing_bytes))
        self.end_headers()
        self.wfile.write(content)

    def log_message(self, *arguments):
        pass


@pytest.fixture(autouse=True)
def cache(tmp_path, monkeypatch):
    """An empty cache, and in place of the real host a port that refuses connections."""
    monkeypatch.setenv("NARRATIVE_SVAR_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        monkeypatch.setattr(_cache, "_HOST", f"http://127.0.0.1:{closed.getsockname()[1]}")
        yield tmp_path / "cache"


@pytest.fixture
def server(cache, monkeypatch):
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files, server.asked, server.missing_bytes = {}, [], 0
        monkeypatch.setattr(_cache, "_HOST", f"http://127.0.0.1:{server.server_port}")
        thread = threading.Thread(target=server.serve_forever, args=[0.01])
        thread.start()
        yield server
        server.shutdown()
        thread.join()


@pytest.fixture
def folder(research_data):
    return Path(os.environ["NARRATIVE_SVAR_DATA"])


@pytest.fixture
def originals(folder):
    return {url: (folder / "original" / name).read_bytes() for url, name in ORIGINALS.items()}


def failure(name):
    with pytest.raises(ns.DataError) as caught:
        ns.datasets.fetch(name)
    assert "\n" not in str(caught.value)
    return str(caught.value)


def steps(message):
    """The paths on the server that a message asks for, and where it wants each."""
    found = re.findall(r"Download http://[^/]+(\S+) and save it, unchanged, as (.+?) \(", message)
    return {url: Path(path) for url, path in found}


@pytest.mark.parametrize("name", AUTHORS)
def test_a_download_is_the_tidy_table(name, server, originals, folder):
    server.files = originals
    data = ns.datasets.fetch(name)
    # Two columns of the tidy Gertler-Karadi table differ from the public file in their last bit.
    pd.testing.assert_frame_equal(data, read_data(folder / f"{name}.csv"), rtol=1e-15, atol=0)
    assert AUTHORS[name] in data.attrs["credit"]


@pytest.mark.parametrize("name", AUTHORS)
def test_offline_it_is_enough_to_do_as_the_error_says(name, originals, folder):
    for url, path in steps(failure(name)).items():
        path.write_bytes(originals[url])
    pd.testing.assert_frame_equal(ns.datasets.fetch(name), read_data(folder / f"{name}.csv"))


def test_only_the_missing_file_is_asked_for(server, originals, cache):
    server.files = {url: content for url, content in originals.items() if "External" not in url}
    assert steps(failure("kilian2009_oil")) == {
        f"{SVARIV}/ExternalIV.txt": cache / "kilian2008_shortfall.txt"
    }


def test_a_refused_connection_names_every_file_and_its_place(cache):
    message = failure("kilian2009_oil")
    assert message.startswith('Cannot fetch "kilian2009_oil": the connection failed.')
    assert steps(message) == {url: cache / n for url, n in ORIGINALS.items() if SVARIV in url}


def test_a_wrong_hash_is_refused_and_not_kept(server, cache):
    server.files = dict.fromkeys(ORIGINALS, b"<html>Sign in to this network</html>")
    assert "has the wrong SHA-256" in failure("adrr2018_oil")
    assert list(cache.iterdir()) == []


def test_a_download_that_breaks_off_is_not_kept(server, cache):
    server.files, server.missing_bytes = dict.fromkeys(ORIGINALS, CONTENT), 100
    assert "the connection failed" in failure("adrr2018_oil")
    assert list(cache.iterdir()) == []


@pytest.mark.usefixtures("server")
def test_a_file_that_has_gone_gives_the_status():
    assert "the server answered with status 404" in failure("gk2015_monetary")


def test_offline_a_changed_file_is_neither_used_nor_lost(cache):
    cache.mkdir()
    (cache / "GK2015_Data.csv").write_bytes(CONTENT)
    assert "the file now there does not have the SHA-256" in failure("gk2015_monetary")
    assert (cache / "GK2015_Data.csv").read_bytes() == CONTENT


def test_a_cache_that_is_no_folder_names_the_variable(cache):
    cache.write_bytes(CONTENT)
    assert re.search("cache folder cannot be used.*NARRATIVE_SVAR_CACHE", failure("adrr2018_oil"))


def test_a_file_is_downloaded_once_and_again_if_damaged(server):
    server.files = {"/owner/small.txt": CONTENT}
    (path,) = _cache.retrieve("small", [SMALL])
    _cache.retrieve("small", [SMALL])
    assert len(server.asked) == 1
    path.write_bytes(CONTENT[:-1])
    _cache.retrieve("small", [SMALL])
    assert (len(server.asked), path.read_bytes()) == (2, CONTENT)


def test_a_download_has_the_usual_permissions_and_clears_a_killed_one(server, cache):
    server.files = {"/owner/small.txt": CONTENT}
    cache.mkdir()
    leave_scratch(cache, "download").mkdir()
    (path,) = _cache.retrieve("small", [SMALL])
    assert list(cache.iterdir()) == [path]
    (cache / "plain").touch()
    assert path.stat().st_mode == (cache / "plain").stat().st_mode


def test_the_cache_is_the_users_own_by_default(monkeypatch, tmp_path):
    monkeypatch.delenv("NARRATIVE_SVAR_CACHE")
    monkeypatch.setattr("pooch.os_cache", lambda project: tmp_path / project)
    (path,) = steps(failure("adrr2018_oil")).values()
    assert path.parent == tmp_path / "narrative-svar"


@pytest.mark.parametrize("name", ["kilian2009", "KILIAN2009_OIL", "kilian2009_oil.csv"])
def test_an_unknown_name_gets_a_suggestion(name, cache):
    assert 'Did you mean "kilian2009_oil"?' in failure(name)
    assert not cache.exists()


@pytest.mark.parametrize("name", [None, 2009, ["adrr2018_oil"], ""])
def test_anything_else_gets_the_list_of_names(name):
    assert all(known in failure(name) for known in AUTHORS)
