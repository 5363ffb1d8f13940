"""Answers say when a query was taken more widely than it was written."""

import pytest
from lxml import etree, html

from tests.shared import needs_shared, schema


def said(answer, name):
    return answer.all(f"s:extraResponseData//*[local-name()='{name}']/text()")


def test_a_phrase_that_no_record_has_is_all_its_words(server):
    answer = server.search('"sea fjord" or "owls and bats"')
    assert (sorted(answer.identities), answer.diagnostics) == (["both", "fjord"], [])
    assert said(answer, "allWords") == ["sea fjord"]
    assert said(server.search('"north sea"'), "allWords") == []
    for attributes, found in (("", ["fjord"]), ("@attr 1=4", ["fjord"]), ("@attr 1=4 @attr 4=1", [])):
        assert server.search(f'{attributes} "sea fjord"', queryType="pqf").identities == found


@needs_shared
def test_such_an_answer_is_valid(server):
    for version, xsd in (("1.2", "sru1/srw-types.xsd"), ("2.0", "sru2/sruResponse.xsd")):
        asked = {"version": version, "query": '"sea fjord"', "maximumRecords": 0, "resultSetTTL": 5}
        schema(xsd).assertValid(etree.fromstring(server.http.get("/", params=asked).content))


@pytest.mark.parametrize(
    ("text", "instead", "found"),
    [
        ("fjord by north", ["fjord north"], ["fjord"]),
        ("fjrod north", ["fjord north"], ["fjord"]),
        ("fjord af nroth", ["fjord north"], ["fjord"]),
        ("owls and bast", ["owls and bats"], ["both"]),
        ("owls sea", [], []),  # each is a word of some record, and so is not changed
    ],
)
def test_plain_words_get_a_second_try(server, text, instead, found):
    answer = server.search(text, queryType="searchTerms")
    assert (said(answer, "searchedFor"), answer.identities) == (instead, found)
    page = html.fromstring(server.http.get("/", params={"q": text}, headers={"accept": "text/html"}).text)
    assert page.xpath("//*[@id='mended']/following-sibling::ul[1]//a/text()") == instead
    assert page.xpath("//*[@id='count']/text()") == [str(len(found))]


@pytest.mark.parametrize(
    ("text", "count"), [("Fjord of the north sea", 1), ("owls or bats", 3), ("Owls and bats", 1)]
)
def test_the_box_takes_a_title_before_a_boolean(server, text, count):
    page = html.fromstring(server.http.get("/", params={"q": text}, headers={"accept": "text/html"}).text)
    assert page.xpath("//*[@id='count']/text()") == [str(count)]
    assert ("all/relevant" in page.xpath("string(//p[@class='faint']/code)")) == (count == 1)
