"""SRU in SOAP. The request's children are named as the URL's parameters are."""

from dataclasses import dataclass

from lxml import etree

from dansru.app.sru.request import Request, checked
from dansru.cql.diagnostics import Diagnostic
from dansru.marc.forms.xml_writer import escape

SOAP_11 = "http://schemas.xmlsoap.org/soap/envelope/"
SOAP_12 = "http://www.w3.org/2003/05/soap-envelope"
_ENVELOPES = (SOAP_11, SOAP_12, "http://www.w3.org/2001/06/soap-envelope")  # a draft that YAZ knows
_NODES = 500_000  # a tree takes some fifty times the memory of its shortest text


@dataclass
class Fault(Exception):
    """A broken envelope. Anything wrong inside a whole one is a diagnostic."""

    reason: str
    envelope: str
    code: str = "Client"

    @property
    def status(self) -> int:
        return 400 if self.envelope != SOAP_11 and self.code == "Client" else 500

    def xml(self) -> bytes:
        if self.envelope == SOAP_11:
            content = f"<faultcode>s:{self.code}</faultcode><faultstring>{escape(self.reason)}</faultstring>"
        else:
            content = (
                f"<s:Code><s:Value>s:{self.code.replace('Client', 'Sender')}</s:Value></s:Code>"
                f'<s:Reason><s:Text xml:lang="en">{escape(self.reason)}</s:Text></s:Reason>'
            )
        return enveloped(self.envelope, f"<s:Fault>{content}</s:Fault>".encode())


def content_type(envelope: str) -> bytes:
    return b"text/xml; charset=UTF-8" if envelope == SOAP_11 else b"application/soap+xml; charset=UTF-8"


def enveloped(envelope: str, xml: bytes) -> bytes:
    start = f'<?xml version="1.0" encoding="UTF-8"?>\n<s:Envelope xmlns:s="{envelope}"><s:Body>'
    return b"".join((start.encode(), xml, b"</s:Body></s:Envelope>\n"))


def wrapped(envelope: str, xml: bytes) -> tuple[bytes, bytes]:
    """The content type and body of an answer, which has an envelope if its request had one."""
    return content_type(envelope or SOAP_11), enveloped(envelope, xml) if envelope else xml


def opened(body: bytes, media_type: str, charset: str | None) -> tuple[str, etree._Element]:
    """The envelope's namespace, and what it holds."""
    envelope = SOAP_12 if "soap+xml" in media_type else SOAP_11
    if body.count(b"<") + body.count(b"=") > _NODES:
        raise Fault(f"The request has more than {_NODES:,} tags and attributes", envelope)
    try:
        parser = etree.XMLParser(
            resolve_entities=False, no_network=True, remove_comments=True, remove_pis=True, encoding=charset
        )
        root = etree.fromstring(body.lstrip(), parser)
    except (etree.XMLSyntaxError, LookupError, ValueError) as error:
        raise Fault(f"The request is not well-formed XML: {error}", envelope) from None
    if root.getroottree().docinfo.doctype:
        raise Fault("SOAP allows no document type declaration", envelope)
    namespace, name = names(root)
    if name.endswith("Request"):  # YAZ takes a request with no envelope too
        return "", root
    if name != "Envelope":
        raise Fault("There is no SOAP Envelope", envelope)
    if namespace not in _ENVELOPES:
        raise Fault(f"{namespace!r} is no version of SOAP", envelope, "VersionMismatch")
    for header in root.iterfind(f"{{{namespace}}}Header/*"):
        if header.get(f"{{{namespace}}}mustUnderstand") in ("1", "true"):
            raise Fault(f"The header {header.tag!s} is not understood", namespace, "MustUnderstand")
    payload = root.find(f"{{{namespace}}}Body/*")
    if payload is None:
        raise Fault("The SOAP Body is missing or empty", namespace)
    return namespace, payload


def names(element: etree._Element) -> tuple[str, str]:
    namespace, _, name = str(element.tag).rpartition("}")
    return namespace[1:], name


def request(database: str, base_url: str, payload: etree._Element, envelope: str) -> Request:
    namespace, operation = names(payload)
    parameters: dict[str, str] = {}
    fault = None
    for child in payload:
        name, text = names(child)[1], (child.text or "").strip()
        if name == "extraRequestData":  # as `x-` parameters, which may be ignored
            continue
        if len(child):
            fault = Diagnostic(6, name, "it holds an element; write < as &lt;")
        elif name.lower() == "stylesheet" and text:
            fault = Diagnostic(110)
        elif text and parameters.setdefault(name, text) != text:
            fault = Diagnostic(6, name, "it is given twice")
    parameters.setdefault("version", "2.0" if "oasis-open.org" in namespace else "1.2")
    parameters["operation"] = operation.removesuffix("Request")
    decoded = checked(database, base_url, parameters, fault)
    decoded.envelope = envelope
    return decoded
