"""The page of one record."""

import re
from dataclasses import dataclass
from typing import Any

from lxml import etree

from dansru.app.web.summary import Summary, kind_name, language_name, summary
from dansru.app.web.visit import Visit
from dansru.cql.diagnostics import Diagnostic
from dansru.cql.printer import literal, to_cql
from dansru.cql.tree import Query, SearchClause
from dansru.marc import linking
from dansru.marc.forms.packing import unpack
from dansru.marc.holdings import is_holdings_record
from dansru.schemas import registry
from dansru.schemas.description import Statement
from dansru.store import Database, StoredRecord

_CLICKABLE = re.compile(r"(?:https?|ftp)://[^\s\x00-\x1f]+", re.IGNORECASE)
_VOLUMES = 200
# An element, or an element and its type: the label in texts.toml, and the search that its link makes.
_ROWS: dict[str | tuple[str, str], tuple[str, str]] = {
    "dc:creator": ("creator", "dc.creator all"),
    "dc:contributor": ("contributor", "dc.creator all"),
    "dcterms:alternative": ("other_title", ""),
    "dc:source": ("original", ""),
    ("dc:title", "dkdcplus:series"): ("series", ""),
    "dcterms:isPartOf": ("host", ""),
    "dkdcplus:version": ("edition", ""),
    "dc:publisher": ("publisher", ""),
    "dc:date": ("year", ""),
    "dc:type": ("kind", ""),
    "dcterms:extent": ("extent", ""),
    "dc:format": ("extent", ""),
    ("dc:language", "dcterms:ISO639-2"): ("language", ""),
    "dcterms:abstract": ("summary", ""),
    "dcterms:hasPart": ("contents", ""),
    "dc:description": ("notes", ""),
    "dc:rights": ("notes", ""),
    "dc:subject": ("subject", "dc.subject all"),
    "dcterms:spatial": ("subject", "dc.subject all"),
    "dcterms:temporal": ("subject", "dc.subject all"),
    ("dc:subject", "dkdcplus:genre"): ("", ""),
    ("dc:subject", "dkdcplus:DK5"): ("class", "dan2.ldk ="),
    "dc:identifier": ("identifier", ""),
}


@dataclass(slots=True)
class Value:
    text: str
    link: str = ""


def _value(visit: Visit, database: Database, statement: Statement, label: str, search: str) -> Value:
    text = statement.text
    if label in ("kind", "language"):
        return Value((kind_name if label == "kind" else language_name)(visit, text))
    if label == "identifier":
        scheme = statement.type.removeprefix("dkdcplus:")
        return (
            Value(f"{scheme} {text}")
            if scheme in ("ISBN", "ISSN")
            else Value(text, text * bool(_CLICKABLE.fullmatch(text)))
        )
    index, _, relation = search.partition(" ")
    clause = SearchClause(index, relation, literal(text))
    return Value(
        text, visit.link(q=to_cql(Query(clause))) if search and database.searcher.finds(clause) else ""
    )


def _description(visit: Visit, database: Database, described: Summary) -> dict[str, list[Value]]:
    rows: dict[str, list[Value]] = {label: [] for label, _ in _ROWS.values()}
    for statement in sorted(described.statements, key=lambda one: one.element == "dc:format"):  # after extent
        label, search = _ROWS.get(statement[:2]) or _ROWS.get(statement.element, ("", ""))
        rows[label].append(_value(visit, database, statement, label, search))
    return {label: values for label, values in rows.items() if label and values}


def _naturally(volume: Summary) -> list[str]:
    return [
        part.zfill(9) if part.isdigit() else part for part in re.split("([0-9]+)", volume.title.casefold())
    ]


def _shown(
    visit: Visit, database: Database, stored: StoredRecord, schema: registry.Schema | None
) -> dict[str, Any]:
    record, described = unpack(stored.packed), summary(stored, database)
    above = linking.parent(record)
    volumes = database.records.parts(stored.identity)
    xml = schema.render(stored, database.records) if schema else None
    holdings, loaded = database.records.holdings(stored)
    return {
        "summary": described,
        "record": record,
        "description": _description(visit, database, described),
        "holdings": holdings,
        "loaded": loaded,
        "above": above,
        "heads": [summary(head, database) for head in database.records.having(above)] if above else [],
        "volumes": sorted(
            (summary(part, database) for part in database.records.fetch(volumes[:_VOLUMES])), key=_naturally
        ),
        "more_volumes": max(len(volumes) - _VOLUMES, 0),
        "schemas": [each for each in registry.SCHEMAS if each.only in (None, record.format)],
        "xml": xml and etree.tostring(etree.fromstring(xml), encoding="unicode", pretty_print=True),
    }


def _may_be_shown(database: Database, stored: StoredRecord) -> bool:
    """A holdings record goes with its title, which may be suppressed."""
    if not is_holdings_record(record := unpack(stored.packed)):
        return True
    return database.searcher.finds(SearchClause("rec.id", "==", literal(record.control("004").strip())))


def record_view(visit: Visit, database: Database) -> dict[str, Any]:
    identity, schema = visit.get("record"), registry.find(visit.get("schema"))
    if not (found := [one for one in database.records.having(identity) if _may_be_shown(database, one)]):
        raise Diagnostic(65, identity)
    asked = {"recordSchema": schema.name} if schema else {}
    return {
        "records": [_shown(visit, database, stored, schema) for stored in found],
        "schema": schema,
        "sru": visit.sru("searchRetrieve", query=f'rec.id == "{literal(identity)}"', **asked),
    }
