"""A MARC 21 field's subfields, regrouped where MODS divides the text otherwise than MARC does."""

import re
from collections.abc import Callable, Iterator
from urllib.parse import quote

from dansru.indexes.text.folding import display, unmarked
from dansru.indexes.text.values import bare_number
from dansru.marc.record import Field
from dansru.schemas.relators import TERMS

Subfields = list[tuple[str, str]]
_Regrouped = Iterator[tuple[str, str]]

_SUBFIELD = re.compile("\x1f([a-z0-9])([^\x1f]*)")
_URI = re.compile(
    r"(?:[A-Za-z][A-Za-z0-9+.-]*:(?://(?:[\w.~:+-]*@)?[\w.~-]*(?::[0-9]{1,5})?(?=[/?#]|$)|(?!//))"
    r"|(?=[\w-]+\.[\w.-]+(?:/|$)))(.*)"  # or a host with no scheme, as in www.example.org/x
)
_NOT_IN_URI = re.compile(r"%(?![0-9A-Fa-f]{2})|[^\w%.~:/?@!$&'()*+,;=-]")
_HANDLE = re.compile(r"https?://hdl\.(?:handle\.net|loc\.gov)/(.+)")
_OCLC = re.compile(r"\(OCoLC\)\s*(.+)")


def as_uri(text: str) -> str:
    """The address, with what RFC 3986 forbids in a path escaped; empty if it is no URI even so."""
    if not (match := _URI.fullmatch(text := text.strip())):
        return ""
    escaped = (
        _NOT_IN_URI.sub(lambda found: quote(found[0], errors="replace"), part)
        for part in match[1].split("#", 1)
    )
    return text[: match.start(1)] + "#".join(escaped)


def _title(field: Field, subfields: Subfields) -> _Regrouped:
    count = (field.indicators or "")[1:2]
    skipped = int(count) if "1" <= count <= "9" else 0
    for code, text in subfields:
        if code == "a" and skipped:
            if text[skipped - 1 : skipped] in (" ", "'", "’", "-") and text[skipped:]:
                yield "nonfiling", text[:skipped]
                text = text[skipped:]
            skipped = 0
        yield ("medium", re.sub(r"[\[\]]", "", text)) if code == "h" else (code, text)


def _name(field: Field, subfields: Subfields) -> _Regrouped:
    """Parts a name from the title of its work, and says how each role is given."""
    term = "j" if field.tag.endswith("11") else "e"
    in_title = has_role = False
    for code, text in subfields:
        in_title = in_title or code == "t"
        if code in (term, "4"):
            has_role = True
            yield from _role(code, display(text), bool(field.value(term).strip()))
        elif in_title and code in "dfgklmnoprst":
            yield code.upper(), text
        elif field.tag.endswith("10") and code in "abcdgn":
            yield "unit" if code in "ab" else "continued", text
        else:
            yield code, text
    if field.tag[0] == "1" and not has_role and field.value("a").strip():
        yield "relator", "creator"


def _role(code: str, text: str, has_term: bool) -> _Regrouped:
    if code != "4":
        yield "term", text
        return
    text = text.rpartition("/vocabulary/relators/")[2].rstrip(".")
    yield "marcrelator" if re.fullmatch("[a-z]{3}", text) else "code", text
    if text in TERMS and not has_term:
        yield "relator", TERMS[text]  # most clients read only the term


def _heading(field: Field, subfields: Subfields) -> _Regrouped:
    for code, text in subfields:
        yield "heading" if code == "a" else "continued" if code in "bcdg" else code, text


def _genre(field: Field, subfields: Subfields) -> _Regrouped:
    yield from subfields
    yield "heading", " -- ".join(display(text) for code, text in subfields if code in "abvxyz")


def _class_mark(field: Field, subfields: Subfields) -> _Regrouped:
    for code, text in subfields:
        yield {"a": "class", "b": "continued"}.get(code, code), text


def _isbn(field: Field, subfields: Subfields) -> _Regrouped:
    return ((code, bare_number(text, True)) for code, text in subfields)


def _system_number(field: Field, subfields: Subfields) -> _Regrouped:
    for code, text in subfields:
        yield ("oclc", oclc[1]) if code == "a" and (oclc := _OCLC.match(text)) else (code, text)


def _source(field: Field, subfields: Subfields) -> _Regrouped:
    """The first $e names the cataloguing rules, and any other a guideline for applying them."""
    yield from subfields
    yield "rules", next((text for code, text in subfields if code == "e"), "")


def _languages(field: Field, subfields: Subfields) -> _Regrouped:
    """Until 2001, codes were run together in one subfield."""
    for code, text in subfields:
        together = re.fullmatch("(?:[a-z]{3})+", text)
        yield from ((code, one) for one in (re.findall("...", text) if together else [text]))


def _location(field: Field, subfields: Subfields) -> _Regrouped:
    yield "label", " ".join(text for code, text in subfields if code in "3y")
    for code, text in subfields:
        if code == "q" and "/" in text:
            yield "media", text
        elif code == "z":
            yield code, text
    for address in field.values("u"):
        yield ("u", uri) if (uri := as_uri(address)) else ("address", address)
        if handle := _HANDLE.match(uri):
            yield "handle", f"hdl:{handle[1]}"


_REGROUPED: dict[str, Callable[[Field, Subfields], _Regrouped]] = {
    "020": _isbn,
    "035": _system_number,
    "040": _source,
    "041": _languages,
    **dict.fromkeys(("050", "060", "082", "084"), _class_mark),
    **dict.fromkeys(("242", "245"), _title),
    **dict.fromkeys((start + end for start in "1678" for end in ("00", "10", "11")), _name),
    **dict.fromkeys(("650", "651"), _heading),
    "655": _genre,
    "720": _name,
    "856": _location,
}


def subfields_of(field: Field) -> Subfields:
    """Those that have text. A subfield that qualifies the one before it is joined to it."""
    given = [
        (code, text)
        for code, value in _SUBFIELD.findall(field.data)
        if (text := " ".join(unmarked(value).split()))
    ]
    subfields = _continued(_REGROUPED[field.tag](field, given)) if field.tag in _REGROUPED else given
    if "\x1f0http" in field.data:
        subfields += [
            ("uri", as_uri(text)) for code, text in given if code == "0" and text.startswith("http")
        ]
    return subfields


def _continued(regrouped: _Regrouped) -> Subfields:
    subfields: Subfields = []
    last = None
    for code, text in regrouped:
        if code == "continued" and last is not None:
            subfields[last] = subfields[last][0], f"{subfields[last][1]} {text}"
        elif text:
            last = len(subfields) if code in ("unit", "heading", "class") else last
            subfields.append((code, text))
    return subfields
