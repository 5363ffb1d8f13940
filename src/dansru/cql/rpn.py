"""Z39.50's type-1 query as plain data, and the Bib-1 diagnostics."""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from dansru.cql.diagnostics import Diagnostic

BIB1, DAN1 = "1.2.840.10003.3.1", "1.2.840.10003.3.15"


class Attribute(NamedTuple):
    set: str
    type: int
    value: int | str


@dataclass(slots=True)
class Term:
    attributes: list[Attribute]
    text: str


@dataclass(slots=True)
class SetReference:
    name: str


@dataclass(slots=True)
class Prox:
    """`unit` is None for a private one."""

    exclusion: bool
    distance: int
    ordered: bool
    relation: int
    unit: int | None


# In prefix order, so that no depth needs recursion. A text is `and`, `or` or `not`.
Rpn = list[Term | SetReference | Prox | str]

# Each Bib-1 diagnostic that can arise: its name, and the SRU diagnostics that mean the same.
# The first of them stands for it when PQF comes over SRU.
_CONDITIONS: dict[int, tuple[str, tuple[int, ...]]] = {
    1: ("Permanent system error", (1,)),
    2: ("Temporary system error", (2,)),
    3: ("Unsupported search", (48,)),
    6: ("Too many boolean operators", (38,)),
    11: ("Too many characters in search statement", (12,)),
    13: ("Present request out of range", (61,)),
    16: ("Record exceeds preferred message size", ()),
    17: ("Record exceeds exceptional record size", ()),
    21: ("Result set exists and replace indicator off", ()),
    23: ("Specified combination of databases not supported", ()),
    25: ("Specified element set name not valid for specified database", (66,)),
    26: ("Only generic form of element set name supported", ()),
    27: ("Result set no longer exists", ()),
    30: ("Specified result set does not exist", (51,)),
    31: ("Resources exhausted, no results available", (47,)),
    107: ("Query type not supported", ()),
    108: ("Malformed query", (10, 13, 14)),
    110: ("Operator unsupported", (37, 43, 44, 46)),
    111: ("Too many databases specified", ()),
    113: ("Unsupported attribute type", (48,)),
    114: ("Unsupported use attribute", (16,)),
    117: ("Unsupported relation attribute", (19,)),
    118: ("Unsupported structure attribute", (20,)),
    119: ("Unsupported position attribute", (32, 31)),
    120: ("Unsupported truncation attribute", (28,)),
    121: ("Unsupported attribute set", (15,)),
    122: ("Unsupported completeness attribute", (48,)),
    123: ("Unsupported attribute combination", (22, 18, 20, 21)),
    125: ("Malformed search term", (36, 26, 27)),
    131: ("Unsupported proximity relation", (40,)),
    132: ("Unsupported proximity unit code", (42,)),
    202: ("Unsupported distance for proximity", (41,)),
    205: ("Only zero step size supported for scan", ()),
    207: ("Cannot sort according to sequence", (82, 91, 92, 93)),
    214: ("Illegal sort relation", ()),
    228: ("Malformed scan", ()),
    229: ("Term type not supported", (36,)),
    230: ("Too many input result sets to sort", ()),
    233: ("Unsupported value of position in response", (120,)),
    235: ("Database does not exist", (235,)),
    236: ("Access to specified database denied", (3,)),
    238: ("Record not available in requested syntax", (67,)),
    239: ("Record syntax not supported", ()),
    243: ("Additional ranges not supported", ()),
    244: ("Complex record composition not supported", ()),
    245: ("Result set with attributes not supported as an operand", ()),
    1011: ("Bad user id or password", ()),
    1028: ("Record deleted", (65,)),
    1029: ("Too many terms requested in a scan", (121,)),
}
_FROM_SRU = {sru: number for number, (_, same) in _CONDITIONS.items() for sru in same} | {48: 3, 36: 125}


class Bib1Diagnostic(Diagnostic):
    names: ClassVar[dict[int, str]] = {number: name for number, (name, _) in _CONDITIONS.items()}

    @classmethod
    def of(cls, diagnostic: Diagnostic) -> "Bib1Diagnostic":
        if isinstance(diagnostic, cls):
            return diagnostic
        return cls(_FROM_SRU.get(diagnostic.number, 3), diagnostic.details, diagnostic.advice)

    def in_sru(self) -> Diagnostic:
        number = next(iter(_CONDITIONS[self.number][1]), 48)
        return Diagnostic(number, self.details, self.advice or self.names[self.number].lower(), self.position)
