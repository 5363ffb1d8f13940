"""Record Update, accounts and closed databases, on a live server."""

import shutil
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from xml.sax.saxutils import escape

import pytest
from lxml import etree

from tests.app.running import dansru, marcxml, serving, until, update_xml

ANN, BO = ("ann", "blåbær: 1"), ("bo", "reads-only")


@pytest.fixture(scope="module")
def live(new_location):
    location = new_location()

    def command(*arguments, **options):
        done = dansru(*arguments, "--store", location, **options)
        assert done.returncode == 0, done.stderr
        assert ANN[1] not in done.stdout + done.stderr
        return done.stdout

    for database in ("default", "other", "private"):
        command("load", "-", "--database", database, input=marcxml("owl", "Owls"))
    command("user", "add", ANN[0], "--password-stdin", input=ANN[1] + "\n")
    command("user", "add", BO[0], "--password-stdin", "--read-only", input=BO[1])
    command("user", "add", BO[0], "--password-stdin", "--read-only", "--database", "private", input=BO[1])
    command("access", "closed", "--database", "private")
    with serving("serve", "--store", location, "--workers", 2) as server:
        server.command = command
        yield server


def send(server, *arguments, auth=ANN, path="/", media_type="text/xml", **options):
    """The HTTP status, operation status, identifier, version and diagnostic."""
    body = update_xml(*arguments, **options)
    response = server.http.post(path, content=body, auth=auth, headers={"content-type": media_type})
    root = etree.fromstring(response.content)
    names = ("operationStatus", "recordIdentifier", "versionValue", "uri")
    *values, uri = (root.findtext(f".//{{*}}{name}") for name in names)
    return response.status_code, *values, uri and uri.removeprefix("info:srw/diagnostic/")


def test_create_replace_and_delete(live):
    _, status, identity, version, _ = send(live, "create", "", marcxml("n1", "Hawks"))
    assert (status, identity, live.hits("hawks")) == ("success", "n1", ["n1"])
    assert live.search("hawks", **{"x-recordVersions": 1}).all("//*[local-name()='versionValue']/text()") == [
        version
    ]
    following = str(int(version) + 1)
    assert send(live, "replace", "n1", marcxml("n1", "Eels"), version)[1:] == (
        "success",
        "n1",
        following,
        None,
    )
    assert send(live, "replace", "n1", marcxml("n1", "Cod"), version)[1:] == (
        "fail",
        "n1",
        following,
        "12/55",
    )
    assert send(live, "delete", "n1", "", version)[-1] == "12/55"
    assert (live.hits("hawks or cod"), live.hits("eels")) == ([], ["n1"])
    assert send(live, "delete", "n1", "", following)[1] == "success"
    assert live.hits("eels") == []
    send(live, "create", "", marcxml("n1", "Again"))
    assert {send(live, "delete", "n1", "", old)[-1] for old in (version, following)} == {"12/55"}


def test_of_simultaneous_changes_to_one_version_only_one_is_made(live):
    version = send(live, "create", "", marcxml("race", "Start"))[3]
    with ThreadPoolExecutor(6) as threads:
        ends = threads.map(
            lambda n: send(live, "replace", "race", marcxml("race", f"lap{n}"), version)[1], range(6)
        )
    assert sorted(ends) == ["fail"] * 5 + ["success"]


def test_identifiers(live):
    assert send(live, "create", "wanted", marcxml("", "Unnumbered"))[1:3] == ("success", "wanted")
    assert live.hits("rec.id=wanted") == ["wanted"]
    assert send(live, "create", "wish", marcxml("own", "Numbered"))[2::2] == ("own", "12/25")
    assert send(live, "create", "", escape("001 00 *a 77 *b 870970\n245 00 *a Linje\n"))[2] == "870970:77"
    assert send(live, "delete", "77")[1:3] == ("success", "870970:77")


@pytest.mark.parametrize(
    ("arguments", "diagnostic"),
    [
        (("create", "", marcxml("owl", "Twice")), "12/58"),
        (("create", "x"), "12/9"),
        (("create", "", "<dc><title>Twice</title></dc>"), "12/12"),
        (("create", "", marcxml(8, "Twice") + marcxml(9, "Twice")), "12/12"),
        (("create", "", marcxml(8, "Twice", "d")), "12/1"),
        (("create", "", marcxml(8, "Twice " * 1_500_000)), "12/17"),
        (("replace", "absent", marcxml("absent", "Twice")), "12/50"),
        (("replace", "owl", marcxml("another", "Twice")), "12/22"),
        (("delete", "absent"), "12/50"),
        (("delete",), "12/9"),
        (("merge", "owl"), "12/100"),
    ],
    ids=lambda value: value if isinstance(value, str) else value[0],
)
def test_a_refused_update_changes_nothing(live, arguments, diagnostic):
    answer = send(live, *arguments)
    assert (answer[1], answer[-1]) == ("fail", diagnostic)
    assert (live.hits("twice"), live.hits("owls")) == ([], ["owl"])


def test_who_may_update(live):
    assert send(live, "delete", "owl", auth=None)[::4] == (401, "1/3")
    assert send(live, "delete", "owl", path="/other")[::4] == (401, "1/3")
    assert send(live, "delete", "owl", auth=BO)[-1] == "12/53"
    assert send(live, "delete", "owl", media_type="text/plain; x=xml")[-1] == "1/4"
    assert live.hits("owls") == live.hits("owls", "other") == ["owl"]
    assert live.command("user", "list") == "ann\tupdate\nbo\tread\n"


def test_a_closed_database(live):
    for path in ("/private?query=owls", "/PRIVATE?scanClause=owls", "/private", "/private-authorities"):
        for auth in (None, ANN):
            response = live.http.get(path, auth=auth)
            assert (response.status_code, "Owls" in response.text) == (401, False)
            assert response.headers["www-authenticate"].startswith("Basic ")
            if path != "/private":
                break
    assert "Owls" in live.http.get("/private?query=owls", auth=BO).text
    live.command("load", "-", "--replace", "--database", "private", input=marcxml("owl", "Owls"))
    assert live.http.get("/private?query=owls").status_code == 401
    assert "private" not in live.http.get("/-/metrics").text


def test_a_wrong_password_is_slowed_and_a_removed_account_is_refused(live):
    guest = ("guest", "right-word")
    live.command("user", "add", "guest", "--password-stdin", input=guest[1])
    start = time.monotonic()
    assert [send(live, "delete", "absent", auth=("guest", "wrong-word"))[0] for _ in range(3)] == [401] * 3
    assert time.monotonic() - start > 0.25 + 0.5 + 1
    assert send(live, "delete", "absent", auth=guest)[-1] == "12/50"
    live.command("user", "remove", "guest")
    assert send(live, "delete", "absent", auth=guest)[0] == 401
    live.search("the-last-request")
    until(lambda: "the-last-request" in live.log.read_text())
    log = live.log.read_text()
    assert '"user":"guest"' in log
    assert "-word" not in log


def test_a_password_given_as_an_argument_is_not_echoed(tmp_path):
    done = dansru("user", "add", "ann", "hemmelig", "--store", tmp_path / "new.db")
    assert (done.returncode, "--password-stdin" in done.stderr, "hemmelig" in done.stderr) == (2, True, False)


@pytest.mark.skipif(not shutil.which("yaz-client"), reason="yaz-client is not installed")
def test_yaz_client_updates(live, tmp_path):
    live.command("user", "add", "yaz", "--password-stdin", input="toolkit")
    for action, title, found in (
        ("insert", "Wrens", ["y1"]),
        ("replace", "Wrens again", ["y1"]),
        ("delete", "", []),
    ):
        (tmp_path / "r.xml").write_text(marcxml("y1", title))
        script = (
            f"auth yaz toolkit\nsru soap 1.2\nopen {live.address}/default\nupdate {action} y1 <r.xml\nquit\n"
        )
        done = subprocess.run(
            ["yaz-client"], input=script, cwd=tmp_path, capture_output=True, text=True, timeout=60
        )
        assert "Status: success" in done.stdout
        assert live.hits(f'"{title or "wrens"}"') == found
