"""The explain record: ZeeRex, made from the index table and the settings."""

from functools import cache
from urllib.parse import urlsplit

from dansru.app.service.query_types import QUERY_TYPES
from dansru.app.settings import Settings
from dansru.app.sru.parameters import MEDIA_TYPES
from dansru.app.sru.request import HIGHEST_VERSION, Request
from dansru.app.sru.response import ResponseRecord
from dansru.indexes.query.clauses import RELATIONS
from dansru.indexes.query.modifiers import FORMATS, RELATION_MODIFIERS, TEXT_MODIFIERS
from dansru.indexes.query.sort_keys import SORT_MODIFIERS
from dansru.indexes.table.context_sets import CONTEXT_SETS, PROFILE
from dansru.indexes.table.definition import Index, Kind
from dansru.marc.forms.xml_writer import escape
from dansru.schemas.registry import SCHEMAS, Schema
from dansru.store import Database

ZEEREX = "http://explain.z3950.org/dtd/2.0/"


@cache
def _index_config(kind: Kind | None) -> str:
    """All of an index's relations, as sru-queryer takes those listed here for the only ones.

    With no kind, what every index takes.
    """
    relations = [name for name in RELATIONS if name != "encloses" or kind in FORMATS["number"]]
    formats = [name.replace("isodate", "isoDate") for name, kinds in FORMATS.items() if kind in kinds]
    supported = [
        *(("relation", name) for name in relations),
        *(("relationModifier", name) for name in (TEXT_MODIFIERS if kind is Kind.TEXT else formats)),
    ]
    config = "".join(f'<supports type="{type}">{escape(value)}</supports>' for type, value in supported)
    return f"<configInfo>{config}</configInfo>"


def _index(
    title: str, names: list[str], kind: Kind | None = None, attributes: str = ' scan="true" sort="true"'
) -> str:
    maps = (name.split(".", 1) for name in names)
    named = "".join(
        f'<map><name set="{prefix}">{name}</name></map>' for prefix, name in maps if prefix in CONTEXT_SETS
    )
    return f'<index search="true"{attributes}><title>{title}</title>{named}{_index_config(kind)}</index>'


def _indexes(index: Index) -> str:
    names = [index.name, *(alias for alias in index.aliases if "." in alias)]
    words = _index(index.title, [*names, f"dan2.{index.word_code}"] if index.word_code else names, index.kind)
    return words + (
        _index(f"{index.title} (phrase)", [f"dan2.{index.phrase_code}"]) if index.phrase_code else ""
    )


def server_info(request: Request) -> str:
    try:
        url = urlsplit(request.base_url)
        host, port = url.hostname or "localhost", url.port or (443 if url.scheme == "https" else 80)
    except ValueError:  # a Host header that is no address
        host, port = "localhost", 80
    path = "/".join([*request.base_url.split("/")[3:], request.database])
    return (
        f'<serverInfo protocol="SRU" version="{HIGHEST_VERSION}"'
        f' transport="{request.base_url.partition(":")[0]}">'
        f"<host>{escape(host)}</host><port>{port}</port>"
        f"<database>{escape(path)}</database></serverInfo>"
    )


def zeerex(content: str) -> ResponseRecord:
    return ResponseRecord(ZEEREX, f'<explain xmlns="{ZEEREX}">{content}</explain>'.encode())


def database_info(database: Database, default: Schema, settings: Settings) -> str:
    title = settings.titles.get(database.name.casefold(), database.name)
    sets = "".join(f'<set name="{prefix}" identifier="{uris[0]}"/>' for prefix, uris in CONTEXT_SETS.items())
    schemas = "".join(
        f'<schema name="{schema.name}" identifier="{schema.identifier}" retrieve="true">'
        f"<title>{schema.title}</title></schema>"
        for schema in SCHEMAS
        if schema is default or schema.only is None or schema.only in database.formats
    )
    configuration = [
        ("default", "numberOfRecords", min(settings.default_records, settings.maximum_records)),
        ("default", "numberOfTerms", min(settings.default_terms, settings.maximum_terms)),
        # Clients look the default index up in the default set. Any set's index is found with no prefix.
        ("default", "contextSet", "cql"),
        ("default", "index", "serverChoice"),
        ("default", "relation", "="),
        ("default", "retrieveSchema", default.name),
        ("default", "recordPacking", "xml"),
        ("setting", "maximumRecords", settings.maximum_records),
        ("setting", "maximumTerms", settings.maximum_terms),
        ("supports", "profile", PROFILE),
        *(("supports", "relation", relation) for relation in RELATIONS if relation != "encloses"),
        *(("supports", "relationModifier", name) for name in RELATION_MODIFIERS),
        *(("supports", "sortModifier", name) for name in SORT_MODIFIERS),
        *(("supports", "booleanModifier", name) for name in ("distance", "unit", "ordered", "unordered")),
        *(("supports", feature, "true") for feature in ("facets", "proximity", "resultSets", "scan", "sort")),
        *(("supports", "queryType", name) for name in QUERY_TYPES),
        *(("supports", "httpAccept", name) for name in MEDIA_TYPES),
        ("supports", "sortKey", "relevance"),
        ("setting", "resultSetTTL", settings.result_set_seconds),
        *(("supports", "maskingCharacter", mask) for mask in "*?"),
        ("supports", "anchoring", "^"),
    ]
    config = "".join(
        f'<{kind} type="{type}">{escape(str(value))}</{kind}>' for kind, type, value in configuration
    )
    return (
        f"<databaseInfo><title>{escape(title)}</title>"
        f"<extent>{database.count} records</extent></databaseInfo>"
        f"<metaInfo><dateModified>{database.modified}</dateModified></metaInfo>"
        f"<indexInfo>{sets}{''.join(map(_indexes, database.indexes))}"
        f"{_index('all Records', ['cql.allRecords'], None, '')}</indexInfo>"
        f"<schemaInfo>{schemas}</schemaInfo><configInfo>{config}</configInfo>"
    )
