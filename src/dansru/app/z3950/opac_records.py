"""The OPAC record syntax: a MARC 21 record in ISO 2709, with its holdings."""

from collections import Counter
from collections.abc import Callable
from typing import Any

from dansru.app.z3950.marc8_records import in_marc8
from dansru.app.z3950.messages import OID, encode
from dansru.marc.charsets import marc8_writer
from dansru.marc.forms.iso2709_writer import iso2709
from dansru.marc.holdings import Holding
from dansru.marc.record import Field, MarcError, Record
from dansru.schemas.opac import opac_holdings

_USMARC = OID + "5.10"
_LEFT_OUT = "The fields {} are left out, as ISO 2709 cannot hold them all. The copies are in the holdings."


def opac_record(title: Record, holdings: list[Holding], loaded: str, marc8: bool) -> bytes:
    """The holdings are in the title's character set, as YAZ converts the two together. Raises MarcError."""
    text = marc8_writer.encode if marc8 else str.encode
    data = [("holdingsAndCirc", _encoded(one, text)) for one in opac_holdings(holdings, loaded)]
    inner = {"syntax": _USMARC, "encoding": ("octets", _fitted(title, marc8, bool(holdings)))}
    return encode("OpacRecord", {"bibliographicRecord": inner} | ({"holdingsData": data} if data else {}))


def _encoded(value: Any, text: Callable[[str], bytes]) -> Any:
    if isinstance(value, dict):
        return {name: _encoded(member, text) for name, member in value.items()}
    if isinstance(value, list):
        return [_encoded(member, text) for member in value]
    return bytes([value]) if isinstance(value, bool) else text(value)


def _may_be_of_copies(tag: str) -> bool:
    return "852" <= tag <= "855" or "863" <= tag <= "878" or tag >= "900"


def _fitted(title: Record, marc8: bool, has_holdings: bool) -> bytes:
    """Some hundreds of copies overfill ISO 2709. Their fields then go, the commonest first, with a note."""
    counts = Counter(field.tag for field in title.fields if has_holdings and _may_be_of_copies(field.tag))
    spare = [tag for tag, count in counts.most_common(8) if count > 1]
    gone: list[str] = []
    record = title
    while True:
        try:
            return in_marc8(iso2709(record)) if marc8 else iso2709(record)
        except MarcError:
            if not spare:
                raise
        gone.append(spare.pop(0))
        kept = [field for field in title.fields if field.tag not in gone]
        place = next((n for n, field in enumerate(kept) if field.tag > "500"), len(kept))
        kept.insert(place, Field.of("500", "  ", [("a", _LEFT_OUT.format(", ".join(sorted(gone))))]))
        record = Record(title.format, title.leader, kept)
