"""Character set negotiation."""

import unicodedata
from dataclasses import dataclass
from typing import Any

from dansru.app.settings import Settings
from dansru.app.z3950.messages import OID, Value, decode, external
from dansru.marc.charsets import marc8, marc8_writer
from dansru.store import main_name

_NEGOTIATION = OID + "15.3"
_UTF_8 = "1.0.10646.1.0.8"
_MARC_8 = "marc-8"
# As YAZ proposes them.
_NAMES = {
    b"utf8": "utf-8",
    b"iso88591": "latin-1",
    b"latin1": "latin-1",
    b"marc8": _MARC_8,
    b"marc8s": _MARC_8,
}


def is_set_to_marc8(database: str, settings: Settings) -> bool:
    """A database's authorities follow it, unless they are set themselves."""
    given, name = settings.z3950_charsets, database.casefold()
    return bool(given) and given.get(name, given.get(main_name(name))) == _MARC_8


@dataclass(slots=True)
class Charset:
    """Until one is agreed, a term is UTF-8 if it can be, and answers follow the client's last such term."""

    encoding: str = "utf-8"
    agreed: bool = False
    in_records: bool = False
    expect_marc8: bool = False  # rather than Latin-1, of a term that is not UTF-8

    @property
    def records_in_utf8(self) -> bool:
        return self.in_records and self.encoding == "utf-8"

    def marc21_in_marc8(self, database: str, settings: Settings) -> bool:
        return self.encoding == _MARC_8 if self.in_records else is_set_to_marc8(database, settings)

    def text(self, data: bytes) -> str:
        """Raises UnicodeError for what is not in the agreed set."""
        if data.isascii() and b"\x1b" not in data and b"&#x" not in data:
            return data.decode()
        is_utf8 = data.decode(errors="replace").encode() == data
        plainly_utf8 = is_utf8 and not data.isascii()
        if not self.agreed:
            if self.expect_marc8 and not plainly_utf8 and marc8.is_likely(data):
                self.encoding = _MARC_8
            elif not data.isascii():
                self.encoding = "utf-8" if is_utf8 else "latin-1"
        if self.encoding != _MARC_8:
            return data.decode(self.encoding)
        if plainly_utf8:  # ZOOM sends terms as they were typed, whatever is agreed
            return data.decode()
        faults: list[str] = []
        text = marc8.text(data, faults)
        if faults:
            raise UnicodeError(faults[0])
        return marc8_writer.without_references(text)

    def encoded(self, text: str) -> bytes:
        """A letter that Latin-1 lacks loses its accents."""
        if self.encoding == _MARC_8:
            return marc8_writer.encode(text)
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


def _selection(proposed: Any, encoding: str, client: bytes) -> Any:
    """yaz-client would convert all its texts to MARC-8, and cannot with one as short as a set's name.

    Under a name that it does not know, it leaves them alone.
    """
    if encoding != _MARC_8 or client != b"YAZ":
        return proposed
    return "private", ("named", proposed[1][1] | {"encoding": ("octets", b"MARC-8 (ANSEL)")})


def negotiate(information: list[Value], client: bytes = b"") -> tuple[Charset, list[Value]]:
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
                    in_records = proposal.get("inRecords", encoding == _MARC_8) and encoding != "latin-1"
                    charset, selected = (
                        Charset(encoding, True, in_records),
                        _selection(proposed, encoding, client),
                    )
                    break
            response = "response", {"selected": selected, "inRecords": charset.in_records}
            return charset, [{"content": ("external", external(_NEGOTIATION, "Negotiation", response))}]
    return Charset(), []
