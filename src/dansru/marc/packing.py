"""How is a record kept, so that it comes back whole and turns into XML without being parsed?

A packed record is UTF-8: a letter for the format, the leader, then the fields with a control
character wherever XML has markup. A handful of `replace` calls make the XML.

    control field    01 tag 02 value 03
    data field       1E tag 04 ind1 05 ind2 06 code 02 value (1F code 02 value)*

A record that needs any repair to be valid XML is packed as a JSON list instead.
"""

import json
import re

from dansru.marc.record import Field, Format, Record
from dansru.marc.xml_writer import Dialect, Grammar, opening, record_xml

_LETTERS = {Format.DANMARC2: "d", Format.MARC21: "m", Format.UNIMARC: "u"}
_FORMATS = {ord(letter): format for format, letter in _LETTERS.items()}
_JSON = ord("[")
_CODE = re.compile("(?<=[\x06\x1f].)")
_FIRST_DELIMITER = bytes.maketrans(b"\x06", b"\x1f")


def _regular(grammar: Grammar) -> re.Pattern[str]:
    """Matches a record, before its codes are marked, that is valid in this grammar as it stands."""
    indicator, code = f'(?!"){grammar.indicator}', f'(?!"){grammar.code}'
    text = "[ -\ud7ff\ue000-\ufffd\U00010000-\U0010ffff]*+"
    return re.compile(
        f".[ -~]{{24}}(?:\x01{grammar.control_tag}\x02{text}\x03)*+"
        f"(?:\x1e{grammar.tag}\x04{indicator}\x05{indicator}\x06{code}{text}(?:\x1f{code}{text})*+)++"
    )


# What MARCXML allows, MarcXchange allows too.
_REGULAR = {
    format: _regular((Dialect.MARCXML if format is Format.MARC21 else Dialect.MARCXCHANGE).value)
    for format in Format
}


def pack(record: Record) -> bytes:
    fields = [
        f"\x01{tag}\x02{data}\x03"
        if indicators is None
        else f"\x1e{tag}\x04{indicators[:1]}\x05{indicators[1:]}\x06{data[1:]}"
        if data[:1] == "\x1f"
        else "\0"
        for tag, indicators, data in record.fields
    ]
    text = f"{_LETTERS[record.format]}{record.leader}{''.join(fields)}"
    # The count shows that no field's own text passed for the start of another field.
    if _REGULAR[record.format].fullmatch(text) and text.count("\x1e") + text.count("\x01") == len(fields):
        return "\x02".join(_CODE.split(text)).encode()
    return json.dumps([record.format, record.leader, record.fields]).encode()


def unpack(packed: bytes) -> Record:
    if packed[0] == _JSON:
        format, leader, fields = json.loads(packed)
        return Record(Format(format), leader, [Field(*field) for field in fields])
    head, *data = packed.translate(_FIRST_DELIMITER, b"\x02\x03\x04\x05").decode().split("\x1e")
    head, *control = head.split("\x01")
    new = tuple.__new__  # twice as fast as calling the class
    fields = [new(Field, (text[:3], None, text[3:])) for text in control]
    fields += [new(Field, (text[:3], text[3:5], text[5:])) for text in data]
    return Record(_FORMATS[packed[0]], head[1:], fields)


def packed_format(packed: bytes) -> Format:
    return unpack(packed).format if packed[0] == _JSON else _FORMATS[packed[0]]


def packed_xml(packed: bytes, dialect: Dialect) -> bytes:
    """What `record_xml` gives for the unpacked record, many times faster."""
    format = _FORMATS.get(packed[0])
    if format is None or (dialect is Dialect.MARCXML and format is not Format.MARC21):
        return record_xml(unpack(packed), dialect).encode()
    fields = (
        packed[25:]
        .replace(b"&", b"&amp;")
        .replace(b"<", b"&lt;")
        .replace(b">", b"&gt;")
        .replace(b"\x01", b'<controlfield tag="')
        .replace(b"\x03", b"</controlfield>")
        .replace(b"\x02", b'">')
        .replace(b"\x04", b'" ind1="')
        .replace(b"\x05", b'" ind2="')
        .replace(b"\x06", b'"><subfield code="')
        .replace(b"\x1e", b'<datafield tag="', 1)
        .replace(b"\x1e", b'</subfield></datafield><datafield tag="')
        .replace(b"\x1f", b'</subfield><subfield code="')
    )
    start = opening(dialect, format, packed[1:25].decode()).encode()
    return b"".join((start, fields, b"</subfield></datafield></record>"))
