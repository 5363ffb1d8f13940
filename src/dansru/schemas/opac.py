"""The OPAC record of Z39.50, as plain values and as the OPAC XML of YAZ."""

from collections.abc import Iterable, Sequence
from typing import Any

from dansru.marc.forms.xml_writer import escape
from dansru.marc.holdings import Holding, Item, Status

# availableNow is a boolean, so the reason that it is false goes in restrictions.
_RESTRICTIONS = {
    Status.AVAILABLE: "",
    Status.UNAVAILABLE: "Not available",
    Status.REFERENCE: "Not for loan",
    Status.UNKNOWN: "Status unknown",
}


def opac_holdings(holdings: Sequence[Holding], loaded: str) -> list[dict[str, Any]]:
    """Each holding's HoldingsAndCircData, in the standard's order and without the empty members."""
    return [_data(holding, loaded) for holding in holdings]


def _data(holding: Holding, loaded: str) -> dict[str, Any]:
    copies = {item.copy for item in holding.items}
    return _given(
        dateOfReport=loaded,
        nucCode=holding.institution,
        # ReShare and CrossLink pass over a holding that has no localLocation.
        localLocation=holding.library_name or holding.library or holding.institution or holding.location_name,
        shelvingLocation=holding.location_name or holding.location,
        callNumber=holding.call_number,
        copyNumber=copies.pop() if len(copies) == 1 else "",
        publicNote=_listed([holding.note, *(item.note for item in holding.items)]),
        enumAndChron=_listed(holding.statements),
        circulationData=[_circulation(item, holding) for item in holding.items],
    )


def _circulation(item: Item, holding: Holding) -> dict[str, Any]:
    return _given(
        availableNow=item.status is Status.AVAILABLE,
        availabilityDate=item.due,
        availableThru=item.policy,  # as Alma has it, and where the clients look for the loan policy
        restrictions=_RESTRICTIONS[item.status],
        itemId=item.barcode,
        renewable=False,
        onHold=False,
        enumAndChron=item.volume,
        temporaryLocation="" if item.location == holding.location else item.location_name or item.location,
    )


def _given(**members: Any) -> dict[str, Any]:
    return {name: value for name, value in members.items() if value or value is False}


def _listed(texts: Iterable[str]) -> str:
    return "; ".join(dict.fromkeys(filter(None, texts)))


def opac_xml(bibliographic_marcxml: bytes, holdings: Sequence[Holding], loaded: str) -> bytes:
    """An `opacRecord`, which stays in no namespace wherever it is put."""
    if bibliographic_marcxml.startswith(b"<?xml"):
        bibliographic_marcxml = bibliographic_marcxml.partition(b"?>")[2]
    data = "".join(_element("holding", holding) for holding in opac_holdings(holdings, loaded))
    title = b"<bibliographicRecord>%b</bibliographicRecord>" % bibliographic_marcxml
    return b'<opacRecord xmlns="">%b<holdings>%b</holdings></opacRecord>' % (title, data.encode())


def _element(name: str, value: Any) -> str:
    if isinstance(value, bool):
        return f'<{name} value="{value:d}"/>'
    if isinstance(value, list):
        return f"<circulations>{''.join(_element('circulation', each) for each in value)}</circulations>"
    content = escape(value) if isinstance(value, str) else "".join(map(_element, value, value.values()))
    return f"<{name}>{content}</{name}>"
