"""Inputs and outputs on web, FTP and S3 servers that are slow, break off or change, and in archives."""

import _thread
import errno
import gzip
import random
import socket
import threading
import time
import zipfile
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import aiohttp
import boto3
import pytest
import s3fs
from pyftpdlib.authorizers import DummyAuthorizer
from pyftpdlib.handlers import FTPHandler
from pyftpdlib.ioloop import IOLoop
from pyftpdlib.servers import FTPServer

from benchmarks.hosts import until
from phralign import Resources
from phralign.engine.driver import open_engine
from phralign.errors import InputError, RunError
from phralign.formats.documents.collection import members
from phralign.io import outages
from phralign.io.files import open_input
from phralign.io.locations import expand, fingerprint, shown, suffix
from phralign.io.outages import patient
from tests.engine.s3 import serving

DATA = b"data" + random.Random(0).randbytes(300_000)
CORPUS = {"a.txt": "a b ||| x y\na ||| x\n", "b.txt": "b c ||| y z\nc ||| z\n"}
DATE = "Mon, 01 Jan 2024 00:00:00 GMT"


def read(location, context=None):
    with open_input(location) as stream:
        return stream.read()


@pytest.fixture(autouse=True)
def direct(monkeypatch):
    for name in ("http_proxy", "https_proxy", "all_proxy", "no_proxy"):
        monkeypatch.delenv(name, raising=False)
        monkeypatch.delenv(name.upper(), raising=False)


@pytest.fixture
def web():
    """Each GET takes the next of `faults`: a status, `cut`, `slow`, or new data. `cut` waits for `breaks`."""
    site = SimpleNamespace(data=DATA, headers={}, has_ranges=False, faults=[], requests=[], breaks=threading.Event())

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            is_get = self.command == "GET"
            fault = site.faults.pop(0) if is_get and site.faults else None
            if isinstance(fault, bytes):
                site.data, site.headers = fault, dict.fromkeys(site.headers, '"new"')
            if isinstance(fault, int) or "missing" in self.path:
                return self.send_error(fault or 404)
            is_range = site.has_ranges and self.headers["If-Range"] in site.headers.values()
            start = int(self.headers["Range"][6:-1]) if is_range else 0
            site.requests += [(self.path, start)] * is_get
            self.send_response(206 if is_range else 200)
            for name, value in {**site.headers, "Content-Length": len(site.data) - start}.items():
                self.send_header(name, value)
            self.end_headers()
            body = site.data[start:] * is_get
            self.wfile.write(body[:100_000])
            time.sleep(0.6 * (fault == "slow"))
            return site.breaks.wait() if fault == "cut" else self.wfile.write(body[100_000:])

        do_HEAD = do_GET

        def log_message(self, *arguments):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        site.url = f"http://127.0.0.1:{server.server_port}"
        yield site
        site.breaks.set()
        server.shutdown()


@pytest.fixture
def closed_port():
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{closed.getsockname()[1]}"


def test_a_web_server_is_read_and_its_refusals_are_final(web):
    web.data = gzip.compress(DATA)
    assert [read(file) for file in expand(f"{web.url}/a.gz?signed=1")] == [DATA]
    with pytest.raises(InputError, match="no such file"):
        expand(f"{web.url}/missing")
    web.faults = [403]
    with pytest.raises(InputError, match="status 403"):
        read(f"{web.url}/a.gz")


@pytest.mark.parametrize("scheme", ["http", "ftp"])
def test_a_server_that_never_answered_is_not_waited_for(scheme, closed_port, monkeypatch):
    monkeypatch.setattr(outages, "FIRST_CONTACT_SECONDS", 0.1)
    with pytest.raises(RunError, match="cannot be reached"):
        expand(f"{scheme}://{closed_port}/a")


def test_a_read_may_outlast_aiohttps_limit(web, monkeypatch):
    monkeypatch.setattr(aiohttp.client, "DEFAULT_TIMEOUT", aiohttp.ClientTimeout(total=0.3))
    web.faults = ["slow"]
    with patient(599):  # No other test has made a client for this.
        assert (read(f"{web.url}/a"), len(web.requests)) == (DATA, 1)


@pytest.mark.parametrize("headers", [{"ETag": '"1"'}, {"Last-Modified": DATE}, {}])
@pytest.mark.parametrize("has_ranges", [True, False])
def test_a_broken_download_goes_on_unless_the_file_changed(web, headers, has_ranges):
    def read_through(*faults):
        web.faults = list(faults)
        web.breaks.clear()
        with open_input(f"{web.url}/a") as stream:
            web.breaks.set()
            return stream.read()

    web.headers, web.has_ranges = headers, has_ranges
    assert read_through("cut", 503, "cut") == DATA
    assert any(start for _, start in web.requests) == bool(has_ranges and headers)
    with pytest.raises(RunError, match="changed while it was being read"):
        read_through("cut", DATA[::-1])


def test_a_silent_server_is_asked_again(web):
    web.faults = ["cut"]
    with patient(4):
        assert (read(f"{web.url}/a"), len(web.requests) > 1) == (DATA, True)


def test_patience_ends_an_outage_of_an_input(web, cli):
    web.data, web.faults = CORPUS["a.txt"].encode(), [503] * 100
    outcome = cli("align", f"{web.url}/a.txt", "--patience", 1)
    assert (outcome.code, "cannot be reached (status 503)" in outcome.err, len(web.faults) > 90) == (1, True, True)


def test_a_worker_has_the_runs_patience_and_stops_with_it(web):
    web.faults = [503] * 100
    threading.Thread(target=lambda: until(lambda: len(web.faults) < 100) and _thread.interrupt_main()).start()
    with pytest.raises(KeyboardInterrupt), open_engine(Resources(workers=1), dict) as engine:
        list(engine.map("read", read, [f"{web.url}/a"]))
    with pytest.raises(RunError, match="status 503"), open_engine(Resources(patience=1), dict) as engine:
        list(engine.map("read", read, [f"{web.url}/a"]))
    assert len(web.faults) > 85


@pytest.mark.parametrize("headers", [{"Last-Modified": DATE}, {}])
def test_a_run_resumes_from_a_server_without_etags(web, headers, cli, tmp_path):
    web.data, web.headers = CORPUS["a.txt"].encode(), headers
    first, again = (cli("align", f"{web.url}/a.txt", "--work-dir", tmp_path) for _ in range(2))
    assert (again.code, again.out, "resuming" in again.err) == (0, first.out, True)
    web.data, web.headers = CORPUS["b.txt"].encode(), dict.fromkeys(headers, DATE.replace("2024", "2025"))
    assert "another corpus" in cli("align", f"{web.url}/a.txt", "--work-dir", tmp_path).err


def test_a_proxy_is_used_unless_the_host_is_exempt(web, closed_port, monkeypatch):
    monkeypatch.setenv("http_proxy", web.url)
    assert read(f"http://{closed_port}/a") == DATA
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    assert read(f"{web.url}/b") == DATA
    assert web.requests == [(f"http://{closed_port}/a", 0), ("/b", 0)]


@pytest.fixture
def corpus(tmp_path):
    (folder := tmp_path / "corpus").mkdir()
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        for name, text in CORPUS.items():
            (folder / name).write_text(text)
            archive.writestr(name, text)
            archive.writestr(f"folder/{name}", text)
    return folder / "*.txt"


@pytest.fixture
def ftp(tmp_path):
    users = DummyAuthorizer()
    users.add_user("user", "secret", str(tmp_path), perm="elradfmw")
    handler = type("Handler", (FTPHandler,), {"authorizer": users})
    server, done = FTPServer(("127.0.0.1", 0), handler, IOLoop()), threading.Event()

    def serve():
        while not done.is_set():
            server.ioloop.loop(0.01, blocking=False)
        server.close_all()

    (thread := threading.Thread(target=serve)).start()
    yield SimpleNamespace(url=f"ftp://user:secret@127.0.0.1:{server.address[1]}", users=users)
    done.set()
    thread.join()


def test_a_pattern_keeps_its_host_and_login(ftp, corpus, cli, tmp_path):
    assert expand(f"{ftp.url}/corp?s/*.txt") == [f"{ftp.url}/corpus/{name}" for name in CORPUS]
    assert [read(member.location).decode() for member in members(f"{ftp.url}/corpus")] == list(CORPUS.values())
    outcome = cli("align", f"{ftp.url}/corpus/*.txt", "-o", f"{ftp.url}/links")
    assert (outcome.code, "secret" in outcome.err) == (0, False)
    assert (tmp_path / "links").read_text() == cli("align", corpus).out


def test_a_folder_that_an_ftp_server_will_not_list_is_named(ftp, corpus, tmp_path):
    (tmp_path / "empty").mkdir()
    (tmp_path / "locked").mkdir()
    assert len(expand(f"{ftp.url}/*/*.txt")) == 2
    ftp.users.override_perm("user", str(tmp_path / "locked"), "")
    with pytest.raises(InputError, match=r"ftp://127.0.0.1:\d+/locked/: reading is not permitted"):
        expand(f"{ftp.url}/*/*.txt")


def test_a_pattern_in_an_archive(ftp, corpus, cli, tmp_path):
    (links := tmp_path / "links").touch()
    for archive in tmp_path / "a.zip", f"{ftp.url}/a.zip":
        assert cli("align", f"zip://*.txt::{archive}", "-o", links).code == 0
        assert links.read_text() == cli("align", corpus).out
        for name in "folder", "folder/*":
            assert [member.name for member in members(f"zip://{name}::{archive}")] == list(CORPUS)
    before = fingerprint(f"zip://*.txt::{tmp_path}/a.zip")
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        for name, text in CORPUS.items():
            archive.writestr(name, text.upper())
    assert fingerprint(f"zip://*.txt::{tmp_path}/a.zip") != before
    (tmp_path / "plain").write_text("text")
    (tmp_path / "a.zip").replace(links)
    for wrong, cause in {"none.zip": "no such file", "plain": "not a zip file", "links": "would replace"}.items():
        outcome = cli("align", f"zip://*.txt::{tmp_path / wrong}", "-o", links)
        assert (outcome.code, cause in outcome.err) == (2, True)
    signed = "zip://a.TMX.gz::https://user:secret@host/a.zip?signed=1"
    assert (suffix(signed), shown(signed)) == (".tmx", "zip://a.TMX.gz::https://host/a.zip")


@pytest.fixture(scope="module")
def s3():
    """A client that shares no cache with s3fs."""
    with serving():
        yield boto3.Session().client("s3")


def test_a_long_lived_process_sees_what_others_write(s3):
    for count, data in enumerate([b"short", b"much longer"], 1):
        for number in range(count):
            s3.put_object(Bucket="bucket", Key=f"growing/{number}", Body=data)
        assert read(f"s3://bucket/growing/{count - 1}") == read("s3://bucket/growing/0") == data
        assert len(expand("s3://bucket/growing/*")) == count


def test_a_folder_made_in_the_console_is_empty(s3, corpus, cli):
    for key in "made/work/", "made/model/":
        s3.put_object(Bucket="bucket", Key=key)
    outcome = cli("train", corpus, "--work-dir", "s3://bucket/made/work", "-o", "s3://bucket/made/model")
    assert outcome.code == 0, outcome.err


def test_every_request_for_an_input_a_model_or_an_output_outlasts_an_outage(s3, corpus, cli, monkeypatch):
    for name, text in CORPUS.items():
        s3.put_object(Bucket="bucket", Key=f"in/{name}", Body=text.encode())
    assert cli("train", corpus, "-o", "s3://bucket/model").code == 0
    call, failed = s3fs.S3FileSystem._call_s3, set()

    async def failing_once(system, method, *arguments, **named):
        request = method, named.get("Key", named.get("Prefix", "")).partition("/")[0]
        if request not in failed:
            failed.add(request)
            raise OSError(errno.EBUSY, "Service unavailable")
        return await call(system, method, *arguments, **named)

    monkeypatch.setattr(s3fs.S3FileSystem, "_call_s3", failing_once)
    outcome = cli("align", "s3://bucket/in/*.txt", "-m", "s3://bucket/model", "-o", "s3://bucket/links")
    assert outcome.code == 0, outcome.err
    assert s3.get_object(Bucket="bucket", Key="links")["Body"].read().decode() == cli("align", corpus).out
    assert {("get_object", "in"), ("get_object", "model"), ("put_object", "links")} <= failed


def test_an_object_that_is_replaced_while_it_is_read_is_an_error(s3, monkeypatch):
    monkeypatch.setattr(s3fs.S3FileSystem, "default_block_size", 1 << 16)
    monkeypatch.setattr(s3fs.S3FileSystem, "cachable", False)
    s3fs.S3FileSystem.clear_instance_cache()
    s3.put_object(Bucket="bucket", Key="replaced", Body=DATA)
    with open_input("s3://bucket/replaced") as stream:
        s3.put_object(Bucket="bucket", Key="replaced", Body=DATA[::-1])
        with pytest.raises(RunError, match="changed while it was being read"):
            stream.read()
