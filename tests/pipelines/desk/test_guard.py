"""Each guard, against our own desk on loopback."""

import re
import subprocess
import sys
from urllib.parse import urlencode

import psutil
import pytest

from pipelines.desk import app
from pipelines.desk.pages import PAGES
from tests.desks import served
from tests.homes import contents, copy_of

ROUND = "/round?scheme=water&round=2016-R1"
EVERY = [*PAGES, "/static/desk.css", "/static/vega.js", "/nowhere"]
POSTS = [(path, action) for path, page in PAGES.items() for action in page.actions]


@pytest.fixture(scope="module")
def client(built, tmp_path_factory):
    with served(copy_of(built, tmp_path_factory.mktemp("guarded") / "home")) as client:
        yield client


@pytest.fixture
def unchanged(client):
    before = contents(client.home.root)
    yield
    assert contents(client.home.root) == before and not client.desk.jobs.under_way()


def test_the_command_listens_on_loopback_only_and_stops_cleanly(tmp_path, ilc):
    command = [sys.executable, "-m", "pipelines.cli", "desk", "--no-open", "--home", tmp_path]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as desk:
        try:
            port = int(
                re.fullmatch(r"http://127\.0\.0\.1:(\d+)/\?key=[\w-]{43}\n", desk.stdout.readline())[1]
            )
            listening = [each.laddr for each in psutil.Process(desk.pid).net_connections()]
            assert listening == [("127.0.0.1", port)]
            assert (
                "Try another --port"
                in ilc("desk", "--port", port, "--no-open", status=1, cwd=tmp_path).stderr
            )
        finally:
            desk.terminate()
        assert desk.wait() == 0 and "Traceback" not in desk.stderr.read()
    assert list(tmp_path.iterdir()) == []


def test_the_key_is_exchanged_for_a_cookie(client):
    answer = client.get(f"/?key={client.keys.key}", cookie=None)
    cookie, *flags = answer.headers["set-cookie"].split("; ")
    assert (answer.status, answer.headers["location"]) == (303, "/")
    assert {"HttpOnly", "SameSite=strict"} <= set(flags) and client.keys.key not in cookie
    page = client.get(ROUND, cookie=cookie)
    assert page.status == 200 and client.keys.key not in page.text and client.keys.session not in page.text


def test_another_desk_has_other_secrets(client):
    with served(client.home) as other:
        assert other.get(f"/?key={client.keys.key}", cookie=None).status == 403
        assert other.get("/", cookie=f"{other.keys.cookie}={client.keys.session}").status == 403
        assert other.keys.token != client.keys.token


@pytest.mark.parametrize("path", EVERY)
def test_nothing_is_shown_without_the_cookie(client, path):
    for query, cookie in (
        ("", None),
        ("&key=", None),
        ("&key=%C3%A9", None),
        ("", f"{client.keys.cookie}=x"),
    ):
        answer = client.get(f"{path}?scheme=water{query}", cookie=cookie)
        assert answer.status == 403 and "set-cookie" not in answer.headers and "water" not in answer.text


@pytest.mark.parametrize(
    "host", ["example.org", "example.org:{}", "127.0.0.1.example.org:{}", "127.0.0.1", ""]
)
def test_another_host_is_refused_even_with_the_key(client, host):
    for address in (ROUND, f"/?key={client.keys.key}"):
        assert client.get(address, host=host.format(client.keys.port)).status == 403


@pytest.mark.parametrize("origin", ["http://example.org", "http://127.0.0.1:1", "null", None])
def test_another_origin_is_refused(client, unchanged, origin):
    body = urlencode({"token": client.keys.token, "do": "open", "open": "R9"})
    assert client.ask("POST", "/scheme?scheme=water", body, origin=origin).status == 403
    assert client.upload("water", "2016-R1", "a.csv", b"x", origin=origin).status == 403
    assert client.get(ROUND, origin=origin).status == (403 if origin else 200)


@pytest.mark.parametrize(("path", "action"), POSTS)
def test_every_change_needs_the_token(client, unchanged, path, action):
    for token in ({}, {"token": ""}, {"token": "é"}, {"token": client.keys.session}):
        answer = client.ask(
            "POST", f"{path}?scheme=water&round=2016-R1&name=a.csv", urlencode({"do": action} | token)
        )
        assert answer.status == 403


def test_only_a_post_changes_anything(client, unchanged):
    asked = f"/scheme?scheme=water&do=open&open=R9&token={client.keys.token}"
    assert client.get(asked).status == 200
    assert [client.ask(how, asked, origin=client.origin).status for how in ("PUT", "DELETE")] == [405, 405]


@pytest.mark.parametrize("address", [ROUND, "/round?scheme=none", "/nowhere"])
def test_every_answer_has_the_policy(client, address):
    for answer in (client.get(address), client.get(address, cookie=None)):
        policy = answer.headers["content-security-policy"]
        assert (
            "default-src 'none'" in policy and "frame-ancestors 'none'" in policy and "unsafe" not in policy
        )
        assert answer.headers["x-content-type-options"] == "nosniff"
        assert answer.headers["cache-control"] == "no-store"


def test_an_upload_is_limited_in_size(client, unchanged, monkeypatch):
    assert client.upload("water", "2016-R1", "a.csv", None, content_length=str(100 * 2**20 + 1)).status == 413
    assert client.ask("POST", ROUND, content_length=str(4 * 2**20 + 1)).status == 413
    # In chunks, it has no length to go by.
    monkeypatch.setattr(app, "LARGEST_UPLOAD", 10)
    chunked = b"6\r\n123456\r\n6\r\n123456\r\n0\r\n\r\n"
    assert client.upload("water", "2016-R1", "a.csv", chunked, transfer_encoding="chunked").status == 413


@pytest.mark.parametrize(
    "name",
    [
        "../scheme.toml",
        "..\\a.csv",
        "/a.csv",
        "..",
        "",
        ".a.csv",
        "~$a.xlsx",
        "C:a.csv",
        "NUL.csv",
        "a\0.csv",
        "a" * 300,
    ],
)
def test_the_name_of_an_upload_cannot_leave_the_inbox(client, unchanged, name):
    answer = client.upload("water", "2016-R1", name, b"x", taken="replace")
    assert answer.status == 400 and "Rename it" in answer.text


def test_nor_can_that_of_a_scheme_or_round(client, unchanged):
    for scheme, round in (("..", "2016-R1"), ("water", ".."), ("water", "../inbox")):
        assert client.upload(scheme, round, "a.csv", b"x").status == 400
    assert "open" in client.post("/scheme?scheme=water", do="open", open="../up").problems()
    assert "name" in client.post("/start", do="start", name="../up", round="1", protocol="szk").problems()


def test_only_reports_drafts_and_submissions_are_served(client):
    (client.home.root / "private.html").write_text("private")
    client.home.reports.mkdir(exist_ok=True)
    (client.home.reports / "link.html").symlink_to(client.home.root / "private.html")
    (client.home.reports / "index.html").write_text("report")
    for path in (
        "private.html",
        "reports/../private.html",
        "reports/link.html",
        client.home.root / "private.html",
        "\0",
    ):
        assert client.get(f"/written?{urlencode({'path': path})}").status == 404
    for address in (
        "/file?file=../scheme.toml",
        "/edit?file=../../ilc",
        "/received?sha256=../format",
        "/static/..?",
    ):
        assert client.get(f"{address}&scheme=water").status == 404
    policy = client.get("/written?path=reports/index.html").headers["content-security-policy"]
    assert policy.startswith("sandbox ") and "allow-same-origin" not in policy
