"""A record's summary, and the names of codes, for a reader."""

from dataclasses import dataclass

from dansru.app.web.carrier import carrier
from dansru.app.web.visit import Visit
from dansru.marc.forms.packing import unpack
from dansru.schemas.description import Statement, describe_packed
from dansru.store import Database, StoredRecord


@dataclass(slots=True)
class Summary:
    identity: str
    title: str
    creator: str
    year: str
    kind: str
    carrier: str
    edition: str
    statements: list[Statement]


def summary(stored: StoredRecord, database: Database) -> Summary:
    statements = describe_packed(stored.packed, database.records.expanded)

    def first(*elements: str, type: str | None = None) -> str:
        texts = (
            s.text
            for element in elements
            for s in statements
            if s.element == element and type in (None, s.type)
        )
        return next(texts, "")

    title = first("dc:title", type="dkdcplus:full") or first("dc:title")
    return Summary(
        stored.identity,
        title,
        first("dc:creator", "dc:contributor"),
        first("dc:date"),
        first("dc:type"),
        carrier(unpack(stored.packed)),
        first("dkdcplus:version"),
        statements,
    )


def kind_name(visit: Visit, danish: str) -> str:
    """Those that `texts.toml` lacks stay in Danish."""
    kind, bracket, detail = danish.partition(" (")
    name: str = visit.texts["kinds"].get(kind.lower(), kind)
    detail = visit.texts["kinds"].get(detail.removesuffix(")"), detail.removesuffix(")"))
    return name[:1].upper() + name[1:] + f" ({detail})" * bool(bracket)


def language_name(visit: Visit, code: str) -> str:
    return str(visit.texts["languages"].get(code, code))
