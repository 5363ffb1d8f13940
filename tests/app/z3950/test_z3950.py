"""Z39.50 with YAZ's two clients, and with bytes made by hand."""

import csv
import random
import re
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from functools import cache
from importlib.resources import files

import pytest
from lxml import etree

from dansru.app.service.logins import hashed
from dansru.app.z3950.framing import Framer, ProtocolError
from dansru.cql.printer import literal
from dansru.marc.reader import read
from dansru.marc.record import Field, Format, Record
from dansru.store import Store
from dansru.store.accounts import Account
from tests.app.conftest import marc21
from tests.app.running import dansru, serving
from tests.app.z3950.by_hand import INIT, PRESENT, SCAN, SORT, any_of, ber, connect, exchange, search, term
from tests.app.z3950.yaz import hits, yaz, zoomsh
from tests.shared import RECORDS, SHARED, needs_shared
from tests.store.building import danish, load

pytestmark = pytest.mark.skipif(not shutil.which("yaz-client"), reason="YAZ is not installed")

BOOKS = [
    ("1", "Ællingen", "1843"),
    ("2", "Blå fugl", "1990"),
    ("3", "Åen og fugl", "1970"),
    ("4", "Zebra fugl", "2001"),
]
DANISH = [
    danish(f"{n} *b 9", f"008 00 *a {year}", f"245 00 *a {title}", "652 00 *m 99.4")
    for n, title, year in BOOKS
]
AMERICAN = [marc21(n, title, Field.of("260", "  ", [("c", year)])) for n, title, year in BOOKS]
FRENCH = [
    Record(
        Format.UNIMARC,
        "00000nam  2200000   450 ",
        [Field("001", None, "u"), Field.of("200", "1 ", [("a", "Été")])],
    )
]


@pytest.fixture(scope="module")
def target(new_location):
    location = new_location()
    with closing(Store(location, create=True)) as store:
        for name, records in {"default": DANISH, "us": AMERICAN, "fr": FRENCH, "private": DANISH}.items():
            load(store, records, name)
        load(
            store,
            [marc21(str(n), " ".join(f"w{n * 50 + k}" for k in range(50))) for n in range(2000)],
            "many",
        )
        with store.changing_access("private") as access:
            access.closed, access.accounts["ann"] = True, Account("ann", hashed("word"), False)
        with pytest.MonkeyPatch.context() as patch:
            for name, value in {
                "Z3950_IDLE_SECONDS": 4,
                "Z3950_RESULT_SETS": 3,
                "Z3950_CONNECTIONS": 30,
                "SEARCH_SECONDS": 2,
            }.items():
                patch.setenv(f"DANSRU_{name}", str(value))
            with serving("serve", "--store", location, "--z3950-port", 0) as server:
                patch.undo()
                server.store, server.location = store, location
                yield server
                assert "Traceback" not in server.log.read_text()


@pytest.mark.parametrize(
    ("database", "descending", "after_zebra"),
    [
        ("Default", ["Åen", "Zebra", "Blå"], "\n  Ællingen (1)\n  Åen (1)"),
        ("us", ["Zebra", "Blå", "Åen"], ""),
    ],
    ids=["danish", "unicode"],
)
def test_yaz_client_with_its_defaults(target, database, descending, after_zebra):
    printed = yaz(
        target,
        "find fugl",
        "sort 1=4 >",
        "show 1+3",
        "sort dc.date <",
        "show 1+3",
        "scan @attr 1=4 f",
        database=database,
    )
    assert "Connection accepted by v3 target" in printed
    assert hits(printed) == [3]
    assert re.findall(r"(?m)^245 .. \$a (\S+)", printed) == [*descending, "Åen", "Blå", "Zebra"]
    assert f"* fugl (3)\n  og (1)\n  Zebra (1){after_zebra}" in printed
    assert "Target has closed the association.\nReason: finished" in printed


@pytest.mark.parametrize(("database", "syntax"), [("Default", "danmarc"), ("us", "usmarc")])
def test_zoomsh_with_its_defaults(target, database, syntax):
    printed = zoomsh(
        target, "search @attr 1=4 fugl", "sort 1=31 >", "show 0 3", "scan @attr 1=4 fugl", database=database
    )
    assert ": 3 hits" in printed
    assert printed.lower().count(f"syntax={syntax}") == 3
    assert re.findall(r"(?m)^245 .. \$a (.)", printed)[:2] == ["Z", "B"]
    assert "fugl 3" in printed


@pytest.mark.parametrize(
    ("database", "syntax", "elements", "shown"),
    [
        ("default", "danmarc", "F", "245 00 $a Zebra fugl"),
        ("default", "usmarc", "B", "003 9"),
        ("default", "sutrs", "F", "245 00 *a Zebra fugl"),
        ("default", "sutrs", "B", "title: Zebra fugl"),
        ("default", "xml", "F", 'format="danMARC2"'),
        ("default", "xml", "danmarcxchange", 'format="danMARC2"'),
        ("default", "xml", "dkabm", "<dc:title>Zebra fugl"),
        ("us", "usmarc", "F", "245 00 $a Zebra fugl"),
        ("us", "sutrs", "F", "245 00 $a Zebra fugl"),
        ("us", "xml", "mods", "<title>Zebra fugl"),
        ("fr", "unimarc", "F", "200 1  $a Été"),
        ("fr", "usmarc", "F", "245 00 $a Été"),
    ],
)
def test_each_syntax(target, database, syntax, elements, shown):
    query = "@or zebra ete"
    assert shown in yaz(
        target, f"format {syntax}", f"elements {elements}", f"find {query}", "show 1", database=database
    )
    options = [f"set preferredRecordSyntax {syntax}", f"set elementSetName {elements}", "set count 1"]
    assert shown in zoomsh(target, f"search {query}", "show 0 1", database=database, before=options)


def test_danmarc_is_in_its_repertoire_and_xml_is_one_record(target, tmp_path):
    yaz(target, f"set_marcdump {tmp_path}/iso", "format danmarc", "find blå", "show 1")
    assert b"\x1faBl\xe5 fugl\x1e" in (tmp_path / "iso").read_bytes()
    yaz(target, f"set_marcdump {tmp_path}/xml", "format xml", "elements danmarcxchange", "find blå", "show 1")
    assert etree.parse(tmp_path / "xml").getroot().tag == "{info:lc/xmlns/marcxchange-v1}record"


@pytest.mark.parametrize(
    ("before", "encoding"),
    [((), "utf-8"), ((), "latin-1"), (["negcharset utf-8"], "utf-8"), (["negcharset iso-8859-1"], "utf-8")],
)
def test_character_sets(target, before, encoding):
    """The encoding is that of yaz-client's terminal, which it converts from once a set is agreed."""
    printed = yaz(target, "find @term string blå", "scan @attr 1=4 æ", before=before, encoding=encoding)
    assert (hits(printed), "Ællingen (1)" in printed) == ([1], True)
    assert ("Accepted character set" in printed) == bool(before)


def test_named_sets_cql_and_proximity(target):
    lines = [
        "find fugl",
        "find @not @set 1 zebra",
        "find @and @attr dan1 1=10 99.4 @prox 0 2 1 2 k 2 åen fugl",
    ]
    printed = yaz(
        target,
        *lines,
        "show 1+1+2",
        "querytype cql",
        "find fugl sortBy dc.title/descending",
        "show 1",
        "show 1+1+1",
    )
    assert hits(printed) == [3, 2, 1, 3]
    assert re.findall(r"(?m)^245 .. \$a (\S+)", printed) == ["Blå", "Åen"]
    assert "[30]" in printed  # the oldest set has made room


@pytest.mark.parametrize(
    ("lines", "number"),
    [
        ("find @attr 1=99999 a", 114), ("find @attr 1=nosuch a", 114), ("find @attr 2=100 a", 117),
        ("find @attr 4=9 a", 118), ("find @attr 3=2 a", 119), ("find @attr 5=102 a", 120),
        ("find @attr gils 1=4 a", 121), ("find @attr 6=9 a", 122), ("find @attr 7=1 a", 113),
        ("find @attr 4=109 a", 123), ("find @attr 1=31 soon", 125), ("find @term null a", 229),
        ("find @prox 1 1 1 2 k 2 a b", 110), ("find @prox 0 1 1 2 k 3 a b", 132), ("find @set none", 30),
        ("querytype ccl;find a", 107), ("querytype cql;find (a", 108), ("base absent;find a", 235),
        ("base default us;find a", 111), ("base private;find a", 236), ("find fugl;show 4", 13),
        ("find fugl;format grs-1;show 1", 239), ("find fugl;format unimarc;show 1", 238),
        ("find fugl;format xml;elements nosuch;show 1", 25), ("find fugl;schema 1.2.3;show 1", 244),
        ("find fugl;sort nosuch <", 207), ("scanstep 2;scan a", 205),
        ("scan @attr 5=2 a", 120), ("scan @attr 2=103 a", 117), ("find fugl;sort 2=3 <", 207),
        ("scansize 1001;scan a", 1029),
    ],
)  # fmt: skip
def test_what_is_unsupported_gets_its_diagnostic(target, lines, number):
    assert re.findall(r"\[(\d+)\]", yaz(target, *lines.split(";"))) == [str(number)]


@pytest.mark.parametrize("login", ["auth ann word", "auth ann/word"])
def test_login(target, login):
    assert hits(yaz(target, "find fugl", database="private", before=[login])) == [3]
    refused = yaz(target, database="private", before=[login + "s"])
    assert ("Connection rejected" in refused, "1011" in refused) == (True, True)


def test_a_message_size_cuts_the_page(target):
    printed = subprocess.run(
        ["yaz-client", "-k", "4", f"{target.z3950}/many"],
        input=b"find @attr 5=1 w1\nshow 1+50\n",
        capture_output=True,
    ).stdout.decode()
    assert 1 < int(re.search(r"Records: (\d+)", printed)[1]) < 20


def test_2000_terms_are_an_ordinary_search(target):
    answer = exchange(
        target, INIT + search(any_of([term(f"w{n * 50}", (1, 4)) for n in range(2000)]), b"many")
    )
    assert b"\x97\x02" + (2000).to_bytes(2) in answer


@pytest.mark.parametrize(
    ("data", "reason"),
    [
        (b"GET / HTTP/1.1\r\n\r\n", b"no Z39.50 message"),
        (b"\xb4\x84\x7f\xff\xff\xff", b"1,048,576 bytes"),
        (b"\xb4\x80" + ber("04", bytes(1000)) * 1100, b"1,048,576 bytes"),
        (b"\xb4\x80" + b"\xa1\x80" * 3000, b"may nest"),
        (b"\xb4\x02\x04\x03abc", b"longer than"),
        (ber("b4"), b"malformed"),
        (PRESENT, b"starts with Init"),
        (INIT + ber("bf2e"), b"only Init, Search"),
    ],
    ids=range(8),
)
def test_a_bad_message_closes_its_connection_alone_with_a_reason(target, data, reason):
    with connect(target) as other:
        other.sendall(INIT)
        assert other.recv(1000).startswith(b"\xb5")
        assert re.search(rb"(?s)\xbf\x30.\x9f\x81\x53\x01\x06.*" + reason, exchange(target, data))
        other.sendall(search(term("fugl")))
        assert b"\x97\x01\x03" in other.recv(1000)


def test_idle_and_surplus_connections_are_closed(target):
    held = [connect(target) for _ in range(31)]
    assert b"too many connections" in held[-1].recv(1000)
    assert b"\x9f\x81\x53\x01\x07" in held[0].recv(1000)
    for connection in held:
        connection.makefile("rb").read()
        connection.close()


def test_a_slow_search_holds_up_no_other(target):
    slow = search(
        any_of([term(f"?{n % 10}#{n // 10}?".replace("?", "#"), (5, 101)) for n in range(2000)]), b"many"
    )
    with ThreadPoolExecutor() as threads:
        waiting, answered = threads.submit(exchange, target, INIT + slow), 0
        while not waiting.done():
            assert b"\x97\x01\x03" in exchange(target, INIT + search(term("fugl")))
            answered += 1
    assert (answered > 4, b"time limit" in waiting.result()) == (True, True)


def test_a_set_follows_changes(target):
    load(target.store, DANISH, "changing")
    with connect(target) as client:
        for message in (INIT, search(term("fugl"), b"changing")):
            client.sendall(message)
            client.recv(1000)
        load(
            target.store, [danish("2 *b 9", "004 00 *r d"), danish("3 *b 9", "245 00 *a Changed")], "changing"
        )
        client.sendall(PRESENT)
        assert re.search(
            rb"(?s)\x02\x02\x04\x04.*Changed.*Zebra", client.recv(9000)
        )  # 1028, then the records
        load(target.store, DANISH, "changing", replace=True)
        client.sendall(PRESENT)
        assert b"\x02\x01\x1b" in client.recv(1000)


def mutated(rng, data):
    data = bytearray(data)
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(data))
        data[at : at + rng.choice([0, 1, 1, 1, 4])] = rng.randbytes(rng.choice([0, 1, 1, 1]))
    return bytes(data)


def test_mutated_messages_get_an_answer_or_a_close(target):
    rng = random.Random(1)
    messages = [INIT, search(any_of([term("fugl", (1, 4), (5, 1)), term("blå")])), PRESENT, SCAN, SORT]
    assert exchange(target, b"".join(messages)).endswith(b"\x83\x01\x00\x86\x01\x03")
    for _ in range(1500):
        at = rng.randrange(len(messages))
        answer = exchange(target, b"".join([*messages[:at], mutated(rng, messages[at]), *messages[at + 1 :]]))
        assert b"\x9f\x81\x53\x01\x02" not in answer  # a system problem
    assert "ERROR" not in target.log.read_text()


def test_framing_does_not_depend_on_how_the_bytes_arrive():
    def framed(data, size):
        framer, found = Framer(10_000, 50), []
        with suppress(ProtocolError):
            for start in range(0, len(data), size):
                framer.feed(data[start : start + size])
                while framer.has_more:
                    found += filter(None, [framer.message()])
        return found

    rng, whole = random.Random(2), INIT + search(any_of([term("a"), term("b")])) + SCAN
    assert len(framed(whole, 1)) == 3
    for data in (mutated(rng, whole) for _ in range(1000)):
        assert framed(data, rng.randint(1, 7)) == framed(data, len(data))


def test_pqf_over_sru_and_on_the_command_line(target):
    query = "@and @attr 1=4 fugl @attr 1=31 @attr 2=5 1980"
    for parameters in ({"x-pquery": query}, {"pQuery": query}, {"query": query, "queryType": "pqf"}):
        assert target.get("/", version="1.2", **parameters).identities == ["9:2", "9:4"]
    assert target.get("/", version="1.1", **{"x-pScanClause": "@attr 1=4 z"}).texts("//s:value")[0] == "zebra"
    for options in (["set sru get"], ["set sru soap"], ["set sru get", "set sru_version 2.0"]):
        command = [
            "zoomsh",
            *options,
            f"connect {target.address}/default",
            f"search {query}",
            "scan @attr 1=4 z",
            "quit",
        ]
        assert re.search(
            r"(?s): 2 hits.*ebra 1", subprocess.run(command, capture_output=True, text=True).stdout
        )
    assert dansru("search", query, "--count", "--store", target.location).stdout == "2\n"


@cache
def real_records():
    sources = [
        files("dansru.app") / "demo/catalogue.lin",
        RECORDS / "danmarc2/catalogue.xml.gz",
        RECORDS / "danmarc2/marcxchange/authority.xml",
    ]
    return [found.record for path in sources for found in read(str(path))]


@needs_shared
def test_every_use_attribute_finds_what_its_index_does(target):
    """The numbers are the reference sheet's, and each term is one that the index lists."""
    load(target.store, real_records(), "real")
    counts = {"real": [], "real-authorities": []}
    with (SHARED / "reference/indexes.tsv").open(encoding="utf-8") as file:
        for row in csv.DictReader(file, delimiter="\t"):
            database = "real-authorities" if row["profile"] == "authority" else "real"
            for prefix in (f"{name} 1={row[name]}" for name in ("bib1", "dan1") if row[name]):
                [value] = target.scan(f'{row["index"]}=""', database, maximumTerms=3).texts("//s:value")[
                    -1:
                ] or ["2000"]
                expected = target.search(
                    f'{row["index"]}="{literal(value)}"', database, maximumRecords=50, recordSchema="dc"
                )
                pqf = f'@attr {prefix} "{value}"'
                answer = target.search(pqf, database, maximumRecords=50, recordSchema="dc", queryType="pqf")
                assert (answer.diagnostics, answer.identities) == ([], expected.identities), pqf
                counts[database].append((pqf, str(expected.count)))
    for database, expected in counts.items():
        queries = [pqf for pqf, _ in expected]
        printed = zoomsh(target, *(f"search {pqf}" for pqf in queries), database=database)
        assert list(zip(queries, re.findall(r": (\d+) hits", printed), strict=True)) == expected
    every = [count for expected in counts.values() for _, count in expected]
    tried, found = len(every), len(every) - every.count("0")
    assert (tried > 100, found > 60) == (True, True)
