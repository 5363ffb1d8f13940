"""`dansru harvest` against a source that behaves."""

import json
import time

import pytest

from dansru.app.cli import harvesting
from tests.app.harvesting.conftest import books
from tests.app.harvesting.repository import Reply, marc, stamp


def test_the_first_harvest_takes_everything_and_later_ones_the_changes(source, library):
    source.fill(7)
    began = source.now
    first = library.harvest(source.url)
    assert json.loads(first.stdout) == {"read": 7, "added": 7, "replaced": 0, "deleted": 0, "rejected": 0}
    assert source.lists()[0] == {"verb": "ListRecords", "metadataPrefix": "marc21"}
    source.put("oai:x.example:1", marc("b1", "Changed"))
    source.put("oai:x.example:9", marc("b9", "Book 9"))
    source.delete("oai:x.example:2")
    assert library.harvest().counts == {"read": 3, "added": 1, "replaced": 1, "deleted": 1}
    assert source.lists()[-1]["from"] == stamp(began - 600)
    assert library.titles() == [*books(0, 3, 4, 5, 6, 9), "Changed"]
    assert library.run("search", "changed", "--count").stdout.strip() == "1"
    assert library.harvest().counts == {}


def test_every_source_is_remembered_and_one_that_fails_stops_no_other(source, library):
    source.fill(2)
    source.prefixes.append("own")
    library.harvest(source.url, "--set", "a:b", "--prefix", "own", "--database", "one")
    library.harvest(source.url, "--database", "two")
    source.fill(3)
    source.fault = lambda arguments: arguments.get("set") and Reply(status=403)
    assert "set a:b: it answers HTTP 403" in library.harvest(status=1).stderr
    assert (library.titles("one"), library.titles("two")) == (books(0, 1), books(0, 1, 2))
    source.fault = lambda _: None
    assert library.harvest("--database", "one").counts == {"read": 3, "added": 1, "replaced": 2}
    assert source.lists()[-1].items() >= {("set", "a:b"), ("metadataPrefix", "own")}


@pytest.mark.parametrize(
    ("offered", "taken"),
    [
        ("oai_dc marcxml marc21 marc21_withholdings", "marc21_withholdings"),
        ("oai_dc RDFxml MARC21plus-1-xml MARC21-xml", "MARC21-xml"),
        ("oai_dc oai_marc local_marcxml", "local_marcxml"),
        ("oai_dc marcx", "marcx"),
    ],
)
def test_the_prefix_is_chosen_and_named(source, library, offered, taken):
    source.prefixes = offered.split()
    assert f"Taking the prefix {taken}" in library.harvest(source.url).stderr
    assert source.lists()[0]["metadataPrefix"] == taken


def test_another_prefix_takes_everything_again(source, library):
    source.fill(2)
    source.prefixes.append("own")
    library.harvest(source.url)
    assert library.harvest(source.url, "--prefix", "own").counts == {"read": 2, "replaced": 2}


def test_a_wrong_prefix_does_not_displace_the_one_that_works(source, library):
    source.fill(2)
    library.harvest(source.url)
    assert "cannotDisseminateFormat" in library.harvest(source.url, "--prefix", "typo", status=1).stderr
    assert library.harvest().counts == {}


@pytest.mark.parametrize("says_so", [True, False])
def test_a_source_that_takes_only_days_is_given_days(source, library, says_so):
    source.fill(1)
    library.harvest(source.url)
    identify, source.days = source.answer({"verb": "Identify"}), True
    source.fault = lambda arguments: not says_so and arguments["verb"] == "Identify" and identify
    source.put("oai:x.example:1", marc("b1", "Book 1"))
    library.harvest()
    assert source.lists()[-1]["from"] == "2024-05-01"
    assert library.titles() == books(0, 1)


def test_a_url_copied_from_a_browser_gives_its_prefix_and_set(source, library):
    source.prefixes.append("own")
    library.harvest(f"{source.url}?verb=ListRecords&metadataPrefix=own&set=s")
    assert source.requests[-1].path == "/oai?verb=ListRecords&metadataPrefix=own&set=s"


@pytest.mark.parametrize(
    ("arguments", "status", "said"),
    [
        ("", 1, "There is no store"),
        ("library.example/oai", 1, "write http://"),
        ("http://u:pass/word@library.example/oai", 1, "percent-encode"),
        ("URL --database a/b", 1, "cannot name a database"),
        ("URL --from yesterday", 2, "2026-01-31"),
        ("URL --from 2024-01-01 --full", 2, "takes everything"),
        ("URL --every often", 2, "10m"),
        ("URL --every 0", 2, "more than nothing"),
        ("URL --header key", 2, "Name: value"),
        ("URL --header Nøgle:1", 1, "ASCII"),
        ("URL?key=${DANSRU_TEST_UNSET}", 1, "DANSRU_TEST_UNSET is not set"),
        ("--set a", 2, "need the source's URL"),
    ],
)
def test_wrong_usage_is_explained_and_makes_no_store(source, library, arguments, status, said):
    done = library.harvest(*arguments.replace("URL", source.url).split(), status=status)
    assert said in " ".join(done.stderr.replace("│", " ").split())
    assert not list(library.folder.iterdir())


def test_a_source_that_was_a_mistake_is_not_remembered(source, library):
    assert "cannotDisseminateFormat" in library.harvest(source.url, "--prefix", "no", status=1).stderr
    source.prefixes = ["oai_dc", "mods"]
    assert "no MARC format (its prefixes: oai_dc, mods)" in library.harvest(source.url, status=1).stderr
    assert "has no source" in library.harvest(status=1).stderr


def test_a_source_can_be_forgotten_and_its_records_stay(source, library):
    source.fill(2)
    library.harvest(f"{source.url}?apikey=sesame")
    library.harvest(f"{source.url}?apikey=***", "--forget")
    assert "has no source" in library.harvest(status=1).stderr
    assert "does not follow" in library.harvest(source.url, "--forget", status=1).stderr
    assert library.titles() == books(0, 1)


def test_every_goes_on_after_a_failure_and_is_full_only_once(source, library, monkeypatch):
    source.fill(1)
    turns = iter(
        [
            lambda: setattr(source, "fault", lambda _: Reply(status=403)),
            lambda: (setattr(source, "fault", lambda _: None), source.put("new", marc("b1", "Book 1"))),
        ]
    )

    def sleep(seconds):
        assert 0 < seconds <= 0.02
        time.sleep(seconds)
        next(turns, lambda: exit(0))()

    monkeypatch.setattr(harvesting, "sleep", sleep)
    done = library.run("harvest", source.url, "--every", "0.02s", "--full", "--json")
    assert [json.loads(line)["read"] for line in done.stdout.splitlines()] == [1, 0, 1]
    assert "HTTP 403" in done.stderr
    assert library.titles() == books(0, 1)


class TestFull:
    @pytest.fixture(autouse=True)
    def _harvested(self, source, library):
        source.fill(6)
        source.deletes = "no"
        library.harvest(source.url)

    def test_it_removes_what_the_source_no_longer_has_and_nothing_of_others(self, source, library):
        library.load([marc("own", "Our own")])
        source.delete("oai:x.example:1")
        assert library.harvest().counts == {}
        assert library.harvest("--full").counts == {"read": 5, "replaced": 5, "deleted": 1}
        assert library.titles() == [*books(0, 2, 3, 4, 5), "Our own"]

    @pytest.mark.parametrize("left", [0, 2])
    def test_it_removes_more_than_half_only_by_force(self, source, library, left):
        for n in range(left, 6):
            source.delete(f"oai:x.example:{n}")
        assert f"{6 - left} of its 6 records" in library.harvest("--full", status=1).stderr
        library.harvest()
        assert library.titles() == books(*range(6))
        library.harvest("--full", "--force")
        assert library.titles() == books(*range(left))

    def test_it_removes_nothing_until_the_list_is_complete(self, source, library):
        source.delete("oai:x.example:1")
        source.fault = lambda arguments: "resumptionToken" in arguments and Reply(status=503)
        library.harvest("--full", "--force", status=1)
        assert library.titles() == books(*range(6))
        source.fault = lambda _: None
        library.harvest()
        assert library.titles() == books(0, 2, 3, 4, 5)

    def test_it_keeps_a_record_that_has_become_unreadable(self, source, library):
        source.put("oai:x.example:1", marc("b1", "Bad \x1a"))
        library.harvest("--full", status=1)
        assert library.titles() == books(*range(6))
