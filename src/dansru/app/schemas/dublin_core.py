"""How is a description written as DKABM, and as simple Dublin Core?"""

from dansru.app.schemas.description import Statement
from dansru.marc.xml_writer import escape

DKABM = "http://biblstandard.dk/abm/namespace/dkabm/"
_DC = 'xmlns:dc="http://purl.org/dc/elements/1.1/"'
_DKABM_START = (
    f'<dkabm:record xmlns:dkabm="{DKABM}" {_DC} xmlns:dcterms="http://purl.org/dc/terms/"'
    ' xmlns:ac="http://biblstandard.dk/ac/namespace/"'
    ' xmlns:dkdcplus="http://biblstandard.dk/abm/namespace/dkdcplus/"'
    ' xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance">'
)
_SOMETIMES = {"dc:language", "dc:title", "dcterms:audience"}
_SIMPLE = {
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


def _escaped(texts: list[str]) -> list[str]:
    """Few records have a text that needs it, which one look at them all shows."""
    whole = "".join(texts)
    return texts if escape(whole) == whole else list(map(escape, texts))


def dkabm(statements: list[Statement]) -> bytes:
    elements = [
        f'<{element} xsi:type="{type}">{text}</{element}>' if type else f"<{element}>{text}</{element}>"
        for (element, type, _), text in zip(statements, _escaped([one[2] for one in statements]), strict=True)
    ]
    return f"{_DKABM_START}{''.join(elements)}</dkabm:record>".encode()


def simple_pairs(statements: list[Statement]) -> list[tuple[str, str]]:
    """Each element and its text, less what repeats another or only DKABM's types make sense of."""
    pairs = [
        ("dc:relation" if type == "dkdcplus:series" else _SIMPLE.get(element, element), text)
        for element, type, text in statements
        if element not in _SOMETIMES or _is_simple(element, type, text)
    ]
    return list(dict.fromkeys(pairs))


def _is_simple(element: str, type: str, text: str) -> bool:
    if element == "dcterms:audience":
        return not text.endswith("materialer")
    return type == "dcterms:ISO639-2" if element == "dc:language" else bool(type)


def simple(statements: list[Statement]) -> bytes:
    pairs = simple_pairs(statements)
    texts = _escaped([text for _, text in pairs])
    elements = "".join([f"<{name}>{text}</{name}>" for (name, _), text in zip(pairs, texts, strict=True)])
    return f'<srw_dc:dc xmlns:srw_dc="info:srw/schema/1/dc-schema" {_DC}>{elements}</srw_dc:dc>'.encode()
