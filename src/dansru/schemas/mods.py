"""Conversion of MARC 21 to MODS."""

from collections.abc import Iterator

from dansru.indexes.text.folding import display
from dansru.indexes.text.values import bare_number
from dansru.marc.forms.xml_writer import escape
from dansru.marc.record import Field, Record

_RESOURCES = {
    "a": "text", "t": "text", "c": "notated music", "d": "notated music", "e": "cartographic",
    "f": "cartographic", "g": "moving image", "i": "sound recording-nonmusical",
    "j": "sound recording-musical", "k": "still image", "m": "software, multimedia",
    "o": "mixed material", "p": "mixed material", "r": "three dimensional object",
}  # fmt: skip
_TITLE = "a=title b=subTitle n=partNumber p=partName"
_SUBJECT = "v=genre x=topic y=temporal z=geographic"
_RELATED = "t=titleInfo/title x=identifier z=identifier"
# Tags; the element that each such field becomes, if any; and the elements of its subfields.
_TABLE = (
    ("245", "titleInfo", _TITLE),
    ("130 240", 'titleInfo type="uniform"', _TITLE),
    ("246", 'titleInfo type="alternative"', _TITLE),
    (
        "100 700 720",
        'name type="personal"',
        "a=namePart d=namePart:date e=role/roleTerm:text 4=role/roleTerm:code",
    ),
    ("110 710", 'name type="corporate"', "a=namePart b=namePart e=role/roleTerm:text 4=role/roleTerm:code"),
    ("111 711", 'name type="conference"', "a=namePart"),
    ("655", "", "a=genre"),
    ("260 264", "originInfo", "a=place/placeTerm:text b=publisher c=dateIssued"),
    ("250", "originInfo", "a=edition"),
    ("300", "physicalDescription", "a=extent b=note"),
    ("520", "", "a=abstract"),
    ("505", "", "a=tableOfContents t=tableOfContents"),
    ("521", "", "a=targetAudience"),
    ("500 502 504 511 530 538 546", "", "a=note"),
    (
        "533",
        'relatedItem type="otherFormat"',
        "a=note b=originInfo/place/placeTerm:text c=originInfo/publisher d=originInfo/dateIssued n=note",
    ),
    ("600 610 611", "subject", f"a=name/namePart {_SUBJECT}"),
    ("650 653", "subject", f"a=topic {_SUBJECT}"),
    ("651", "subject", f"a=geographic {_SUBJECT}"),
    ("751", "subject", "a=geographic g=geographic"),
    ("648", "subject", f"a=temporal {_SUBJECT}"),
    ("050 080 082 084", "", "a=classification"),
    ("440 490 830", 'relatedItem type="series"', "a=titleInfo/title v=part/text"),
    ("760", 'relatedItem type="series"', _RELATED),
    ("765 767 775", 'relatedItem type="otherVersion"', _RELATED),
    ("770 772 787", "relatedItem", _RELATED),
    ("773", 'relatedItem type="host"', f"{_RELATED} g=part/text"),
    ("776", 'relatedItem type="otherFormat"', _RELATED),
    ("780", 'relatedItem type="preceding"', _RELATED),
    ("785", 'relatedItem type="succeeding"', _RELATED),
    ("020", "", "a=identifier:isbn"),
    ("022", "", "a=identifier:issn l=identifier:issn-l"),
    ("856", "location", "u=url"),
    ("506 540", "", "a=accessCondition"),
)
_ROWS = {
    tag: (place, wrapper, dict(part.split("=") for part in parts.split()))
    for place, (tags, wrapper, parts) in enumerate(_TABLE)
    for tag in tags.split()
}


def _nested(path: str, text: str) -> str:
    """`a/b:t` is the element b, of type t, inside a."""
    xml = escape(text)
    for step in reversed(path.split("/")):
        name, _, type = step.partition(":")
        xml = f'<{name} type="{type}">{xml}</{name}>' if type else f"<{name}>{xml}</{name}>"
    return xml


def _children(field: Field, paths: dict[str, str]) -> Iterator[str]:
    for code, value in field.subfields:
        text = (
            value.strip()
            if code == "u"
            else bare_number(value, True)
            if field.tag == "020"
            else display(value)
        )
        if code in paths and text:
            skip = (field.indicators or "")[1:2] if (field.tag, code) == ("245", "a") else ""
            if skip and skip in "123456789" and text[int(skip) - 1 : int(skip)] in (" ", "'"):
                yield _nested("nonSort", text[: int(skip)])
                text = text[int(skip) :]
            yield _nested(paths[code], text)


def mods(record: Record) -> bytes:
    parts = []
    for field in sorted(
        (field for field in record.fields if field.tag in _ROWS), key=lambda f: _ROWS[f.tag][0]
    ):
        _, wrapper, paths = _ROWS[field.tag]
        if children := "".join(_children(field, paths)):
            parts.append(f"<{wrapper}>{children}</{wrapper.split()[0]}>" if wrapper else children)
    if resource := _RESOURCES.get(record.leader[6:7]):
        parts.append(_nested("typeOfResource", resource))
    fixed = record.control("008")
    if fixed[7:11].isdigit():
        parts.append(f'<originInfo><dateIssued encoding="marc">{fixed[7:11]}</dateIssued></originInfo>')
    if fixed[35:38].isalpha():
        term = f'<languageTerm type="code" authority="iso639-2b">{fixed[35:38]}</languageTerm>'
        parts.append(f"<language>{term}</language>")
    parts.append(_nested("recordInfo/recordIdentifier", record.control("001").strip()))
    parts += [
        f'<identifier type="issn-l" invalid="yes">{escape(cancelled)}</identifier>'
        for field in record.tagged("022")
        for cancelled in field.values("m")
    ]
    content = "".join(dict.fromkeys(parts))  # 490 and 830 often say the same
    return f'<mods xmlns="http://www.loc.gov/mods/v3" version="3.3">{content}</mods>'.encode()
