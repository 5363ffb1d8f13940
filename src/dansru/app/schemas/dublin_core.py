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


def dkabm(statements: list[Statement]) -> bytes:
    elements = [
        f'<{element} xsi:type="{type}">{escape(text)}</{element}>'
        if type
        else f"<{element}>{escape(text)}</{element}>"
        for element, type, text in statements
    ]
    return f"{_DKABM_START}{''.join(elements)}</dkabm:record>".encode()


def simple_pairs(statements: list[Statement]) -> list[tuple[str, str]]:
    """Each element and its text, less what repeats another or only DKABM's types make sense of."""
    return list(
        dict.fromkeys(
            ("dc:relation" if type == "dkdcplus:series" else _SIMPLE.get(element, element), text)
            for element, type, text in statements
            if (type == "dcterms:ISO639-2" if element == "dc:language" else type or element != "dc:title")
            and not (element == "dcterms:audience" and text.endswith("materialer"))
        )
    )


def simple(statements: list[Statement]) -> bytes:
    elements = "".join(
        [f"<{element}>{escape(text)}</{element}>" for element, text in simple_pairs(statements)]
    )
    return f'<srw_dc:dc xmlns:srw_dc="info:srw/schema/1/dc-schema" {_DC}>{elements}</srw_dc:dc>'.encode()
