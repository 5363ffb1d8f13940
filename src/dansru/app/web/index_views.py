"""The pages about indexes: query builder, term browser and list, all from the index table."""

import re
from typing import Any

from dansru.app.web import typed
from dansru.app.web.visit import Visit, language_called
from dansru.cql.diagnostics import Diagnostic
from dansru.cql.printer import literal, to_cql
from dansru.cql.tree import Query, SearchClause
from dansru.indexes.query.clauses import RELATIONS
from dansru.store import Database

_TERMS = 25
_SYNONYMS = ("scr", "exact")


def _row(index: str, relation: str, term: str) -> SearchClause:
    if (
        relation in ("within", "all", "=")
        and index == "dc.date"
        and (years := re.fullmatch(r"(\d{4})\D+(\d{4})", term))
    ):
        return SearchClause(index, "within", " ".join(years.groups()))
    if index == "dc.language":
        term = language_called(term) or term
    return SearchClause(index, relation, re.sub(r'["\\]|\?(?!\w)', r"\\\g<0>", term))


def built_query(visit: Visit) -> str:
    """The CQL for the builder's rows. Masks are left to work, but for a question mark that ends a word."""
    rows = zip(["", *visit.all("boolean")], *map(visit.all, ("index", "relation", "term")), strict=False)
    words: list[str] = []
    for boolean, index, relation, term in rows:
        if term.strip():
            if words or boolean == "not":
                words += [boolean] if words else ["cql.allRecords = 1", boolean]
            words.append(to_cql(Query(_row(index, relation, term.strip()))))
    return " ".join(words)


def builder(visit: Visit, database: Database) -> dict[str, Any]:
    relations = [relation for relation in RELATIONS if relation not in _SYNONYMS]
    return {
        "indexes": database.indexes,
        "relations": relations,
        "rows": ["dc.title", "dc.creator", "dc.subject"],
    }


def browser(visit: Visit, database: Database) -> dict[str, Any]:
    index, relation = visit.get("browse"), "=" if visit.get("words") else "=="
    clause = SearchClause(index, relation, literal(visit.get("from")[:500]))
    position = {"back": _TERMS + 1, "on": 0}.get(visit.get("step"), 1)
    text = to_cql(Query(clause))
    shown: dict[str, Any] = {
        "indexes": database.indexes,
        "sru": visit.sru("scan", scanClause=text, responsePosition=position, maximumTerms=_TERMS),
    }
    try:
        terms = database.searcher.scan(clause, position, _TERMS)
    except Diagnostic as error:
        return shown | {"mistake": typed.mistake(visit, text, error, database)}
    searches = [to_cql(Query(SearchClause(index, relation, literal(term.value)))) for term in terms]
    return shown | {"terms": list(zip(terms, searches, strict=True))}


def index_list(visit: Visit, database: Database) -> dict[str, Any]:
    return {"indexes": database.indexes}
