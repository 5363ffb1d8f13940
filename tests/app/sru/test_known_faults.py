"""Faults that have been reported against other SRU servers."""

import re

import pytest
from lxml import etree

from tests.shared import needs_shared, schema

MARCXML = "info:srw/schema/1/marcxml-v1.1"
POSITIONS = "s:records/s:record/s:recordPosition"


def test_no_next_position_beyond_the_end(server):
    answer = server.search("seven", "many", startRecord=6, maximumRecords=5)
    assert answer.texts(POSITIONS) == ["6", "7"]
    assert answer.texts("s:nextRecordPosition") == []


def test_deep_pages_can_be_fetched(server):
    answer = server.search("every", "many", startRecord=24001, maximumRecords=2)
    assert (answer.count, answer.identities) == (25_000, ["n24000", "n24001"])


def test_no_hits_is_no_error_but_a_start_past_the_end_is(server):
    answer = server.search("dc.title=zzqx", startRecord=1)
    assert (answer.count, answer.diagnostics, answer.all("s:records")) == (0, [], [])
    answer = server.search("same", "mixed", startRecord=4)
    assert (answer.count, answer.diagnostics) == (3, [61])


def test_exactly_the_positions_asked_for(server):
    assert server.search("forty", "many", startRecord=11, maximumRecords=2).texts(POSITIONS) == ["11", "12"]
    answer = server.search("forty", "many", maximumRecords=0)
    assert (answer.count, answer.all("s:records | s:nextRecordPosition")) == (40, [])


def test_default_page_is_stated_and_hides_nothing(server):
    [size] = server.get("/many").texts("//z:default[@type='numberOfRecords']")
    answer = server.search("eighty", "many")
    assert (answer.count, len(answer.identities)) == (80, int(size))
    assert answer.texts("s:nextRecordPosition") == [str(int(size) + 1)]


def test_a_page_above_the_cap_is_shortened(server):
    answer = server.search("every", "many", maximumRecords=5000)
    assert (len(answer.identities), answer.texts("s:nextRecordPosition")) == (1000, ["1001"])


@pytest.mark.parametrize("name", ["marcxml", "MARC21-xml", MARCXML, ""])
def test_schema_is_named_by_its_identifier(server, name):
    assert server.search("fjord", recordSchema=name).texts("//s:record/s:recordSchema") == [MARCXML]


@pytest.mark.parametrize("name", ["marcxml", "marcxchange", "dc", "dkabm", "mods"])
def test_a_record_cut_out_keeps_its_namespaces(server, name):
    text = re.search("<zs:recordData>(.*)</zs:recordData>", server.search("fjord", recordSchema=name).text)[1]
    assert all(etree.QName(element).namespace for element in etree.fromstring(text).iter())


def test_envelope_namespace(server):
    assert (
        server.get("/", version="1.2", operation="explain").root.tag
        == "{http://www.loc.gov/zing/srw/}explainResponse"
    )


def test_an_error_comes_in_the_version_asked_for(server):
    answer = server.search("(fjord", version="1.1")
    assert (answer.texts("s:version"), answer.count, answer.diagnostics) == (["1.1"], 0, [13])


def test_one_record_without_a_form_is_a_surrogate_that_clients_recognise(server):
    answer = server.search("same", "mixed", recordSchema="danmarcxchange")
    surrogate = "info:srw/schema/1/diagnostics-v1.1"
    assert answer.texts("//s:record/s:recordSchema") == [surrogate, "info:lc/xmlns/marcxchange-v1", surrogate]
    assert (
        '<diagnostic xmlns="http://www.loc.gov/zing/srw/diagnostic/"><uri>info:srw/diagnostic/1/67<'
        in answer.text
    )
    assert answer.diagnostics == []


@needs_shared
def test_control_characters_do_not_break_the_xml(server):
    answer = server.search("rec.id=faulty")
    schema("marc/MARC21slim.xsd").assertValid(answer.all("//m:record")[0])
    assert answer.texts("//m:subfield") == ["Faulty", "x"]
    assert "&#" not in answer.text


def test_text_is_encoded_once(server):
    assert server.get("/?version=1.2&query=bl%C3%A5b%C3%A6r").texts("//m:subfield") == ["Blåbær på øen"]


def test_unknown_schema_is_one_fatal_diagnostic(server):
    answer = server.search("owls", recordSchema="onix")
    assert (answer.diagnostics, answer.texts("//d:details"), answer.identities) == ([66], ["onix"], [])


def test_unknown_index_is_not_taken_for_no_hits(server):
    answer = server.search("dc.titel=fjord")
    assert (answer.diagnostics, answer.texts("//d:details")) == ([16], ["dc.titel"])


def test_empty_parameters_are_as_left_out(server):
    assert (
        server.get("/?query=fjord&recordSchema=&sortKeys=&stylesheet=&").text
        == server.get("/?query=fjord").text
    )


@pytest.mark.parametrize(
    ("query", "found"),
    [
        ("DC.Title ANY fjord", "fjord"),
        ("cql.SERVERCHOICE=fjord", "fjord"),
        ("dc.title=owls or dc.title=bats", "owls bats both"),
        ("dc.title=owls and dc.title=bats", "both"),
        ("dc.title=owls not dc.title=bats", "owls"),
        (r'dc.title="say \"hi\""', "hi"),
        (r'dc.title=="why\?"', "why"),
        (r'dc.title="dir\\"', "dir"),
        ("north sea", "fjord"),
        ("north st.ives", "ives"),
        ('dc.title="Salt & pepper, Anna\'s way!"', "salt"),
        ('dc.title="Salt pepper Anna\'s way"', "salt"),
        ("M\u00fcller", "decomposed composed"),
        ("Mu\u0308ller", "decomposed composed"),
        ("ller", ""),
        ("bath.isbn=8702123452", "isbn10 cites"),
        ("bath.isbn=9788702123456", "isbn10 cites"),
        ('bath.isbn="978-87-02-12345-6"', "isbn10 cites"),
        ("bath.ISBN=^9788702123456", "isbn10 cites"),
        ("bath.isbn=9780306406157", "qualified"),
        ("bath.isbn=paperback", ""),
        ('dc.subject=="sailing"', "sailing"),
        ("dc.subject=sailing", "sailing ships"),
    ],
)
def test_matching(server, query, found):
    answer = server.search(query)
    assert (answer.diagnostics, answer.identities) == ([], found.split())
    assert answer.texts("s:echoedSearchRetrieveRequest/s:query") == [query]


def test_an_open_quote_and_an_empty_query(server):
    assert server.search('dc.title="fjord').diagnostics == [14]
    assert server.search("").diagnostics == [7]


def test_articles_and_non_sorting_marks_do_not_decide_the_order(server):
    answer = server.search("cql.allRecords=1 sortBy dc.title", "filing", recordSchema="dc")
    assert answer.texts("//dc:title") == ["The anchor", "Boats", "Masts", "Le port"]
    assert server.search("cql.allRecords=1", "filing", sortKeys="title,,0").identities == [
        "port",
        "m",
        "boats",
        "anchor",
    ]


def test_scan_lists_each_title_once_as_it_was_written(server):
    answer = server.scan('dc.title==""', "scripts")
    assert answer.texts("//s:displayTerm") == ["Écoles", "Eels", "東京"]
    assert answer.texts("//s:whereInList") == ["first", "inner", "last"]
    assert answer.texts("//s:term/s:numberOfRecords") == ["1", "1", "1"]
    assert [server.hits(f'dc.title=="{value}"', "scripts") for value in answer.texts("//s:value")] == [
        ["1"],
        ["2"],
        ["3"],
    ]


def test_a_deleted_record_is_gone(server):
    assert server.hits("cql.allRecords=1", "deleted") == ["r2"]
    assert server.hits("gone", "deleted") == []
    assert server.scan('dc.title=""', "deleted").texts("//s:value") == ["kept"]
