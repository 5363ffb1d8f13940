import random
from contextlib import suppress
from types import SimpleNamespace

import pytest

from dansru.app.service.query_types import parse_query
from dansru.cql.diagnostics import Diagnostic
from dansru.cql.parser import Limits, parse
from dansru.indexes.arrays import NOTHING
from dansru.indexes.query.planning import plan_search
from dansru.indexes.table.index_table import IndexTable
from dansru.indexes.table.options import Indexes

TABLE = IndexTable()
SAME = [
    ("owls", "owls"),
    ('@attr 1=4 @attr 4=2 "two words"', 'dc.title = "two words"'),
    ('@attr 1=4 "two words"', 'dc.title scr "two words"'),
    ("@attr 1=4 @and a @attr 1=1003 {b c}", 'dc.title = a and dc.creator scr "b c"'),
    ("@not @or a b c", "a or b not c"),
    ("@not a @or b c", "a not (b or c)"),
    ("@or @attr Dan-1 1=10 99.4 @attr 1=7 1", "dan2.classificationDK5 = 99.4 or dan2.identifierISBN = 1"),
    ("@attrset dan1 @attr 1=1 a", "dan2.classificationCodeDK5 = a"),
    ("@attr 1.2.840.10003.3.15 1=2 @attr 5=1 a", "dan2.subjectControlled = a*"),
    ("@attr 1=ti a*?", r"ti = a\*\?"),
    ("@attr 1=31 @attr 2=4 @attr 4=4 1990", "dc.date >=/number 1990"),
    ("@attr 1=7 @attr 4=109 978", "dan2.identifierISBN = 978"),
    ("@attr 1=Subject-heading a", "dc.subject = a"),
    ("@attr 2=6 a", "cql.serverChoice <> a"),
    ("@attr 2=101 a", "cql.serverChoice =/stem a"),
    ('@attr 2=102 @attr 4=105 "a b"', 'cql.serverChoice any/relevant "a b"'),
    ('@attr 2=103 ""', "*"),
    ('@attr 3=1 @attr 4=1 "a b"', 'cql.serverChoice adj "^a b"'),
    ('@attr 3=1 @attr 4=1 @attr 5=100 @attr 6=3 "a b"', 'cql.serverChoice == "a b"'),
    ('@attr 4=6 @attr 5=1 "a b"', 'cql.serverChoice all "a* b*"'),
    ("@attr 5=2 a", "*a"),
    ("@attr 5=3 a", "*a*"),
    ("@attr 5=101 a#b?", r"a*b\?"),
    ("@attr 5=104 a#b?", "a?b*"),
    ("@attr 5=103 a", "cql.serverChoice =/fuzzy a"),
    ("@prox 0 3 1 2 k 2 a b", "a prox/distance<=3/unit=word/ordered b"),
    ("@prox void 0 0 3 known 8 a b", "a prox/distance=0/unit=element/unordered b"),
    ("@set one", "cql.resultSetId = one"),
    (r'@term string "s\xc3\xb8\162en \"x\""', r'cql.serverChoice scr "søren \"x\""'),
    (r"s\xf8ren", "søren"),
    ('"@and"', "@and"),
]


def translated(text):
    return parse_query(text, "pqf", TABLE, Limits())


def planned(text):
    """For a database with no records."""
    source = SimpleNamespace(
        result_set=lambda id: NOTHING, records=lambda plan: (), has_any=lambda plan: False
    )
    return plan_search(translated(text), Indexes(TABLE), source)


@pytest.mark.parametrize(("pqf", "cql"), SAME)
def test_pqf_means_the_same_as_cql(pqf, cql):
    assert translated(pqf) == parse(cql)


@pytest.mark.parametrize(
    ("pqf", "number"),
    [
        ("", 10), ("a b", 10), ("@and a", 10), ('"a', 10), ("@attr a", 10), ("@nosuch a", 10), ("a\\", 10),
        ("@attr 1=99999 a", 16), ("@attr 2=100 a", 19), ("@attr 3=2 a", 32), ("@attr 4=9 a", 20),
        ("@attr 5=102 a", 28), ("@attr 5=104 a?2", 28), ("@attr 6=9 a", 48), ("@attr 7=1 a", 48),
        ("@attr gils 1=4 a", 15), ("@attr 4=6 @attr 6=3 a", 22), ("@term oid 1.2", 36),
        ("@prox 1 1 1 2 k 2 a b", 37), ("@prox 0 1 1 9 k 2 a b", 40), ("@prox 0 1 1 2 k 3 a b", 42),
        pytest.param("@or a " * 2001 + "a", 38, id="booleans"),
        pytest.param("@not a " * 102 + "a", 10, id="nesting"),
    ],
)  # fmt: skip
def test_what_is_wrong_or_unsupported_gets_its_diagnostic(pqf, number):
    with pytest.raises(Diagnostic) as raised:
        translated(pqf)
    assert raised.value.number == number


@pytest.mark.parametrize("text", ["@or a " * 2000 + "a", "@or " * 2000 + "a " * 2001], ids=["right", "left"])
def test_2000_booleans_may_lean_either_way(text):
    assert len(planned(text).plan.steps) == 2000


def test_random_queries_give_a_plan_or_a_diagnostic():
    rng, plans = random.Random(1), 0
    pieces = [word for pqf, _ in SAME for word in pqf.split()] + ["\\", "{", "\ud800", "1=" + "9" * 5000]
    for _ in range(20_000):
        words = rng.choice(SAME)[0].split()
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(words) + 1)
            words[at : at + rng.randrange(2)] = rng.choices(pieces, k=rng.randrange(3))
        with suppress(Diagnostic):
            planned(" ".join(words))
            plans += 1
    assert plans > 1000
