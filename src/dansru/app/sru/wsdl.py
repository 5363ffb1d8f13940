"""A WSDL for SRW 1.1 and 1.2 that refers to nothing else."""

from dansru.app.sru.response import SRW
from dansru.marc.forms.xml_writer import escape

_END = "diagnostics:Open? extraResponseData:Open?"
# name:type, where the type is a string unless given; ? is optional, + one or more, and * the facets.
_TYPES = {
    "Record": "recordSchema recordPacking recordData:Open recordIdentifier? "
    "recordPosition:integer? extraRecordData:Open?",
    "Records": "record:Record+",
    "Term": "value numberOfRecords:integer? displayTerm? whereInList? extraTermData:Open?",
    "Terms": "term:Term+",
}
_ELEMENTS = {
    "searchRetrieveRequest": "version query startRecord:integer? maximumRecords:integer? "
    "recordPacking? recordSchema? "
    "recordXPath? resultSetTTL:integer? sortKeys? extraRequestData:Open? "
    "queryType? facetLimit? facetStart:integer? facetSort?",
    "searchRetrieveResponse": "version numberOfRecords:integer resultSetId? resultSetIdleTime:integer? "
    f"records:Records? nextRecordPosition:integer? echoedSearchRetrieveRequest:Open? {_END} *",
    "scanRequest": "version scanClause responsePosition:integer? maximumTerms:integer? "
    "extraRequestData:Open?",
    "scanResponse": f"version terms:Terms? echoedScanRequest:Open? {_END}",
    "explainRequest": "version recordPacking? extraRequestData:Open?",
    "explainResponse": f"version record:Record echoedExplainRequest:Open? {_END}",
}
_OPERATIONS = {
    "SearchRetrieveOperation": "searchRetrieve",
    "ScanOperation": "scan",
    "ExplainOperation": "explain",
}


def _sequence(children: str) -> str:
    elements = []
    for child in children.split():
        if child == "*":
            elements.append('<xsd:any namespace="##other" processContents="lax" minOccurs="0"/>')
            continue
        name, _, type = child.rstrip("?+").partition(":")
        type = f"srw:{type}" if type[:1].isupper() else f"xsd:{type or 'string'}"
        occurs = {"?": ' minOccurs="0"', "+": ' maxOccurs="unbounded"'}.get(child[-1], "")
        elements.append(f'<xsd:element name="{name}" type="{type}"{occurs}/>')
    return f"<xsd:sequence>{''.join(elements)}</xsd:sequence>"


def wsdl(address: str) -> bytes:
    literal = '<soap:body use="literal"/>'
    lines = [
        '<?xml version="1.0" encoding="UTF-8"?>',
        f'<definitions name="SRW" targetNamespace="{SRW}" xmlns:srw="{SRW}"',
        ' xmlns="http://schemas.xmlsoap.org/wsdl/" xmlns:soap="http://schemas.xmlsoap.org/wsdl/soap/"',
        ' xmlns:xsd="http://www.w3.org/2001/XMLSchema">',
        f'<types><xsd:schema targetNamespace="{SRW}" elementFormDefault="qualified">',
        '<xsd:complexType name="Open" mixed="true"><xsd:sequence>',
        '<xsd:any processContents="lax" minOccurs="0" maxOccurs="unbounded"/>',
        "</xsd:sequence></xsd:complexType>",
        *(
            f'<xsd:complexType name="{name}">{_sequence(parts)}</xsd:complexType>'
            for name, parts in _TYPES.items()
        ),
        *(
            f'<xsd:element name="{name}"><xsd:complexType>{_sequence(parts)}</xsd:complexType></xsd:element>'
            for name, parts in _ELEMENTS.items()
        ),
        "</xsd:schema></types>",
        *(f'<message name="{name}"><part name="body" element="srw:{name}"/></message>' for name in _ELEMENTS),
        '<portType name="SRWPort">',
        *(
            f'<operation name="{name}"><input message="srw:{stem}Request"/>'
            f'<output message="srw:{stem}Response"/></operation>'
            for name, stem in _OPERATIONS.items()
        ),
        '</portType><binding name="SRW-SoapBinding" type="srw:SRWPort">',
        '<soap:binding style="document" transport="http://schemas.xmlsoap.org/soap/http"/>',
        *(
            f'<operation name="{name}"><soap:operation soapAction=""/>'
            f"<input>{literal}</input><output>{literal}</output></operation>"
            for name in _OPERATIONS
        ),
        '</binding><service name="SRWService"><port name="SRW" binding="srw:SRW-SoapBinding">',
        f'<soap:address location="{escape(address)}"/></port></service></definitions>',
    ]
    return "\n".join(lines).encode()
