import pytest

from dansru.cql.diagnostics import Diagnostic
from dansru.cql.tree import Query, SearchClause
from dansru.indexes.query.planning import plan_search
from dansru.indexes.table.index_table import IndexTable
from dansru.indexes.table.options import Indexes
from tests.store.building import danish, hits, load

TITLES = [
    "résumé",
    "resume",
    "hestene",
    "studies",
    "Häuser",
    "chevaux",
    "library science",
    "why?",
    "whys",
    "library",
]


@pytest.mark.parametrize(
    ("query", "found"),
    [
        ("ti = resume", "résumé,resume"),
        ("ti =/respectAccents resume", "resume"),
        ("ti =/respectAccents RÉSUMÉ", "résumé"),
        ("ti ==/respectAccents rés*", "résumé"),
        ("ti =/stem hest", "hestene"),
        ("ti =/stem studying", "studies"),
        ("ti =/stem/locale=da studying", ""),
        ("ti =/stem haus", "Häuser"),
        ("ti =/stem cheval", "chevaux"),
        ('ti =/fuzzy "lirbary sciense"', "library science"),
        ("ti =/unmasked why?", "why?"),
        ("ti =/string library", "library"),
        ("ti ==/word science", "library science"),
        ("ti =/relevant library", "library,library science"),
        ("ti = library sortBy relevance/ascending", "library science,library"),
        ("år encloses 1999", "résumé,resume"),
        ("år </number 1999", "résumé"),
    ],
)
def test_modifier(store, query, found):
    load(
        store,
        [danish(n, f"008 00 *a {1998 + n} *z 2020", f"245 00 *a {title}") for n, title in enumerate(TITLES)],
    )
    assert ",".join(TITLES[int(number)] for number in hits(store, query)) == found


@pytest.mark.parametrize("authority", [False, True])
def test_the_short_cut_for_one_word_plans_as_the_long_way_does(authority):
    """`scr` means the same as `=`, and takes no short cut."""

    def outcome(name, relation, word):
        try:
            return plan_search(Query(SearchClause(name, relation, word)), Indexes(table, authority), None)
        except Diagnostic as error:
            return error.number

    table = IndexTable()
    for name in {name for index in table.all for name in (index.name, *index.codes, *index.aliases)}:
        for word in ("Aaa", "1999", "9788702123456", "87021234x"):
            assert outcome(name, "=", word) == outcome(name, "scr", word), (name, word)
