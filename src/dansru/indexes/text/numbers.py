"""Normal forms of standard numbers. Each function gives nothing for a text that is no such number."""

import re
from collections.abc import Callable

from dansru.marc.authority_links import link_in
from dansru.marc.identity import without_blanks

_QUALIFIER = re.compile(r"(?<=[0-9Xx])[ .]*(?:\([^()]*\)?[ .:;]*|\[[^\[\]]*\]?[ .:;]*)++\Z")
_LABEL = re.compile(r"(?i)\A\s*(?:ISBN(?:-1[03])?|ISSN|ISMN|LCCN)[ :]+(?=[0-9])")
_LCCN = re.compile(r"([a-z]{0,3})(?:([0-9]{2}|[0-9]{4})-([0-9]{1,6})|([0-9]{8}|[0-9]{10}))")
_NOT_ALPHANUMERIC = re.compile(r"[\W_]+")
_OCLC = re.compile(r"(?:\(ocolc\)(?:ocl7|ocm|ocn|on)?|ocl7|ocm|ocn|on)0*([0-9]+)")


def unqualified(text: str) -> str:
    """A number as it may be pasted, without its label and what follows it: `ISBN 87-02-12345-2 (pbk.)`."""
    return _LABEL.sub("", _QUALIFIER.sub("", text) if len(text) < 200 else text)


def lccn(text: str) -> str:
    """As the Library of Congress says: no blanks, nothing from a slash on, and six digits after a hyphen."""
    found = _LCCN.fullmatch(without_blanks(text.lower().partition("/")[0]).removeprefix("(dlc)"))
    return found[1] + (found[4] or found[2] + found[3].zfill(6)) if found else ""


def oclc(text: str) -> str:
    """The digits, with no prefix or leading zeros. Only one with a prefix is known to be OCLC's."""
    found = _OCLC.fullmatch(without_blanks(text.lower()))
    return found[1] if found else ""


def report_number(text: str) -> str:
    """Catalogues differ in their punctuation: NASA/TM-2004-1, NASA TM 2004-1."""
    return _NOT_ALPHANUMERIC.sub("", text.lower())


def document_number(text: str) -> str:
    """A government document's: its blanks and a last full stop vary."""
    return without_blanks(text.lower().replace("-", "")).rstrip(".")


NORMAL_FORMS: dict[str, Callable[[str], str]] = {
    "lccn": lccn,
    "oclc": oclc,
    "report": report_number,
    "document": document_number,
    "link": lambda text: link_in(text).number,
}
