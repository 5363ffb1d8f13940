"""Z39.50 messages to and from Python values, by asn1tools and `z3950.asn`."""

import struct
from functools import lru_cache
from importlib.resources import files
from typing import Any

import asn1tools

from dansru.app.z3950.framing import ProtocolError
from dansru.cql.diagnostics import Diagnostic
from dansru.cql.rpn import Bib1Diagnostic

Value = dict[str, Any]
OID = "1.2.840.10003."

_MODULE = asn1tools.compile_string(files(__package__).joinpath("z3950.asn").read_text("ascii"), "ber")
_HEAD, _AROUND = struct.Struct(">HI"), struct.Struct(">HIHIHI")  # tags, each with a length of four bytes
_RESPONSES = {"search": b"\xb7", "present": b"\xb9"}
_NUMBERS = (
    ("resultCount", 0x97),
    ("numberOfRecordsReturned", 0x98),
    ("nextResultSetPosition", 0x99),
    ("searchStatus", 0x96),
    ("presentStatus", 0x9B),
)
_LARGEST = 2**31 - 1


def decode(type: str, data: bytes) -> Any:
    try:
        return _MODULE.types[type].decode(data)
    except Exception as error:  # asn1tools lets errors of many kinds through
        # Its own message may quote the bytes, and with them a password.
        where = ".".join(part.name for part in reversed(getattr(error, "location", ())) if part.name)
        raise ProtocolError(f"the message is malformed at {where or type}") from None


def encode(type: str, value: Any) -> bytes:
    return bytes(_MODULE.types[type].encode(value))


def _element(tag: bytes, content: bytes) -> bytes:
    return b"%s\x84%s%s" % (tag, len(content).to_bytes(4), content)


@lru_cache(100)
def _record_start(name: bytes, syntax: str) -> tuple[bytes, bytes]:
    return _element(b"\x80", name), encode("Identifier", syntax)


def named_record(name: bytes, record: Value) -> bytes:
    """A NamePlusRecord. Octets are wrapped by hand, as asn1tools takes longer over it than a search takes."""
    kind, data = record["encoding"]
    if kind != "octets":
        return encode("NamePlusRecord", {"name": name, "record": ("record", record)})
    named, syntax = _record_start(name, record["syntax"])
    size = len(syntax) + 6 + len(data)
    around = _AROUND.pack(0xA184, size + 12, 0xA184, size + 6, 0x2884, size)
    whole = _HEAD.pack(0x3084, len(named) + len(around) + size)
    return b"".join((whole, named, around, syntax, _HEAD.pack(0x8184, len(data)), data))


def response_message(operation: str, response: Value) -> bytes:
    """Records are encoded already, and a search or present that went well is put round them by hand."""
    kind, records = response.get("records", ("records", None))
    if operation not in _RESPONSES or kind != "records":
        return encode("Response", (operation, response))
    parts = [_element(b"\x82", response["referenceId"])] if "referenceId" in response else []
    for name, tag in _NUMBERS:
        if (number := response.get(name)) is not None:
            size = number.bit_length() // 8 + 1
            parts.append(b"%c%c%s" % (tag, size, number.to_bytes(size)))
    if records is not None:
        parts.append(_element(b"\xbc", b"".join(records)))
    return _element(_RESPONSES[operation], b"".join(parts))


def bounded(integer: int) -> int:
    """BER's integers have no bound."""
    return max(min(integer, _LARGEST), -_LARGEST)


def external(syntax: str, type: str, value: Any) -> Value:
    return {"syntax": syntax, "encoding": ("single", encode(type, value))}


def diagnostic(error: Diagnostic, version_3: bool = True) -> Value:
    bib1 = Bib1Diagnostic.of(error)
    details = bib1.advice if bib1.number in (2, 31, 108) and bib1.advice else bib1.details or bib1.advice
    addinfo = (
        ("v3", details[:500].encode(errors="replace"))
        if version_3
        else ("v2", ascii(details[:500])[1:-1].encode())
    )
    return {"set": OID + "4.1", "condition": bib1.number, "addinfo": addinfo}
