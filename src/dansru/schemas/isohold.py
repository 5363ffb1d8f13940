"""Holdings as ISO 20775, the schema `isohold`."""

from collections.abc import Iterator, Sequence
from datetime import date
from itertools import count

from dansru.marc.forms.xml_writer import escape
from dansru.marc.holdings import Holding, Item, Status

# availabilityStatus is given for a loan, since DBC's client does not look at what a copy is available for.
_STATUSES = {Status.UNKNOWN: "0", Status.AVAILABLE: "1", Status.UNAVAILABLE: "2", Status.REFERENCE: "2"}
_FOR_LOAN = "<availableFor>1</availableFor>"


def isohold(identifier: str, holdings: Sequence[Holding], loaded: str) -> bytes:
    """A `holdings` element, which stays in no namespace wherever it is put.

    DBC's client borrows only if every `holding` will lend, so an institution's copies are counted together.
    """
    institutions: dict[str, list[Holding]] = {}
    for holding in holdings:
        institutions.setdefault(holding.institution or holding.library, []).append(holding)
    pieces = (f"{identifier}-{number}" for number in count(1))
    parts = [
        _element("holding", _institution(code, held), content)
        for code, held in (institutions or {"": []}).items()
        for content in _contents(held, pieces, loaded)
    ]
    resource = _element("resource", _identifier("resourceIdentifier", identifier, "local"))
    return f'<holdings xmlns="">{"".join(parts)}{resource}</holdings>'.encode()


def _institution(code: str, holdings: list[Holding]) -> str:
    source = "ISIL" if code[:2].isalpha() and code[:2].isupper() and code[2:3] == "-" else "local"
    libraries = dict.fromkeys(holding.library_name or holding.library for holding in holdings)
    places = "".join(_text("physicalLocation", name) for name in libraries)
    return _identifier("institutionIdentifier", code, source) + places


def _contents(holdings: list[Holding], pieces: Iterator[str], loaded: str) -> Iterator[str]:
    """Copies that can stand in for each other are simple; numbered volumes and runs are structured."""
    copies, sets = [], []
    for holding in holdings:
        copies += [(holding, item) for item in holding.items if not item.volume]
        volumes = [item for item in holding.items if item.volume]
        if volumes or holding.statements:
            sets.append(
                _element(
                    "set",
                    _text("sublocation", holding.location_name or holding.location),
                    _text("shelfLocator", holding.call_number),
                    *map(_numbering, holding.statements),
                    *(_copy("component", holding, item, pieces, loaded) for item in volumes),
                )
            )
        elif not holding.items:  # there is a copy, of which only the place is known
            place = holding.location_name or holding.location
            copies.append((holding, Item(call_number=holding.call_number, location_name=place)))
    if copies or not sets:
        yield _element(
            "holdingSimple",
            _summary([item for _, item in copies], loaded),
            *(_copy("copyInformation", holding, item, pieces, loaded) for holding, item in copies),
        )
    if sets:
        yield _element("holdingStructured", *sets)


def _summary(items: list[Item], loaded: str) -> str:
    available = sum(item.status is Status.AVAILABLE for item in items)
    earliest = loaded if available else min(filter(None, map(_due, items)), default="")
    # DBC's client takes a count of none for a refusal to lend, so it is given only if it is known.
    known = str(available) if available or all(item.status is not Status.UNKNOWN for item in items) else ""
    status = (_text("availableCount", known), _FOR_LOAN, _text("earliestDispatchDate", earliest))
    return _element("copiesSummary", _text("copiesCount", str(len(items))), _element("status", *status))


def _copy(name: str, holding: Holding, item: Item, pieces: Iterator[str], loaded: str) -> str:
    piece = next(pieces)  # an identifier is required, also of a copy that has no barcode
    status = _element(
        "status",
        _text("availabilityStatus", _STATUSES[item.status]),
        _FOR_LOAN,
        _text("dateTimeAvailable", loaded if item.status is Status.AVAILABLE else _due(item)),
    )
    policy = "Not for loan" if item.status is Status.REFERENCE else item.policy
    return _element(
        name,
        _identifier("pieceIdentifier", item.barcode or piece, "barcode" if item.barcode else "local"),
        _text("sublocation", holding.library_name or holding.library),
        _text("sublocation", item.location_name or item.location),
        _text("shelfLocator", item.call_number),
        *(_text("note", note) for note in (holding.note, item.note, loaded and f"Status as of {loaded}")),
        _numbering(item.volume),
        _element("availabilityInformation", status, _text("policy", policy)),
    )


def _due(item: Item) -> str:
    """The due date as an xs:dateTime, if it is a date."""
    try:
        return f"{date.fromisoformat(item.due)}T00:00:00" if item.due else ""
    except ValueError:
        return ""


def _numbering(text: str) -> str:
    return text and _element("enumerationAndChronology", _text("text", text))


def _identifier(name: str, value: str, source: str) -> str:
    return _element(name, _element("value", escape(value)), _element("typeOrSource", _text("text", source)))


def _text(name: str, text: str) -> str:
    return text and _element(name, escape(text))


def _element(name: str, *children: str) -> str:
    return f"<{name}>{''.join(children)}</{name}>"
