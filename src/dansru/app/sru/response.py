"""The XML response. Bytes are joined and no tree is built, since records are XML already."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple
from urllib.parse import quote

from dansru.app.sru.request import Request
from dansru.cql import xcql
from dansru.cql.diagnostics import Diagnostic
from dansru.cql.tree import Node, SearchClause
from dansru.marc.forms.xml_writer import escape
from dansru.store import Facet, FacetTerm, ScanTerm

_OASIS = "http://docs.oasis-open.org/ns/search-ws/"
SRW, UPDATE = "http://www.loc.gov/zing/srw/", "info:lc/xmlns/update-v1"
SURROGATE_SCHEMA = "info:srw/schema/1/diagnostics-v1.1"
_ECHOED = {
    "searchRetrieve": (
        "startRecord",
        "maximumRecords",
        "recordPacking",
        "recordSchema",
        "resultSetTTL",
        "sortKeys",
    ),
    "scan": ("responsePosition", "maximumTerms"),
    "explain": ("recordPacking",),
}
_ECHOED_2 = (
    "queryType", "query", "startRecord", "maximumRecords", "recordXMLEscaping", "recordPacking",
    "recordSchema", "resultSetTTL", "sortKeys", "scanClause", "responsePosition", "maximumTerms",
)  # fmt: skip
_ECHO_NAMES = {name: f"zs:echoed{name[0].upper()}{name[1:]}Request" for name in _ECHOED}
# Optional in 2.0, but CLARIN's client needs it. The schema of scan has no place for it.
_VERSION_2 = {name: "" if name == "scan" else "<zs:version>2.0</zs:version>" for name in _ECHOED}
# XCQL nests two elements for each boolean, and libxml2, in most clients, refuses a depth of 256.
_ECHOED_BOOLEANS = 100


class ResponseRecord(NamedTuple):
    schema: str
    xml: bytes
    identity: str = ""
    version: int = 0


class KeptSet(NamedTuple):
    id: str
    seconds: int


@dataclass(slots=True)
class Response:
    count: int = 0
    records: list[ResponseRecord] = field(default_factory=list)
    start: int = 1
    packing: str = "xml"
    terms: list[ScanTerm] = field(default_factory=list)
    parsed: Node | None = None  # set once the request is known to be well formed, and can be echoed
    diagnostic: Diagnostic | None = None
    facets: list[Facet] = field(default_factory=list)
    result_set: KeptSet | None = None
    taken_as_words: Sequence[str] = ()  # the terms that no record has as a phrase
    searched_for: Sequence[str] = ()  # in the place of plain words that found nothing

    @property
    def following(self) -> int | None:
        position = self.start + len(self.records)
        return position if self.records and position <= self.count else None


def _element(name: str, text: object) -> str:
    return f"<zs:{name}>{escape(str(text))}</zs:{name}>"


def diagnostic_xml(diagnostic: Diagnostic, version: str = "1.2") -> str:
    """A surrogate is in 1.x's namespace in every version, as its schema says and YAZ needs."""
    namespace = _OASIS + "diagnostic" if version == "2.0" else "http://www.loc.gov/zing/srw/diagnostic/"
    details = escape(diagnostic.details).strip()  # sruthi crashes on an empty element
    return (
        f'<diagnostic xmlns="{namespace}"><uri>{diagnostic.uri}</uri>'
        f"{details and f'<details>{details}</details>'}"
        f"<message>{escape(diagnostic.message)}</message></diagnostic>"
    )


def versions_xml(version: int, namespace: str = UPDATE) -> str:
    return (
        f'<recordVersions xmlns="{namespace}"><recordVersion><versionType>versionNumber</versionType>'
        f"<versionValue>{version}</versionValue></recordVersion></recordVersions>"
    )


def _records(request: Request, response: Response) -> list[bytes]:
    parts: list[bytes] = []
    name = "recordXMLEscaping" if request.version == "2.0" else "recordPacking"
    packing = f"<zs:{name}>{response.packing}</zs:{name}>"
    identified, versioned = request.version != "1.1", "x-recordVersions" in request.parameters
    for position, (schema, xml, identity, version) in enumerate(response.records, response.start):
        if response.packing == "string":
            xml = xml.replace(b"&", b"&amp;").replace(b"<", b"&lt;").replace(b">", b"&gt;")
        before = f"<zs:record><zs:recordSchema>{schema}</zs:recordSchema>{packing}<zs:recordData>"
        identifier = (
            f"<zs:recordIdentifier>{escape(identity)}</zs:recordIdentifier>"
            if identity and identified
            else ""
        )
        extra = (
            f"<zs:extraRecordData>{versions_xml(version)}</zs:extraRecordData>"
            if version and versioned
            else ""
        )
        after = f"</zs:recordData>{identifier}<zs:recordPosition>{position}</zs:recordPosition>{extra}"
        parts += (before.encode(), xml, after.encode(), b"</zs:record>")
    return parts


def _term(term: ScanTerm) -> str:
    return (
        f"<zs:term><zs:value>{escape(term.value)}</zs:value><zs:numberOfRecords>{term.count}</zs:numberOfRecords>"
        f"<zs:displayTerm>{escape(term.display)}</zs:displayTerm>"
        f"<zs:whereInList>{term.where_in_list}</zs:whereInList></zs:term>"
    )


def _echo(request: Request, response: Response) -> str:
    given, parsed = request.parameters, response.parsed
    if request.version == "2.0":
        explained = request.operation == "explain" and not response.diagnostic
        return _echo_2(request) if parsed or explained else ""
    if request.operation == "explain":
        asked = None if response.diagnostic else ""  # also of a bare URL, as srupy needs
    elif request.operation == "scan" and isinstance(parsed, SearchClause):
        tree = xcql.clause_content(parsed, xcql.DECLARATION)
        asked = f"{_element('scanClause', given['scanClause'])}<zs:xScanClause>{tree}</zs:xScanClause>"
    elif parsed:
        tree = xcql.operand(parsed, xcql.DECLARATION)
        asked = _element("query", given["query"])
        if tree.count("<triple") <= _ECHOED_BOOLEANS:
            asked += f"<zs:xQuery>{tree}</zs:xQuery>"
        elif request.version == "1.1":
            asked = None  # there the tree is not optional, but the echo is
    else:
        asked = None
    if asked is None:
        return ""
    others = "".join([_element(name, given[name]) for name in _ECHOED[request.operation] if name in given])
    if "stylesheet" in given:
        others += _element("stylesheet", _address(given["stylesheet"]))
    name = _ECHO_NAMES[request.operation]
    return f"<{name}><zs:version>{request.version}</zs:version>{asked}{others}</{name}>"


def _echo_2(request: Request) -> str:
    name = _ECHO_NAMES[request.operation]
    echoed = (_element(each, request.parameters[each]) for each in _ECHOED_2 if each in request.parameters)
    return f"<{name}>{_VERSION_2[request.operation]}{''.join(echoed)}</{name}>"


def _facets(facets: list[Facet]) -> str:
    def term_xml(term: FacetTerm) -> str:
        return (
            f"<term><actualTerm>{escape(term.display)}</actualTerm>"
            f"<query>{escape(term.query)}</query><count>{term.count}</count></term>"
        )

    each = "".join(
        f"<facet><index>{escape(facet.index)}</index><relation>{facet.relation}</relation>"
        f"<terms>{''.join(map(term_xml, facet.terms))}</terms></facet>"
        for facet in facets
        if facet.terms
    )
    return each and (
        f'<f:facetedResults xmlns:f="{_OASIS}sruResponse"'
        f' xmlns="{_OASIS}facetedResults">{each}</f:facetedResults>'
    )


def _interpretation(response: Response) -> str:
    """Not a diagnostic, which would make clients fail."""
    said = [
        *(f"<allWords>{escape(term)}</allWords>" for term in response.taken_as_words),
        *(f"<searchedFor>{escape(text)}</searchedFor>" for text in response.searched_for),
    ]
    content = f'<interpretation xmlns="urn:dansru:interpretation">{"".join(said)}</interpretation>'
    return f"<zs:extraResponseData>{content}</zs:extraResponseData>"


def _address(url: str) -> str:
    return quote(url, safe="/:?&=%~+,;@", errors="replace")


def to_xml(request: Request, response: Response) -> bytes:
    root = f"zs:{request.operation}Response"
    head = "" if request.envelope else '<?xml version="1.0" encoding="UTF-8"?>\n'
    if stylesheet := request.parameters.get("stylesheet"):
        head += f'<?xml-stylesheet type="text/xsl" href="{escape(_address(stylesheet))}"?>\n'
    second = request.version == "2.0"
    if second:
        head += f'<{root} xmlns:zs="{_OASIS}{"scan" if request.operation == "scan" else "sruResponse"}">'
        head += _VERSION_2[request.operation]
    else:
        head += f'<{root} xmlns:zs="{SRW}"><zs:version>{request.version}</zs:version>'
    tail = ""
    if request.operation == "searchRetrieve":
        head += f"<zs:numberOfRecords>{response.count}</zs:numberOfRecords>"
        if response.result_set:
            head += _element("resultSetId", response.result_set.id)
            head += "" if second else _element("resultSetIdleTime", response.result_set.seconds)
        if response.records:
            head, tail = head + "<zs:records>", "</zs:records>"
            if response.following:
                tail += _element("nextRecordPosition", response.following)
    elif response.terms:
        head += f"<zs:terms>{''.join(map(_term, response.terms))}</zs:terms>"
    tail += _echo(request, response)
    if response.diagnostic:
        tail += f"<zs:diagnostics>{diagnostic_xml(response.diagnostic, request.version)}</zs:diagnostics>"
    if response.taken_as_words or response.searched_for:
        tail += _interpretation(response)
    if second and response.result_set:
        tail += _element("resultSetTTL", response.result_set.seconds)
    if response.facets and (facets := _facets(response.facets)):
        # 1.x's schema has no place for facets, but YAZ reads them only where 2.0 has them.
        tail += facets
    return b"".join([head.encode(), *_records(request, response), f"{tail}</{root}>\n".encode()])
