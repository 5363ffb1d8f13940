"""How do messages turn into Python values and back? asn1tools does it, by `z3950.asn`."""

from importlib.resources import files
from typing import Any

import asn1tools

from dansru.app.z3950.framing import ProtocolError
from dansru.cql.diagnostics import Diagnostic
from dansru.cql.rpn import Bib1Diagnostic

Value = dict[str, Any]
OID = "1.2.840.10003."

_MODULE = asn1tools.compile_string(files(__package__).joinpath("z3950.asn").read_text("ascii"), "ber")
_LARGEST = 2**31 - 1


def decode(type: str, data: bytes) -> Any:
    try:
        return _MODULE.decode(type, data)
    except Exception as error:  # asn1tools lets errors of many kinds through
        # Its own message may quote the bytes, and with them a password.
        where = ".".join(part.name for part in reversed(getattr(error, "location", ())) if part.name)
        raise ProtocolError(f"the message is malformed at {where or type}") from None


def encode(type: str, value: Any) -> bytes:
    return bytes(_MODULE.encode(type, value, check_types=False))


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
