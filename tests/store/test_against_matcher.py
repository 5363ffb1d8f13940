"""Seeded random searches, sorts and scans, on a store that has been through many changes."""

import random
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import pytest
from rapidfuzz.distance import OSA

from dansru.cql.parser import parse
from dansru.store import Store
from dansru.store.search.cache import Cache
from dansru.store.segments.column_maker import Maker
from tests.store import matcher
from tests.store.building import danish, hits, load, tamper

WORDS = [
    "blå", "Blaa", "bla", "Müller", "muller", "Göteborg", "for", "för", "Isaac", "måske", "æble",
    "øl", "zoo", "École", "sea", "sea", "sea", "the", "the", "of", "a", "7", "mueller", "oel", "and",
]  # fmt: skip
COMPOUNDS = ["seas", "sea's", "zoo-of-sea", "ofsea"]


def words(rng, most=4):
    return " ".join(
        rng.choice(WORDS + COMPOUNDS) if rng.random() < 0.8 else f"w{rng.randrange(400)}"
        for _ in range(rng.randint(1, most))
    )


def random_record(rng, number):
    lines = [
        f"008 00 *a {rng.randint(1990, 2005)}",
        f"008 00 *z {rng.randint(1990, 2005)}",
        f"100 00 *a {words(rng, 1)}, *h {words(rng, 2)}",
        f"245 00 *a {words(rng)} *e {words(rng)}",
        f"260 00 *b {words(rng, 2)}",
        f"504 00 *a {words(rng, 150 if rng.random() < 0.1 else 6)}",
        f"512 00 *a {words(rng)} & {words(rng, 2)} *t {words(rng)}",
        f"700 00 *a {words(rng, 2)} *t {words(rng)}",
    ]
    return danish(number, *(line for line in lines if rng.random() < 0.7))


@pytest.fixture(scope="module")
def stored_columns():
    """So that the largest segment is written with its columns, and the others have theirs made."""
    with pytest.MonkeyPatch.context() as patch:
        for module in ("segments.columns", "segments.column_maker", "write.merge_policy"):
            patch.setattr(f"dansru.store.{module}.STORED_FROM", 100)
        yield


@pytest.fixture(scope="module")
def changed(new_location, stored_columns):
    rng, records = random.Random(1), {}
    store = Store(new_location(), create=True)
    for size in (900, 40, 10, 10, 3, 1):
        changes = []
        for number in (str(rng.randrange(600)) for _ in range(size)):
            records.pop(number, None)
            if rng.random() < 0.9:
                records[number] = random_record(rng, number)
            changes.append(records.get(number) or danish(number, "004 00 *r d"))
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(
                "dansru.store.write.merge_policy._SMALL_SLOTS", 0
            )  # so that there are several segments
            load(store, changes, batch=300)
    yield store, records
    store.close()


def random_query(rng, depth=2):
    if depth and rng.random() < 0.3:
        return random_query(rng, depth - 1), rng.choice(["and", "or", "not"]), random_query(rng, depth - 1)
    index = rng.choice([*matcher.SOURCES, "år"])
    relation = rng.choice(
        ["=", "=", "scr", "adj", "all", "any", "==", "exact", "<>", "<", "<=", ">", ">=", "within"]
    )

    def word():
        return str(rng.randint(1989, 2006)) if index == "år" else words(rng, 1)

    if relation == "within":
        ends = sorted(
            [word(), word()],
            key=lambda end: matcher.folded(" ".join(matcher.words_of(end))).translate(matcher.ORDER),
        )
        return index, relation, " ".join(ends)
    if relation in matcher.COMPARISONS:
        return index, relation, word()

    def masked():
        text = word()
        at = rng.randrange(len(text))
        if not text.isalnum():
            return text
        return rng.choice(
            [
                text,
                text,
                text,
                text[:at] + "*",
                "*" + text[at:],
                text[:at] + "?" + text[at + 1 :],
                f"*{text[at]}*",
            ]
        )

    term = " ".join(masked() for _ in range(1 if index == "år" else rng.choice([1, 1, 2, 2, 3])))
    if relation not in ("==", "exact", "<>") and index != "år":
        term = "^" * (rng.random() < 0.2) + term + "^" * (rng.random() < 0.2)
    return index, relation, term


@pytest.mark.parametrize("as_if_large", [False, True])
def test_searches(changed, as_if_large, monkeypatch):
    if as_if_large:  # so that masks go by the word list, or past it, and phrases by bitmaps
        monkeypatch.setattr("dansru.store.search.index_reader._PAGE", 1)
        monkeypatch.setattr("dansru.store.search.word_list._FOUND", 4)
        for limit in ("search.phrases._IN_ARRAYS", "search.phrases._AT_ONCE", "segments.segment._AT_ONCE"):
            monkeypatch.setattr(f"dansru.store.{limit}", 50)
        monkeypatch.setattr("dansru.store.search.phrases._WORTH_KEEPING", 5)
        monkeypatch.setattr("dansru.store.search.phrases._FEW_RECORDS", 5)
        monkeypatch.setattr("dansru.store.search.matching._STARTS_EACH", 1)
        monkeypatch.setattr("dansru.store.search.matching._SAMPLE", 2)
        monkeypatch.setattr("dansru.store.segments.bitmaps._MANY", 10)
    store, records = changed
    rng, telling = random.Random(2), 0
    for query in (random_query(rng) for _ in range(300)):
        expected = [
            number for number, record in records.items() if matcher.finds(record, query, records.values())
        ]
        found = hits(store, matcher.cql(query))
        assert (
            sorted(found, key=expected.index)
            if "scr" in str(query) and set(found) == set(expected)
            else found
        ) == expected, query
        telling += 0 < len(expected) < len(records)
    assert telling > 150


@pytest.mark.parametrize(
    "keys",
    [
        "fl",
        "fl/descending",
        "år fl/descending",
        "år/descending/missingLow fl",
        "fl/missingOmit",
        "år/missingValue=1999",
    ],
)
def test_sorting(changed, keys):
    store, records = changed
    expected = list(records)
    for key in reversed(keys.split()):
        index, missing = key.split("/")[0], "" if "Low" in key else "1999" if "Value" in key else "~"
        pick = (lambda years, default: next(iter(years), default)) if index == "år" else min  # its first year
        value = {number: pick(matcher.values(records[number], index), default=missing) for number in expected}
        expected = sorted(
            (n for n in expected if "Omit" not in key or value[n] != "~"),
            key=value.get,
            reverse="desc" in key,
        )
    with store.snapshot() as snapshot:
        database = snapshot.database("d")
        found = database.searcher.search(parse(f"cql.allRecords=1 sortBy {keys}"))
        pages = [number for start in range(0, len(found), 37) for number in found.page(start, 37)]
        assert [record.identity for record in database.records.fetch(pages)] == expected


@pytest.mark.parametrize("index", matcher.SOURCES)
@pytest.mark.parametrize("relation", ["=", "=="])
def test_scan_lists_the_live_terms_with_the_counts_of_their_searches(changed, index, relation):
    store, records = changed
    whole = {value for record in records.values() for value in matcher.values(record, index)}
    expected = sorted(whole if relation == "==" else {word for value in whole for word in value.split()})
    with store.snapshot() as snapshot:
        database = snapshot.database("d")
        terms = database.searcher.scan(parse(f'{index}{relation}""').root, 1, 10_000)
        assert [term.value.translate(matcher.ORDER) for term in terms] == expected
        assert [term.where_in_list for term in terms] == ["first", *["inner"] * (len(terms) - 2), "last"]
        for term in terms:
            assert term.count == len(database.searcher.search(parse(f'{index}{relation}"{term.value}"'))) > 0


@pytest.mark.parametrize(
    ("start", "position", "expected"),
    [
        ("d", 0, "efg"),
        ("d", 1, "def"),
        ("d", 2, "cde"),
        ("d", 3, "bcd"),
        ("d", 4, "abc"),
        ("cc", 1, "def"),
        ("a", 3, "a"),
        ("z", 2, "g"),
        ("g", 0, ""),
    ],
)
def test_response_position(store, start, position, expected):
    load(store, [danish(1, "245 00 *a a b c d e f g")])
    with store.snapshot() as snapshot:
        terms = snapshot.database("d").searcher.scan(parse(f"ti={start}").root, position, 3)
    assert [(t.value, t.where_in_list) for t in terms] == [
        (v, {"a": "first", "g": "last"}.get(v, "inner")) for v in expected
    ]


def test_the_postings_agree_with_the_records(changed):
    assert changed[0].check("d").faults == []


def test_a_column_that_has_left_the_cache_is_not_made_again(changed, monkeypatch):
    monkeypatch.setattr("dansru.store.search.index_reader._SPILLED", 0)
    store, query = changed[0], "no=sea sortBy fl"
    expected = hits(store, query)
    monkeypatch.setattr(store, "_cache", cache := Cache(0))
    hits(store, query)
    monkeypatch.delattr("dansru.store.search.index_reader.Maker")
    assert hits(store, query) == expected
    cache.spill.close()


def test_searches_at_one_time_make_a_column_once(changed, monkeypatch):
    store, query, made = changed[0], "no=sea sortBy fl", []
    expected, make = hits(store, query), Maker.make

    def slowly(maker, name):
        made.append(maker._segment.id)
        time.sleep(0.05)
        return make(maker, name)

    monkeypatch.setattr(store, "_cache", Cache(1 << 24))
    monkeypatch.setattr(Maker, "make", slowly)
    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(lambda _: hits(store, query), range(4))) == [expected] * 4
    assert len(made) == len(set(made)) > 0


def test_a_wrong_column_is_found(store, location, stored_columns):
    load(store, [danish(number, f"245 00 *a Title {number}") for number in range(100)])
    tamper(location, "DELETE FROM dansru_columns WHERE id = (SELECT min(id) FROM dansru_columns)")
    assert "a column of segment" in "".join(store.check("d").faults)


@pytest.mark.parametrize("word", ["sae", "w12", "goteborj", "isac", "mülelr", "zzzzzzzzzzzzzzzzzzzz"])
def test_fuzzy_words(changed, word, monkeypatch):
    monkeypatch.setattr("dansru.store.search.index_reader._PAGE", 1)  # as in a large segment
    store, records = changed

    def is_near(text):
        readings = {reading for step in matcher.steps(text) for reading, _ in step}
        keys = {key for reading in readings for key in matcher.keys(reading)}
        return any(OSA.distance(key, matcher.folded(word)) <= 1 + (len(word) > 5) for key in keys)

    expected = [n for n, record in records.items() if any(map(is_near, matcher.texts(record, "no")))]
    assert hits(store, f"no =/fuzzy {word}") == expected
    assert bool(expected) == (word[0] != "z")


def test_proximity(changed, monkeypatch):
    monkeypatch.setattr("dansru.store.search.proximity._WINDOW", 100)
    store, records = changed
    rng = random.Random(3)
    for _ in range(60):
        index, first, second = rng.choice(["no", "fo"]), rng.choice(WORDS), rng.choice([*WORDS, "m*"])
        how = (
            rng.choice(["word", "element"]),
            rng.choice(["<", "<=", "=", "<>", ">", ">="]),
            rng.randint(1, 3),
            rng.random() < 0.5,
        )
        query = "{}={} prox/unit={}/distance{}{}/{} {}={}".format(
            index, first, *how[:3], "ordered" if how[3] else "unordered", index, second
        )
        assert hits(store, query) == [
            n for n, r in records.items() if matcher.is_near(r, index, first, second, *how)
        ], query


@pytest.mark.parametrize("compound", COMPOUNDS)
def test_proximity_of_a_compound(changed, compound):
    store, records = changed
    expected = [
        n for n, r in records.items() if matcher.is_fields_apart(r, "no", compound, "æble", "=", 1, True)
    ]
    assert hits(store, f"no={compound} prox/unit=element/distance=1/ordered no=æble") == expected != []


@pytest.mark.parametrize("index", ["fl", "fo", "år"])
@pytest.mark.parametrize("by_count", [True, False])
@pytest.mark.parametrize("leaders", [0, 3, 25, 400])
def test_facets(changed, index, by_count, leaders, monkeypatch):
    """With leaders, more than five hits are counted as many are."""
    store, records = changed
    monkeypatch.setattr(store, "_cache", Cache(1 << 24))
    if leaders:
        monkeypatch.setattr("dansru.store.segments.column_maker.LEADERS", leaders)
        monkeypatch.setattr("dansru.store.search.facets._MANY", 5)
        monkeypatch.setattr("dansru.store.segments.column_maker._RECORDS_AT_ONCE", 30)
        monkeypatch.setattr("dansru.store.segments.column_maker._AT_ONCE", 70)
    found = [record for record in records.values() if matcher.finds(record, ("no", "=", "sea"))]
    listed = Counter(value for record in found for value in set(matcher.values(record, index)))
    with store.snapshot() as snapshot:
        searcher = snapshot.database("d").searcher
        first, later = (
            searcher.facet(searcher.search(parse("no=sea")), index, 14 - start, start, by_count).terms
            for start in (0, 2)
        )
    shown = {term.value.translate(matcher.ORDER): term.count for term in first}
    assert (len(shown), later) == (14, first[2:])
    assert list(shown.values()) == [
        sum(matcher.finds(r, (index, "==", t.value)) for r in found) for t in first
    ]
    assert list(shown) == sorted(shown.keys() & listed, key=lambda value: (-shown[value] * by_count, value))
    # Terms are chosen by the hits that have them; a search for one may also find its other spellings.
    last = list(shown)[-1]
    for value in listed.keys() - shown:
        assert (-listed[value] * by_count, value) > (-shown[last] * by_count, last)


@pytest.mark.parametrize("relation", matcher.COMPARISONS)
def test_a_word_and_a_range_of_years(changed, relation):
    store, records = changed
    for year in ("1900", "1990", "1997", "2005", "2100"):
        query = (("no", "=", "sea"), "and", ("år", relation, year))
        assert hits(store, matcher.cql(query)) == [n for n, r in records.items() if matcher.finds(r, query)]
