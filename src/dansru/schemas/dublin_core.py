"""A description written as DKABM, or as simple Dublin Core."""

from collections.abc import Callable

from dansru.marc.forms.xml_writer import escape
from dansru.schemas.description import Statement
from dansru.schemas.description_table import KIND

DKABM = "http://biblstandard.dk/abm/namespace/dkabm/"
_DC = 'xmlns:dc="http://purl.org/dc/elements/1.1/"'
_DKABM_START = (
    f'<dkabm:record xmlns:dkabm="{DKABM}" {_DC} xmlns:dcterms="http://purl.org/dc/terms/"'
    ' xmlns:ac="http://biblstandard.dk/ac/namespace/"'
    ' xmlns:dkdcplus="http://biblstandard.dk/abm/namespace/dkdcplus/"'
    ' xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance">'
).encode()
_SIMPLE_START = f'<srw_dc:dc xmlns:srw_dc="info:srw/schema/1/dc-schema" {_DC}>'.encode()
# The bytes of UTF-8 that are no tag's brackets, and start no character that XML may forbid.
_HARMLESS = bytes(byte for byte in range(0x20, 0x100) if byte not in b"<>\xed\xef")
_SOMETIMES = {"dc:language", "dc:title", "dc:type", "dcterms:audience"}
_SIMPLE = {
    KIND: "dc:type",
    "ac:identifier": "dc:identifier",
    "dcterms:abstract": "dc:description",
    "dcterms:alternative": "dc:title",
    "dcterms:audience": "dc:description",
    "dcterms:extent": "dc:format",
    "dcterms:hasPart": "dc:relation",
    "dcterms:isPartOf": "dc:relation",
    "dcterms:spatial": "dc:coverage",
    "dcterms:temporal": "dc:coverage",
    "dkdcplus:version": "dc:description",
}


def _xml(write: Callable[[list[Statement]], list[str]], statements: list[Statement]) -> bytes:
    """Few records have more than ampersands to escape, which one look at the whole shows."""
    elements = write(statements)
    xml = "".join(elements).encode(errors="surrogatepass")
    if len(xml.translate(None, _HARMLESS)) == 4 * len(elements):
        return xml.replace(b"&", b"&amp;")
    return "".join(write([one._replace(text=escape(one.text)) for one in statements])).encode()


def _typed_elements(statements: list[Statement]) -> list[str]:
    return [
        f'<{element} xsi:type="{type}">{text}</{element}>' if type else f"<{element}>{text}</{element}>"
        for element, type, text in statements
        if element != KIND
    ]


def dkabm(statements: list[Statement]) -> bytes:
    return b"".join((_DKABM_START, _xml(_typed_elements, statements), b"</dkabm:record>"))


def simple_pairs(statements: list[Statement]) -> list[tuple[str, str]]:
    """Each element and its text, less what repeats another or only DKABM's types make sense of."""
    is_danish = not statements or statements[-1][0] != KIND
    pairs = {
        ("dc:relation" if type == "dkdcplus:series" else _SIMPLE.get(element, element), text): None
        for element, type, text in statements
        if element not in _SOMETIMES
        or (is_danish if element == "dc:type" else _is_simple(element, type, text))
    }
    return list(pairs)


def _is_simple(element: str, type: str, text: str) -> bool:
    if element == "dcterms:audience":
        return not text.endswith("materialer")
    return type == "dcterms:ISO639-2" if element == "dc:language" else bool(type)


def _simple_elements(statements: list[Statement]) -> list[str]:
    return [f"<{name}>{text}</{name}>" for name, text in simple_pairs(statements)]


def simple(statements: list[Statement]) -> bytes:
    return b"".join((_SIMPLE_START, _xml(_simple_elements, statements), b"</srw_dc:dc>"))
