"""Sources that misbehave, in the ways that have been reported against other harvesters."""

import gzip
from itertools import count

import pytest

from dansru.app.service.harvesting import dump, harvest, listing
from tests.app.harvesting.conftest import books
from tests.app.harvesting.repository import HANG_UP, START, Reply, marc, stamp

ALL = books(*range(8))
HTML = "<!DOCTYPE html><html><body><header>Please log in</header></body></html>"


@pytest.fixture(autouse=True)
def _filled(source):
    source.fill(8)


def on_page(source, offset, reply, times=10**9):
    """`reply` is given the right answer to the page at this offset, and gives the wrong one."""
    turns = count()

    def fault(arguments):
        if (
            arguments["verb"] == "ListRecords"
            and source.matching(arguments)[1] == offset
            and next(turns) < times
        ):
            return reply(source.answer(arguments))
        return None

    source.fault = fault


def heal(source):
    source.fault = lambda _: None
    source.requests.clear()


@pytest.mark.parametrize(("late", "options"), [(180, []), (2 * 3600, ["--overlap", "3h"])])
def test_a_change_that_shows_after_its_datestamp_is_not_lost(source, library, late, options):
    """By minutes if it was stamped before its commit, and by hours if in local time."""
    library.harvest(source.url, *options)
    source.records["late"] = (source.now - late, marc("late", "Late"), "")
    library.harvest()
    assert library.titles() == [*ALL, "Late"]


def test_the_next_from_is_the_source_s_time_at_the_start_whatever_the_datestamps(source, library):
    source.records["future"] = (source.now + 10**6, marc("future", "Future"), "")
    began = source.now
    source.fault = lambda arguments: "resumptionToken" in arguments and source.put("oai:x.example:0", None)
    library.harvest(source.url)
    heal(source)
    library.harvest()
    assert source.lists()[0]["from"] == stamp(began - 600)
    assert "Book 0" not in library.titles()


def test_a_wrong_earliest_datestamp_hides_nothing_even_when_the_list_is_split(source, library):
    source.earliest = source.now - 3 * 3600
    source.fault = lambda a: (
        a["verb"] == "ListRecords" and len(source.matching(a)[0]) > 4 and Reply(HTML, 413)
    )
    library.harvest(source.url)
    assert library.titles() == ALL


def test_empty_pages_with_tokens_are_no_end(source, library):
    first, turns = source.answer({"verb": "ListRecords", "metadataPrefix": "marc21"}), count(1)

    def fault(arguments):
        turn = next(turns) if arguments["verb"] == "ListRecords" else 99
        return source.listed(token=f"empty{turn}") if turn < 35 else turn == 35 and first

    source.fault = fault
    library.harvest(source.url)
    assert library.titles() == ALL


@pytest.mark.parametrize("last", ["", "noRecordsMatch", '<error code="noRecordsMatch"/>'])
def test_a_token_after_the_last_record_is_an_end(source, library, last):
    on_page(source, 6, lambda page: page.replace("></resumptionToken>", ">more</resumptionToken>"))
    paging, ending = source.fault, source.error(last) if last.isalpha() else source.listed(last)
    source.fault = lambda arguments: (
        ending if arguments.get("resumptionToken") == "more" else paging(arguments)
    )
    assert library.harvest(source.url).counts == {"read": 8, "added": 8}


def test_empty_pages_without_end_are_an_error(source, library, monkeypatch):
    monkeypatch.setattr(listing, "_EMPTY_PAGES", 20)
    turns = count()
    source.fault = lambda arguments: arguments["verb"] == "ListRecords" and source.listed(token=next(turns))
    assert "20 pages in a row are empty" in library.harvest(source.url, status=1).stderr


@pytest.mark.parametrize("tokens", ["aaaaaaaaa", "ababababa", "abcdefghi"])
def test_a_token_that_loops_is_an_error(source, library, tokens):
    tokens, record = iter(tokens), source.record("oai:x.example:0")
    source.fault = lambda arguments: (
        arguments["verb"] == "ListRecords" and source.listed(record, next(tokens))
    )
    assert "token loops" in library.harvest(source.url, status=1).stderr
    heal(source)
    library.harvest()
    assert library.titles() == ALL


def test_one_token_for_every_page_is_no_loop_and_a_page_lost_with_it_is_not_passed_over(source, library):
    waiting, turns = [], count()

    def fault(arguments):
        if arguments["verb"] != "ListRecords":
            return None
        waiting[:] = waiting if "resumptionToken" in arguments else source.records
        page = source.listed(source.record(waiting.pop(0)), "same" * bool(waiting))
        return HANG_UP if next(turns) == 4 else page

    source.fault = fault
    library.harvest(source.url)
    assert library.titles() == ALL


@pytest.mark.parametrize(
    "end", ["<resumptionToken/>", '<resumptionToken cursor="6">\n </resumptionToken>', ""]
)
def test_an_empty_last_token_is_not_sent_back(source, library, end):
    on_page(source, 6, lambda page: page[: page.index("<resumptionToken")] + f"{end}</ListRecords></OAI-PMH>")
    library.harvest(source.url)
    assert (len(source.lists()), library.titles()) == (3, ALL)


@pytest.mark.parametrize("status", [200, 422])
def test_an_expired_token_begins_the_list_again(source, library, status):
    on_page(source, 6, lambda _: Reply(source.error("badResumptionToken"), status), times=1)
    assert "begun again" in library.harvest(source.url).stderr
    assert library.titles() == ALL


def test_tokens_that_never_work_are_done_without(source, library):
    source.fault = lambda arguments: "resumptionToken" in arguments and source.error("badResumptionToken")
    library.harvest(source.url)
    assert library.titles() == ALL


def test_a_second_page_that_is_empty_though_more_was_announced_is_no_end(source, library):
    on_page(source, 3, lambda _: source.error("noRecordsMatch"))
    library.harvest(source.url)
    assert library.titles() == ALL


def test_a_harvest_goes_on_where_it_stopped_and_then_takes_what_has_changed(source, library):
    on_page(source, 6, lambda _: HANG_UP)
    assert library.harvest(source.url, status=1).counts == {"read": 6, "added": 6}
    heal(source)
    source.put("oai:x.example:0", marc("b0", "Changed"))
    assert library.harvest().counts == {"read": 3, "added": 2, "replaced": 1}
    assert source.matching(source.lists()[0])[1] == 3
    assert library.titles() == [*ALL[1:], "Changed"]


@pytest.mark.parametrize("stopped", [True, False])
def test_records_that_move_up_past_an_offset_are_not_lost(source, library, stopped):
    def change(page):
        for n in range(4):
            source.put(f"oai:x.example:{n}", marc(f"b{n}", f"Book {n}"))
        return page

    source.by_date = True
    if stopped:
        on_page(source, 6, lambda _: HANG_UP)
        library.harvest(source.url, status=1)
        change(heal(source))
    else:
        on_page(source, 3, change, times=1)
    library.harvest(source.url)
    assert library.titles() == ALL


def test_records_that_move_up_in_a_split_window_are_not_lost(source, library):
    source.earliest = source.now
    source.fill(16)
    moved = []

    def fault(arguments):
        if "resumptionToken" in arguments and not moved:
            moved.append(source.put("oai:x.example:0", marc("b0", "Book 0")))
        return "metadataPrefix" in arguments and len(source.matching(arguments)[0]) > 9 and Reply(HTML, 413)

    source.fault = fault
    assert "reading it again" in library.harvest(source.url).stderr
    assert library.titles() == books(*range(16))


def test_a_prefix_that_is_not_marc_stops_the_harvest_early(source, library):
    source.page = 100
    source.records = {f"dc:{n}": (START, "<dc/>", "") for n in range(1000)}
    assert "is oai_dc MARC in XML?" in library.harvest(source.url, "--prefix", "oai_dc", status=1).stderr
    assert "has no source" in library.harvest(status=1).stderr


@pytest.mark.parametrize(
    ("spoil", "said"),
    [
        (lambda page: page[: page.index("</metadata></record>") + 20], "cut off"),
        (lambda page: page[: page.index("</subfield>")], "cut off"),
        (lambda page: page[: page.index("</subfield>")] + "</ListRecords></OAI-PMH>", "cut off in a record"),
        (lambda page: page.replace("<resumptionToken", "<!-- <resumptionToken"), "cut off"),
        (lambda page: Reply(page[:500], headers=[("content-length", len(page))]), "cut off"),
        (
            lambda page: Reply(gzip.compress(page.encode())[:-60], headers=[("content-encoding", "gzip")]),
            "cut",
        ),
        (lambda page: page[: page.index("<ListRecords>")] + "</OAI-PMH>", "neither ListRecords nor an error"),
        (lambda page: page[: page.index("<record>")] + "Out of memory</ListRecords></OAI-PMH>", "other than"),
        (lambda page: HTML, "an HTML page"),
        (lambda page: Reply(""), "nothing"),
        (lambda page: HANG_UP, "the connection failed"),
        (lambda page: Reply(status=503), "HTTP 503"),
    ],
)
def test_a_broken_page_is_tried_again_and_is_then_an_error_never_an_end(source, library, pauses, spoil, said):
    on_page(source, 3, spoil)
    assert said in library.harvest(source.url, status=1).stderr.splitlines()[-1]
    assert pauses == [0.5, 1, 2, 4, 8]
    on_page(source, 3, spoil, times=2)
    library.harvest()
    assert library.titles() == ALL


@pytest.mark.parametrize(
    ("metadata", "said"),
    [
        (marc("b4", "U+FFFE \ufffe"), "not well-formed"),
        (marc("b4", "U+001A \x1a"), "not well-formed"),
        (marc("b4", "Salt & pepper"), "not well-formed"),
        (marc("b4", "Open").replace("</datafield>", ""), "not well-formed"),
        (marc("", ""), "it has no fields (the source says: Cannot parse)"),
        ("<dc><title>Not MARC</title></dc>", "no MARC record"),
        ("", "no metadata"),
    ],
)
def test_a_bad_record_costs_that_record_alone_and_is_named(source, library, metadata, said):
    source.put("oai:x.example:4", metadata, "<error>Cannot parse</error>")
    source.put("oai:x.example:5", marc("b5", "Book &amp; <![CDATA[<header> </OAI-PMH>]]><!-- <header> -->"))
    done = library.harvest(source.url, status=1)
    [line] = [line for line in done.stderr.splitlines() if line.startswith("Rejected oai:x.example:4: ")]
    assert said in line
    assert done.counts == {"read": 8, "added": 7, "rejected": 1}
    assert library.titles() == ["Book & <header> </OAI-PMH>", *books(0, 1, 2, 3, 6, 7)]


def test_entities_are_not_expanded(source, library, tmp_path):
    (tmp_path / "text").write_text("Expanded")
    source.put("oai:x.example:0", marc("b0", "&inner;"))
    source.put("oai:x.example:1", marc("b1", "&outer;"))
    declared = f'<!DOCTYPE OAI-PMH [<!ENTITY inner "Expanded"><!ENTITY outer SYSTEM "{tmp_path}/text">]>'
    on_page(source, 0, lambda page: page.replace("<OAI-PMH", f"{declared}<OAI-PMH"))
    assert library.harvest(source.url, status=1).counts["rejected"] == 2
    assert library.titles() == ALL[2:]


def test_an_envelope_with_prefixes_in_latin_1_is_read(source, library):
    source.fault = lambda arguments: (
        arguments["verb"] == "ListRecords"
        and (
            "<?xml version='1.0' encoding='ISO-8859-1'?><o:OAI-PMH xmlns:o='x'><o:ListRecords><o:record>"
            f"<o:header><o:identifier>1</o:identifier></o:header>"
            f"<o:metadata>{marc('1', 'Blåbær')}</o:metadata>"
            "</o:record></o:ListRecords></o:OAI-PMH>"
        ).encode("latin-1")
    )
    library.harvest(source.url)
    assert library.titles() == ["Blåbær"]


@pytest.mark.parametrize("one_by_one", [True, False])
def test_a_record_that_the_source_fails_on_holds_up_no_other_and_is_asked_for_again(
    source, library, one_by_one
):
    def fault(arguments):
        if arguments["verb"] in ("GetRecord", "ListRecords") or not one_by_one:
            return "oai:x.example:4<" in source.answer(arguments) and Reply(HTML, 502)
        return None

    source.fault = fault
    named = "Rejected oai:x.example:4: it answers HTTP 502" if one_by_one else stamp(START + 9 * 3600)
    assert named in library.harvest(source.url, status=1).stderr
    source.fill(4)
    source.put("oai:x.example:8", marc("b8", "Book 8"))
    assert named in library.harvest(status=1).stderr
    assert library.titles() == books(0, 1, 2, 3, 5, 6, 7, 8)
    heal(source)
    library.harvest()
    assert library.titles() == books(*range(9))


def test_a_source_that_fails_on_every_list_is_not_split_without_end(source, library):
    source.fault = lambda arguments: (
        arguments["verb"] in ("ListRecords", "ListIdentifiers") and Reply(status=500)
    )
    assert "HTTP 500" in library.harvest(source.url, status=1).stderr
    assert len(source.requests) < 100
    heal(source)
    library.harvest()
    assert (source.lists()[0], library.titles()) == ({"verb": "ListRecords", "metadataPrefix": "marc21"}, ALL)


def test_a_day_that_is_too_large_is_reported_and_not_passed_over(source, library):
    source.days = True
    source.fault = lambda a: "metadataPrefix" in a and len(source.matching(a)[0]) > 4 and Reply(HTML, 413)
    assert (
        "cannot give the records from 2024-05-01T00:00:00Z until 2024-05-01T23"
        in library.harvest(source.url, status=1).stderr
    )
    assert library.titles() == books(6, 7)
    assert library.harvest(status=1).stderr.splitlines()[-1].count("until") == 1
    heal(source)
    library.harvest()
    assert library.titles() == ALL


@pytest.mark.parametrize("status", [200, 404, 422])
def test_no_changes_is_no_failure(source, library, status):
    on_page(source, 0, lambda _: Reply(source.error("noRecordsMatch"), status))
    assert "it lists no records" in library.harvest(source.url).stderr


@pytest.mark.parametrize(
    ("headers", "pause"),
    [
        ({"retry-after": "120"}, 120),
        ({"retry-after": "Wed, 01 May 2024 12:00:45 GMT", "date": "Wed, 01 May 2024 12:00:00 GMT"}, 45),
        ({"retry-after": "soon"}, 0.5),
    ],
)
def test_retry_after_is_honoured(source, library, pauses, headers, pause):
    on_page(source, 3, lambda _: Reply(status=503, headers=headers), times=1)
    library.harvest(source.url)
    assert (pauses, library.titles()) == ([pause], ALL)


def test_a_wait_of_days_is_an_error(source, library, pauses):
    on_page(source, 0, lambda _: Reply(status=429, headers={"retry-after": 3 * 86_400}))
    assert "asks to be left for 3d" in library.harvest(source.url, status=1).stderr
    assert pauses == []


def without_token(page):
    return page[: page.index('"8">')] + '"8"/></ListRecords></OAI-PMH>'


@pytest.mark.parametrize(
    ("options", "said"),
    [([], "left out, and that are kept: 2"), (["--set", "a"], "the list was not complete")],
)
def test_a_first_page_that_lacks_its_token_removes_nothing(source, library, options, said):
    library.harvest(source.url, *options)
    source.page = 6
    on_page(source, 0, without_token)
    assert said in library.harvest("--full", status=len(options) // 2).stderr
    assert library.titles() == ALL


def test_a_list_that_is_shorter_than_announced_is_asked_for_again(source, library):
    on_page(source, 3, without_token)
    assert "asks for that list again" in library.harvest(source.url).stderr
    heal(source)
    library.harvest()
    assert library.titles() == ALL


def test_a_broken_token_is_no_end_though_no_size_was_announced(source, library):
    source.sizes = False
    on_page(source, 3, lambda _: source.error("noRecordsMatch"))
    library.harvest(source.url)
    assert library.titles() == ALL


def test_an_empty_page_after_a_full_last_one_is_an_end(source, library):
    source.sizes, source.page = False, 4
    on_page(source, 4, lambda page: page.replace("></resumptionToken>", ">more</resumptionToken>"))
    paging = source.fault
    source.fault = lambda a: (
        source.error("noRecordsMatch") if a.get("resumptionToken") == "more" else paging(a)
    )
    assert library.harvest(source.url).counts == {"read": 8, "added": 8}


@pytest.mark.parametrize(("sizes", "options"), [(True, []), (False, ["--full"])])
def test_a_record_that_leaves_the_list_takes_no_other_with_it(source, library, sizes, options):
    def leave(page):
        del source.records["oai:x.example:1"]
        return page

    source.sizes = sizes
    if options:
        library.harvest(source.url)
    on_page(source, 0, leave, times=1)
    library.harvest(source.url, *options)
    assert "Book 3" in library.titles()


def test_a_start_in_the_future_is_refused(source, library):
    assert "later than its clock" in library.harvest(source.url, "--from", "2031-01-01", status=1).stderr


def test_a_mass_of_deleted_headers_needs_force(source, library, monkeypatch):
    monkeypatch.setattr(harvest, "_MASS_DELETION", 2)
    library.harvest(source.url)
    for n in range(7):
        source.delete(f"oai:x.example:{n}")
    assert "more than half of its 8 records" in library.harvest(status=1).stderr
    assert len(library.titles()) >= 4
    library.harvest("--force")
    assert library.titles() == books(7)


def test_old_deletes_are_not_looked_for_one_by_one(source, library, monkeypatch):
    monkeypatch.delattr(dump, "meant_by")
    source.page = 1000
    source.records |= {f"old:{n}": (START, None, "") for n in range(2000)}
    assert "nothing to delete: 2,000" in library.harvest(source.url).stderr


@pytest.mark.parametrize(
    ("setting", "limit", "reply"),
    [
        ("bytes", 20_000, Reply(" " * 30_000)),
        ("bytes", 20_000, Reply(gzip.compress(b" " * 30_000), headers=[("content-encoding", "gzip")])),
        ("seconds", 0.15, Reply([" ", 0.03] * 100)),
        ("seconds", 0.15, Reply([3.0, " "])),
    ],
)
def test_a_page_has_limits(source, library, monkeypatch, setting, limit, reply):
    monkeypatch.setenv(f"DANSRU_HARVEST_PAGE_{setting.upper()}", str(limit))
    source.fault = lambda _: reply
    assert f"(the setting harvest_page_{setting})" in library.harvest(source.url, status=1).stderr
