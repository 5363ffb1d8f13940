"""How is an answer written? Bytes are joined and no tree is built, since records are XML already."""

from dataclasses import dataclass, field
from urllib.parse import quote

from dansru.app.sru.request import Request
from dansru.cql import xcql
from dansru.cql.diagnostics import Diagnostic
from dansru.cql.tree import Node, SearchClause
from dansru.marc.xml_writer import escape
from dansru.store.listing import ScanTerm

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
# XCQL nests two elements for each boolean, and libxml2, in most clients, refuses a depth of 256.
_ECHOED_BOOLEANS = 100


@dataclass(slots=True)
class Response:
    count: int = 0
    records: list[tuple[str, bytes, str]] = field(default_factory=list)  # schema, XML, identity
    start: int = 1
    packing: str = "xml"
    terms: list[ScanTerm] = field(default_factory=list)
    parsed: Node | None = None  # set once the request is known to be well formed, and can be echoed
    diagnostic: Diagnostic | None = None


def _element(name: str, text: object) -> str:
    return f"<zs:{name}>{escape(str(text))}</zs:{name}>"


def diagnostic_xml(diagnostic: Diagnostic) -> str:
    details = escape(diagnostic.details).strip()  # sruthi crashes on an empty element
    return (
        f'<diagnostic xmlns="http://www.loc.gov/zing/srw/diagnostic/"><uri>{diagnostic.uri}</uri>'
        f"{details and f'<details>{details}</details>'}"
        f"<message>{escape(diagnostic.message)}</message></diagnostic>"
    )


def _records(request: Request, response: Response) -> list[bytes]:
    parts: list[bytes] = []
    for position, (schema, xml, identity) in enumerate(response.records, response.start):
        if response.packing == "string":
            xml = xml.replace(b"&", b"&amp;").replace(b"<", b"&lt;").replace(b">", b"&gt;")
        before = (
            f"<zs:record><zs:recordSchema>{schema}</zs:recordSchema>"
            f"<zs:recordPacking>{response.packing}</zs:recordPacking><zs:recordData>"
        )
        identifier = _element("recordIdentifier", identity) if identity and request.version != "1.1" else ""
        after = f"</zs:recordData>{identifier}<zs:recordPosition>{position}</zs:recordPosition></zs:record>"
        parts += (before.encode(), xml, after.encode())
    return parts


def _term(term: ScanTerm) -> str:
    return (
        f"<zs:term>{_element('value', term.value)}<zs:numberOfRecords>{term.count}</zs:numberOfRecords>"
        f"{_element('displayTerm', term.display)}"
        f"<zs:whereInList>{term.where_in_list}</zs:whereInList></zs:term>"
    )


def _echo(request: Request, response: Response) -> str:
    given, parsed = request.parameters, response.parsed
    if request.operation == "explain":
        asked = "" if given and not response.diagnostic else None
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
    name = f"zs:echoed{request.operation[0].upper()}{request.operation[1:]}Request"
    return f"<{name}><zs:version>{request.version}</zs:version>{asked}{others}</{name}>"


def _address(url: str) -> str:
    return quote(url, safe="/:?&=%~+,;@", errors="replace")


def to_xml(request: Request, response: Response) -> bytes:
    root = f"zs:{request.operation}Response"
    head = '<?xml version="1.0" encoding="UTF-8"?>\n'
    if stylesheet := request.parameters.get("stylesheet"):
        head += f'<?xml-stylesheet type="text/xsl" href="{escape(_address(stylesheet))}"?>\n'
    head += f'<{root} xmlns:zs="http://www.loc.gov/zing/srw/"><zs:version>{request.version}</zs:version>'
    tail = ""
    if request.operation == "searchRetrieve":
        head += f"<zs:numberOfRecords>{response.count}</zs:numberOfRecords>"
        if response.records:
            head, tail = head + "<zs:records>", "</zs:records>"
            if (following := response.start + len(response.records)) <= response.count:
                tail += _element("nextRecordPosition", following)
    elif response.terms:
        head += f"<zs:terms>{''.join(map(_term, response.terms))}</zs:terms>"
    tail += _echo(request, response)
    if response.diagnostic:
        tail += f"<zs:diagnostics>{diagnostic_xml(response.diagnostic)}</zs:diagnostics>"
    return b"".join([head.encode(), *_records(request, response), f"{tail}</{root}>\n".encode()])
