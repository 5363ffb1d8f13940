"""Keys and passwords go to the source, and nowhere else."""

import base64
import json
from pathlib import Path

import pytest

from tests.app.harvesting.conftest import books
from tests.app.harvesting.repository import Reply, listening

SECRET = "0pen5esame"


def folio_key(tenant, salt="abc"):
    return base64.urlsafe_b64encode(json.dumps({"s": salt, "t": tenant, "u": "u"}).encode()).decode()


KEY = folio_key("town")
BASIC = base64.b64encode(f"me:{SECRET}".encode()).decode()
WAYS = pytest.mark.parametrize(
    ("way", "sent"),
    [
        (["http://HOST/oai?apikey=" + SECRET], SECRET),
        (["http://HOST/oai?identity=me:group:" + SECRET], SECRET),
        ([f"http://HOST/oai/{KEY}"], KEY),
        ([f"http://HOST/oai/{SECRET}"], SECRET),
        ([f"http://me:{SECRET}@HOST/oai"], BASIC),
        (["http://HOST/oai", "--header", f"Authorization: Bearer {SECRET}"], SECRET),
        (["http://HOST/oai", "--header", f"X-Key: {SECRET}"], SECRET),
    ],
)


def at(source, way):
    return [part.replace("http://HOST/oai", source.url).replace("HOST/oai", source.url[7:]) for part in way]


def whole(request):
    return f"{request.path}\n{request.headers}"


@WAYS
def test_a_secret_is_sent_and_remembered_but_never_shown(source, library, way, sent):
    source.fill(4)
    printed = library.harvest(*at(source, way)).stderr
    source.fault = lambda _: source.error("badVerb", whole(source.requests[-1]))
    printed += library.harvest(status=1).stderr + library.run("status").stdout
    assert all(sent in whole(request) for request in source.requests)
    assert printed.count("badVerb") == 2
    assert SECRET not in printed
    assert sent not in printed


@WAYS
def test_a_secret_does_not_follow_a_redirect_to_another_server(source, library, way, sent):
    source.fill(4)

    def moved(request):
        return Reply(status=302, headers={"location": f"{source.url}?{request.path.partition('?')[2]}"})

    with listening(moved) as address:
        library.harvest(*[part.replace("HOST", address[7:]) for part in way])
    assert library.titles() == books(0, 1, 2, 3)
    assert not any(sent in whole(request) for request in source.requests)


def test_a_redirect_with_the_key_in_its_path_is_not_followed(source, library):
    with listening(
        lambda request: Reply(status=301, headers={"location": source.url[:-4] + request.path})
    ) as old:
        assert "with the key in the path" in library.harvest(f"{old}/oai/{KEY}", status=1).stderr
    assert source.requests == []


def test_a_secret_follows_a_redirect_within_the_server(source, library):
    def moved(_):
        path = source.requests[-1].path
        return path.startswith("/oai") and Reply(status=307, headers={"location": f"/new{path}"})

    source.fault = moved
    library.harvest(source.url, "--header", f"X-Key: {SECRET}")
    assert source.requests[-1].headers["x-key"] == SECRET


def test_a_secret_from_the_environment_or_the_settings_is_not_stored(source, library, monkeypatch, tmp_path):
    source.fill(1)
    monkeypatch.setenv("OAI_KEY", f"{SECRET}&")
    library.harvest(source.url + "?apikey=${OAI_KEY}", "--header", "X-Key: ${OAI_KEY}")
    library.harvest()
    assert source.requests[-1].arguments["apikey"] == source.requests[-1].headers["x-key"] == f"{SECRET}&"
    config = tmp_path / "settings.toml"
    config.write_text(f'[[harvest]]\nurl = "{source.url}?apikey={SECRET}"\ndatabase = "other"\n')
    library.harvest("--config", config)
    assert library.titles("other") == books(0)
    assert not any(
        SECRET.encode() in path.read_bytes() for path in tmp_path.glob(f"{Path(library.location).name}*")
    )
    monkeypatch.delenv("OAI_KEY")
    said = library.harvest(status=1).stderr
    assert "OAI_KEY is not set" in said
    assert "it came from the settings" in said


def test_a_new_key_is_the_same_source_and_a_wrong_one_is_not_kept(source, library):
    source.fill(1)
    library.harvest(f"{source.url}/{KEY}")
    new = folio_key("town", "new")
    assert library.harvest(f"{source.url}/{new}").counts == {}
    source.fault = lambda _: new not in source.requests[-1].path and Reply(status=401)
    assert "wants a key" in library.harvest(f"{source.url}/{KEY}", status=1).stderr
    library.harvest()
    source.fault = lambda _: None
    assert library.harvest(f"{source.url}/{folio_key('village')}").counts == {"read": 1, "replaced": 1}
