"""MARC 21's $0 and UNIMARC's $3: the authority that a heading names, and its see-from forms."""

import re
from typing import NamedTuple

from dansru.marc.identity import without_blanks
from dansru.marc.record import Field, Format, Record

_LINK_CODE = {Format.MARC21: "0", Format.UNIMARC: "3"}
LINKING_TAGS = {
    Format.MARC21: "100 110 111 130 600 610 611 630 648 650 651 655 700 710 711 730 800 810 811 830".split(),  # noqa: SIM905
    Format.UNIMARC: "500 600 601 602 604 605 606 607 608 700 701 702 710 711 712 720 721 722".split(),  # noqa: SIM905
}
# The URIs that stand for an organisation's number.
_URIS = {
    "id.loc.gov/authorities/": "dlc",
    "lccn.loc.gov/": "dlc",
    "d-nb.info/gnd/": "de-588",
    "id.worldcat.org/fast/": "ocolc",
    "idref.fr/": "idref",
}
_SOURCES = {"gnd": "de-588", "idref": "idref"}  # in 024 $2
_NOT_THE_FORM = frozenset("0123456789wi")


class Link(NamedTuple):
    organisation: str  # nothing if it is not said
    number: str

    def fits(self, other: "Link") -> bool:
        organisations = self.organisation, other.organisation
        return self.number == other.number and (not all(organisations) or len(set(organisations)) == 1)


def _words(fields: list[Field]) -> set[str]:
    return {word for field in fields for word in re.findall(r"\w{3,}", field.value("a").casefold())}


def is_named(authority: Record, heading: Field, link: Link) -> bool:
    """An authority that names no organisation may have the number by chance, so its words must agree."""
    fitting = [name for name in names_of(authority) if link.fits(name)]
    if not fitting or not link.organisation or any(name.organisation for name in fitting):
        return bool(fitting)
    forms = [field for field in authority.fields if field.tag[0] in "124"]
    return not _words([heading]) or not _words([heading]).isdisjoint(_words(forms))


def link_in(text: str, organisation: str = "") -> Link:
    text = without_blanks(text).lower().removeprefix("(uri)").rstrip("./")
    if text.startswith(("http://", "https://")):
        address = text.partition("//")[2].removeprefix("www.").removesuffix(".html")
        known = next((code for start, code in _URIS.items() if address.startswith(start)), None)
        if known is None:
            return Link("uri", address)
        organisation, text = known, address.rpartition("/")[2]
        text = f"fst{text}" if known == "ocolc" and text.isdigit() else text
    elif text.startswith("(") and ")" in text:
        organisation, _, text = text[1:].partition(")")
    return Link(
        organisation.strip().lower(), "fst" + text[3:].lstrip("0") if text.startswith("fst0") else text
    )


def links(record: Record) -> list[tuple[Field, Link]]:
    """Each heading of a title that names an authority, with the link."""
    if record.format is Format.DANMARC2:
        return []
    return [
        (field, link)
        for field in record.tagged(*LINKING_TAGS[record.format])
        for value in field.values(_LINK_CODE[record.format])
        if (link := link_in(value)).number
    ]


def names_of(authority: Record) -> set[Link]:
    """The links that name an authority."""
    if authority.format is Format.DANMARC2:
        return set()
    marc21 = authority.format is Format.MARC21
    found = {link_in(authority.control("001"), authority.control("003") * marc21)}
    found.update(link_in(field.value("a")) for field in authority.tagged("035") if "(" in field.value("a"))
    if marc21:
        found.add(link_in(authority.value("010", "a"), "dlc"))
        found.update(
            link_in(value, _SOURCES.get(field.value("2"), field.value("2") or "other"))
            for field in authority.tagged("024")
            for value in field.values("a01")
        )
    return {link for link in found if link.number}


def see_from(heading: Field, authority: Record) -> list[Field]:
    """The authority's see-from forms, each as a field like the heading."""
    forms = (
        [pair for pair in field.subfields if len(pair[0]) == 1 and pair[0] not in _NOT_THE_FORM]
        for field in authority.fields
        if field.tag.startswith("4")
    )
    return [Field.of(heading.tag, heading.indicators or "", form) for form in forms if form]
