import json
import random
from concurrent.futures import ThreadPoolExecutor

import pytest
from lxml import etree

from dansru.cql.diagnostics import Diagnostic
from dansru.cql.parser import parse
from dansru.cql.printer import to_cql
from dansru.cql.tree import Modifier, Prefix, Query, SearchClause, SortKey, Triple
from dansru.cql.xcql import to_xcql
from tests.shared import SHARED, needs_shared

VECTORS = [
    pytest.param(file.stem, vector, id=f"{file.stem}:{vector['query']}")
    for file in sorted(SHARED.glob("cql/*.json"))
    for vector in json.loads(file.read_text("utf-8"))
]


def shape(element, source, scope=(), prefixes=()):
    """An XCQL tree with the differences between the two source parsers settled:

    - Prefixes: cql-java writes them inside their node, and we before it, as SRU's schema does. YAZ
      writes only the identifier, on each clause, in place of the index's prefix.
    - Modifiers: cql-java lower-cases their names, and YAZ reverses their order. We do neither.
    - Several unquoted words: cql-java joins them as one term, as we do. YAZ writes a term for each.
    """
    if element.tag.rpartition("}")[2] not in ("triple", "searchClause"):
        return shape(
            element.xpath("*[local-name()='triple' or local-name()='searchClause']")[0],
            source,
            scope,
            assigned(element),
        )
    prefixes = (*prefixes, *assigned(element))
    scope = (*scope, *prefixes)
    stated = prefixes if source != "ours-as-yaz" and source != "yaz" else ()
    if (boolean := element.find("{*}boolean")) is not None:
        operands = [shape(element.find(f"{{*}}{side}Operand"), source, scope) for side in ("left", "right")]
        return stated, boolean.findtext("{*}value"), modifiers(boolean, source), operands
    index, relation = element.findtext("{*}index"), element.find("{*}relation")
    if source == "yaz" and prefixes:
        index = (prefixes[0][1], index)
    elif source == "ours-as-yaz":
        prefix, _, name = index.rpartition(".")
        index = (dict(scope)[prefix], name) if prefix in dict(scope) else index
    term = " ".join(term.text or "" for term in element.findall("{*}term"))
    return stated, index, relation.findtext("{*}value"), modifiers(relation, source), term


def assigned(element):
    return [
        (p.findtext("{*}name") or "", p.findtext("{*}identifier"))
        for p in element.findall("{*}prefixes/{*}prefix")
    ]


def modifiers(element, source):
    found = [
        [m[0].text.lower(), *(part.text for part in m[1:])]
        for m in element.findall("{*}modifiers/{*}modifier")
    ]
    return found[::-1] if source == "yaz" else found


def sort_keys(tree, source):
    return [(key.findtext("{*}index"), modifiers(key, source)) for key in tree.iter("{*}key")]


@needs_shared
@pytest.mark.parametrize(("source", "vector"), VECTORS)
def test_vector(source, vector):
    if vector["query"] == "a b.c":
        # YAZ takes a dotted word for a relation. We have one rule for unquoted words, dotted or not.
        assert parse("a b.c").root.term == "a b.c"
    elif "error" in vector:
        with pytest.raises(Diagnostic):
            parse(vector["query"])
    else:
        ours, theirs = (
            etree.fromstring(to_xcql(parse(vector["query"]))),
            etree.fromstring(f"<x>{vector['xcql']}</x>"),
        )
        assert shape(ours, "ours-as-yaz" if source == "yaz" else "ours") == shape(theirs, source)
        assert sort_keys(ours, "ours") == sort_keys(theirs, source)


@pytest.mark.parametrize(
    ("query", "number", "position"),
    [
        ("a and", 10, 5),
        ("a = = b", 10, 4),
        ("", 10, 0),
        ("a or (b", 13, 5),
        ("a)", 13, 1),
        ('a = "b', 14, 4),
        ("ww=http://a", 10, 8),
    ],
)
def test_an_error_has_a_number_and_a_position(query, number, position):
    with pytest.raises(Diagnostic) as raised:
        parse(query)
    assert (raised.value.number, raised.value.position) == (number, position)


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("and and and", 'cql.serverChoice = "and" and cql.serverChoice = "and"'),
        ("title = north st.ives bay", 'title = "north st.ives bay"'),
        ("north st.ives bay", 'cql.serverChoice = "north st.ives bay"'),
        ("title any or", 'title any "or"'),
        ("after all or nothing", 'cql.serverChoice = "after all" or cql.serverChoice = "nothing"'),
    ],
)
def test_a_word_s_place_gives_its_role(query, expected):
    assert to_cql(parse(query)) == expected


def random_query(rng):
    def word():
        return rng.choice(["a", "dc.title", "and", "sortby", "x y", "any", r"q\"", "=", "å"])

    def some(make):
        return tuple(make() for _ in range(rng.choice([0, 0, 1, 2])))

    def modifier():
        return rng.choice([Modifier(word()), Modifier(word(), "<=", word())])

    def node(depth):
        prefixes = some(lambda: Prefix(rng.choice([None, word()]), word()))
        if depth and rng.random() < 0.6:
            return Triple(
                rng.choice(["and", "or", "not", "prox"]),
                node(depth - 1),
                node(depth - 1),
                some(modifier),
                prefixes,
            )
        return SearchClause(
            word(), rng.choice(["=", ">", "<>", "any", "near"]), word(), some(modifier), prefixes
        )

    return Query(node(3), some(lambda: SortKey(word(), some(modifier))))


def test_random_trees_survive_printing_and_parsing_in_many_threads():
    rng = random.Random(1)
    queries = [random_query(rng) for _ in range(1000)]
    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(parse, map(to_cql, queries))) == queries


def test_two_thousand_booleans():
    text = " or ".join(f'ib = "{n}"' for n in range(2001))
    assert to_cql(parse(text)) == text
    assert to_xcql(parse(text)).count("<searchClause>") == 2001
