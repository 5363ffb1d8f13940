import random
from contextlib import closing
from http.client import HTTPConnection
from urllib.parse import urlencode

import httpx
import pytest
from lxml import etree

from dansru.cql.diagnostics import NAMES
from tests.app.running import Answer
from tests.shared import needs_shared, schema

FAULTY = [
    ("operation=update", 4),
    ("version=1.0&query=a", 5),
    ("version=new&query=a", 5),
    ("query=a&startRecord=0", 6),
    ("query=a&maximumRecords=-1", 6),
    ("query=a&maximumRecords=ten", 6),
    ("query=%FF", 6),
    ("query=a&query=b", 6),
    ("scanClause=a&maximumTerms=0", 6),
    ("operation=scan", 7),
    ("query=a&colour=red", 8),
    ("query=a and", 10),
    ("scanClause=a or b", 10),
    ("query=a)", 13),
    ("query=nosuch.title=a", 15),
    ('query=>dc="urn:other" dc.title=a', 15),
    ("query=nosuch=a", 16),
    ("query=dc.title near a", 19),
    ("scanClause=dc.title>a", 19),
    ("query=dc.title =/phonetic a", 20),
    ("query=ti=a prox fo=b", 18),
    ("query=dc.title =/word/string a", 21),
    ("query=dc.title encloses a", 22),
    (r"query=a\b", 26),
    ("query=a prox/distance b", 40),
    ("query=a prox/distance=far b", 41),
    ("query=a prox/unit=sentence b", 42),
    ("query=a prox/ordered=no b", 43),
    ("query=a prox/ordered/unordered b", 44),
    ("query=(a and b) prox c", 48),
    ("query=cql.resultSetId=none", 51),
    ("query=a sortBy title/locale=sv", 82),
    ('query=""', 27),
    ("query=dc.date>19*", 28),
    ("query=dc.title>^a", 31),
    ("query=a^b", 32),
    ("query=dc.date=soon", 36),
    ("query=dc.date within 1990", 36),
    ("query=a and/rel.combine=sum b", 46),
    ("query=a&recordPacking=json", 71),
    ("query=a&recordXPath=/a", 72),
    ("query=a&sortKeys=nosuch", 88),
    ("query=a&sortKeys=title,,2", 90),
    ("query=a&sortKeys=title,,1,1", 91),
    ("query=a&sortKeys=title,,1,0,skip", 92),
    ("query=owls sortBy dc.date/missingFail", 93),
    ("query=a sortBy title&sortKeys=title", 96),
    ("scanClause=a&maximumTerms=3&responsePosition=5", 120),
    ("scanClause=a&maximumTerms=1001", 121),
    ("query=&maximumRecords=5", 7),
    ("query=a&facetLimit=-1:dc.date", 6),
    ("query=a&httpAccept=json", 6),
    ("query=cql.resultSetId=/fuzzy a", 20),
    ("query=op>2015-13-01", 36),
    ("query=aj>2015-01-01T25:00:00Z", 36),
    ("query=a sortBy title/ascending/descending", 82),
    ("query=a sortBy title/descending=0", 82),
    ("query=a&sortKeys=title,nosuch,1", 87),
]


@pytest.mark.parametrize(("parameters", "number"), FAULTY)
def test_a_faulty_request_gets_its_diagnostic(server, parameters, number):
    assert server.get(f"/?{parameters}" + "&version=1.2" * ("version" not in parameters)).diagnostics == [
        number
    ]


@pytest.mark.parametrize("parameters", ["", "?query=a", "?scanClause=a"])
def test_unknown_database(server, parameters):
    assert server.get(f"/nosuch{parameters}" + "&version=1.2" * bool(parameters)).diagnostics == [235]


@pytest.mark.parametrize(
    ("query", "numbers"),
    [
        ("a" * 65_537, [12]),
        (" or ".join(["a"] * 2002), [38]),
        ("(" * 101 + "a" + ")" * 101, [13]),
        (" or ".join(["owls"] * 2001), []),
    ],
    ids=["length", "booleans", "nesting", "just below"],
)
@pytest.mark.parametrize("version", ["1.1", "1.2"])
def test_limits(server, query, numbers, version):
    answer = Answer(server.http.post("/", data={"query": query, "version": version}))
    assert (answer.diagnostics, answer.count) == (numbers, 0 if numbers else 2)


def test_a_body_past_the_limit(server):
    assert server.http.post("/", content=b"query=" + b"a" * (16 << 20)).status_code == 413


def test_post_honours_its_charset(server):
    headers = {"content-type": "application/x-www-form-urlencoded; charset=iso-8859-1"}
    assert Answer(
        server.http.post("/DEFAULT", content=b"version=1.2&query=bl%E5b%E6r", headers=headers)
    ).identities == ["berries"]


def test_string_packing_holds_the_same_record(server):
    [text] = server.search("salt", recordPacking="string").texts("//s:recordData")
    assert list(etree.fromstring(text).itertext()) == list(
        server.search("salt").all("//m:record")[0].itertext()
    )


def test_a_prefix_is_resolved_by_its_identifier(server):
    assert server.hits('>x="info:srw/cql-context-set/1/dc-v1.1" x.title=fjord') == ["fjord"]
    assert server.hits('>"http://www.bs.dk/standards/context-sets/dan2" ti=fjord') == ["fjord"]


def test_a_stylesheet_cannot_end_its_instruction(server):
    instruction = server.search("owls", stylesheet='a.xsl?x="?><b').root.getprevious()
    assert instruction.text == 'type="text/xsl" href="a.xsl?x=%22?%3E%3Cb"'


@needs_shared
@pytest.mark.parametrize(
    "parameters",
    [
        "operation=explain",
        "operation=explain&recordPacking=string",
        'query=>a="info:srw/cql-context-set/1/dc-v1.1" a.title =/masked owls or bats'
        "&maximumRecords=1&stylesheet=a b",
        "query=owls&recordPacking=string&sortKeys=title&resultSetTTL=5",
        "query=owls&startRecord=9",
        "scanClause=dc.title any owls&responsePosition=2",
        *(parameters for parameters, number in FAULTY if number != 5),
    ],
)
def test_responses_are_valid(server, parameters):
    schema("sru1/srw-types.xsd").assertValid(server.get(f"/?version=1.1&{parameters}").root)


@needs_shared
def test_explain_is_valid_and_names_the_profile(server):
    answer = server.get("/")
    schema("zeerex/zeerex-2.0.xsd").assertValid(answer.all("//z:explain")[0])
    assert answer.texts("//z:supports[@type='profile']") == ["http://www.bs.standards/profiles/dan-bibl-srw"]
    assert answer.all("//z:set[@name='dan2']/@identifier") == ["http://www.bs.dk/standards/context-sets/dan2"]


def test_all_that_explain_lists_works(server):
    explain = server.get("/")
    names = [f"{name.get('set')}.{name.text}" for name in explain.all("//z:index[@scan]/z:map/z:name")]
    assert len(names) > 200
    relations = explain.texts("//z:explain/z:configInfo/z:supports[@type='relation']")
    modifiers = explain.all("//z:explain/z:configInfo/*[@type='relationModifier']")

    def clause(name, relation):
        return f'{name} {relation} "{"1999 2001" if relation == "within" else 1999}"'

    for name in names:
        clauses = (clause(name, relation) for relation in relations)
        assert server.search(f"{' or '.join(clauses)} sortBy {name}", maximumRecords=1).diagnostics == [], (
            name
        )
        assert server.scan(f'{name}=""', maximumTerms=1).diagnostics == [], name
    for index in explain.all("//z:index[z:configInfo]"):
        name = "{}.{}".format(*(index.find("{*}map/{*}name").get("set"), index.findtext("{*}map/{*}name")))
        supported = [*index.iterfind("{*}configInfo/*"), *modifiers]
        clauses = (
            clause(name, one.text if one.get("type") == "relation" else f"=/{one.text}") for one in supported
        )
        assert server.search(" or ".join(clauses), maximumRecords=0).diagnostics == [], name
    for name in explain.all("//z:schema/@name"):
        answer = server.search("fjord", recordSchema=name)
        assert (answer.count, answer.all("//d:diagnostic")) == (1, [])


def test_random_requests_get_answers_not_system_errors(server):
    rng = random.Random(2)
    pieces = [
        *'()"\\*?^=<>/ \0\x1f&%',
        " and ",
        " not ",
        " prox ",
        " sortBy ",
        " any ",
        " within ",
        "==",
        "dc.title",
        "år",
        "ix",
        "aj",
        "dk",
        "ib",
        "anywhere",
        "owls",
        "1999",
        "²",
        "東",
        "\ufdd0",
        "\U0010ffff",
        "é",
    ]
    with closing(HTTPConnection("127.0.0.1", server.port, timeout=60)) as connection:  # quicker than httpx
        for _ in range(1500):
            text = "".join(rng.choices(pieces, k=rng.randint(1, 7)))
            name = rng.choice(["query", "query", "scanClause", "sortKeys"])
            asked = {"version": "1.2", name: text} | ({"query": "owls"} if name == "sortKeys" else {})
            connection.request("GET", f"/?{urlencode(asked)}")
            sent = connection.getresponse()
            answer = Answer(httpx.Response(sent.status, headers=sent.getheaders(), content=sent.read()))
            assert not {1, 2} & set(answer.diagnostics), (name, text)


# The diagnostics that no request in FAULTY raises, and where they are tested or why they cannot arise.
OTHERS = {
    "tested in this folder by name": {3, 12, 14, 38, 61, 65, 66, 67, 110, 235},
    "a fault of the server, its load or its time limit, not of a request": {1, 2, 47},
    "an account may read all of a database, or none of it": {68, 69},
    "no parameters exclude each other, and sorting twice is 96": {9, 94, 95},
    "terms, masks and anchors have no such limits, and there are no stop words": {
        23,
        24,
        29,
        30,
        33,
        34,
        35,
        49,
    },
    "the feature is supported in full": {37, 39, 50, 53, 55, 80, 83, 84, 86, 89, 111},
    "a search is whole or fails, and a set that cannot be kept is not named": {52, 58, 59, 60},
    "what is stored can be sent": {64, 70},
    "recordXPath is refused as a whole": {73, 74},
}


def test_every_diagnostic_is_accounted_for():
    accounted = [
        *{number for _, number in FAULTY},
        *(number for numbers in OTHERS.values() for number in numbers),
    ]
    assert sorted(accounted) == sorted(NAMES)
