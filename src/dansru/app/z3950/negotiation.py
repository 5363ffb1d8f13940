"""Character set negotiation."""

import unicodedata
from dataclasses import dataclass
from typing import Any

from dansru.app.z3950.messages import OID, Value, decode, external

_NEGOTIATION = OID + "15.3"
_UTF_8 = "1.0.10646.1.0.8"
_NAMES = {b"utf8": "utf-8", b"iso88591": "latin-1", b"latin1": "latin-1"}  # as YAZ proposes them


@dataclass(slots=True)
class Charset:
    """Until one is agreed, a term is UTF-8 if it can be, and answers follow the client's last such term."""

    encoding: str = "utf-8"
    agreed: bool = False
    in_records: bool = False

    def text(self, data: bytes) -> str:
        """Raises UnicodeError for what is not in the agreed set."""
        if not self.agreed and not data.isascii():
            self.encoding = "utf-8" if data.decode(errors="replace").encode() == data else "latin-1"
        return data.decode(self.encoding)

    def encoded(self, text: str) -> bytes:
        """A letter that Latin-1 lacks loses its accents."""
        if self.encoding != "utf-8":
            bare = (letter if letter <= "\xff" else unicodedata.normalize("NFKD", letter) for letter in text)
            text = "".join(letter for letter in "".join(bare) if not unicodedata.combining(letter))
        return text.encode(self.encoding, "replace")


def _encoding(kind: str, proposed: Any) -> str | None:
    if kind == "iso10646":
        return "utf-8" if proposed["encodingLevel"] == _UTF_8 else None
    if kind == "private":
        form, named = proposed
        if form == "named" and named["encoding"][0] == "octets":
            return _NAMES.get(named["encoding"][1].lower().translate(None, b"-_"))
    return None


def negotiate(information: list[Value]) -> tuple[Charset, list[Value]]:
    """The first proposed set that is known, and the information that answers the proposal."""
    for kind, content in (unit["content"] for unit in information):
        if (
            kind == "external"
            and content.get("syntax") == _NEGOTIATION
            and content["encoding"][0] == "single"
        ):
            proposal = decode("Negotiation", content["encoding"][1])[1]
            charset, selected = Charset(), ("none", None)
            for proposed in proposal.get("sets", ()):
                if encoding := _encoding(*proposed):
                    in_records = proposal.get("inRecords", False) and encoding == "utf-8"
                    charset, selected = Charset(encoding, True, in_records), proposed
                    break
            response = "response", {"selected": selected, "inRecords": charset.in_records}
            return charset, [{"content": ("external", external(_NEGOTIATION, "Negotiation", response))}]
    return Charset(), []
