"""The packed form of a stored record, which turns into XML without being parsed.

A packed record is UTF-8: a letter for the format, the leader, then the fields with a control
character wherever XML has markup. A handful of `replace` calls make the XML.

    control field    01 tag 02 value 03
    data field       1E tag 04 ind1 05 ind2 06 code 02 value (1F code 02 value)*

A record that needs any repair to be valid XML is packed as a JSON list instead. Either may stand
after `=`, the record's label and a null.
"""

import json
import re
from dataclasses import replace
from functools import cache
from itertools import groupby, repeat
from operator import itemgetter
from typing import Any

from dansru.marc.forms.xml_writer import Dialect, Grammar, opening, record_xml
from dansru.marc.record import Field, Format, Record

_Finders = tuple[re.Pattern[str], re.Pattern[str]]  # of control fields, and of data fields

_LETTERS = {Format.DANMARC2: "d", Format.MARC21: "m", Format.UNIMARC: "u"}
_FORMATS = {ord(letter): format for format, letter in _LETTERS.items()}
_JSON, _MARC21 = ord("["), ord(_LETTERS[Format.MARC21])
_LABELLED = ord("=")
_CODE = re.compile("(\x1f.)", re.DOTALL)
_MARCXML = Dialect.MARCXML
_START = opening(_MARCXML, Format.MARC21, "").partition("<leader>")[0].encode() + b"<leader>"
_GOOD_LEADER = re.compile(rb"[0-9]{5}[a-z ][a-z][a-z ]{2}a22[0-9]{5}[0-9A-Za-z ]{3}4500").match
_TAG = re.compile(b"\x1e(...)")
TEXT_BYTES = bytes(range(0x20, 0x100))
PACKABLE_LEADER = re.compile("[ -~]{24}")
_MARKUP = re.compile(rb"(?:\x01\x02\x03)*+(?:\x1e\x04\x05\x06\x02(?:\x1f\x02)*+)++")
_NOT_IN_XML = re.compile(rb"\xed[\xa0-\xbf]|\xef\xbf[\xbe\xbf]")  # surrogates, U+FFFE and U+FFFF
_FIRST_DELIMITER = bytes.maketrans(b"\x06", b"\x1f")
_AS_TEXTS = bytes.maketrans(b"\x01\x06", b"\x1e\x1f")


class _Marks(dict[Any, str]):
    """What starts a field, by tag and indicators, or a subfield, by its start; a null if XML refuses it."""

    def __init__(self, grammar: Grammar) -> None:
        self._grammar = grammar

    def __missing__(self, key: Any) -> str:
        grammar = self._grammar
        if isinstance(key, str):
            valid, mark = re.fullmatch(f'\x1f(?!"){grammar.code}', key), f"{key}\x02"
        elif key[1] is None:
            valid, mark = re.fullmatch(grammar.control_tag, key[0]), f"\x01{key[0]}\x02"
        else:
            indicator = f'(?!"){grammar.indicator}'
            valid = re.fullmatch(f"{grammar.tag}\0{indicator}{indicator}", "\0".join(key))
            mark = f"\x1e{key[0]}\x04{key[1][:1]}\x05{key[1][1:]}\x07"
        if valid and len(self) < 100_000:
            self[key] = mark
        return mark if valid else "\0"


# What MARCXML allows, MarcXchange allows too.
_MARKS = {
    format: _Marks((Dialect.MARCXML if format is Format.MARC21 else Dialect.MARCXCHANGE).value)
    for format in Format
}


class Packed(Record):
    """A record that is unpacked only when its fields are asked for. Loading needs just its number."""

    __slots__ = ("packed",)

    def __init__(self, packed: bytes) -> None:
        """It is not one that is packed as JSON."""
        self.label, packed = _label(packed) if packed[0] == _LABELLED else ("", packed)
        self.format, self.leader, self.packed = _FORMATS[packed[0]], packed[1:25].decode(), packed

    def __getattr__(self, name: str) -> Any:
        if name != "fields":
            raise AttributeError(name)
        self.fields, self.packed = unpack(self.packed).fields, b""  # the fields may now be changed
        return self.fields

    def __eq__(self, other: object) -> bool:
        return other == Record(self.format, self.leader, self.fields, self.label)

    def tagged(self, *tags: str) -> list[Field]:
        if not self.packed:
            return super().tagged(*tags)
        return _unpacked(self.packed, _having(" ".join(tags))).tagged(*tags)

    def control(self, tag: str) -> str:
        if not self.packed:
            return super().control(tag)
        start = self.packed.find(b"\x01" + tag.encode(), 25, self.packed.find(0x1E))
        return self.packed[start + 5 : self.packed.find(3, start)].decode() if start >= 0 else ""


def _label(packed: bytes) -> tuple[str, bytes]:
    """The label, and the record without it."""
    label, _, rest = packed[1:].partition(b"\0")
    return label.decode(), rest


def pack(record: Record) -> bytes:
    packed = _without_label(record)
    return b"=%s\0%s" % (record.label.replace("\0", "").encode(), packed) if record.label else packed


def _without_label(record: Record) -> bytes:
    if isinstance(record, Packed) and record.packed:
        return record.packed
    marks = _MARKS[record.format]
    fields = [
        marks[tag, indicators] + (data if indicators else data + "\x03")
        for tag, indicators, data in record.fields
    ]
    parts = _CODE.split(f"{_LETTERS[record.format]}{record.leader}{''.join(fields)}")
    parts[1::2] = map(marks.__getitem__, parts[1::2])
    packed = "".join(parts).encode("utf-8", "surrogatepass").replace(b"\x07\x1f", b"\x06")
    # Any other control character would show in the markup, and so would text that passed for a field.
    markup = packed.translate(None, TEXT_BYTES)
    if (
        _MARKUP.fullmatch(markup)
        and markup.count(1) + markup.count(0x1E) == len(fields)
        and PACKABLE_LEADER.fullmatch(record.leader)
        and (packed.isascii() or not _NOT_IN_XML.search(packed))
    ):
        return packed
    return json.dumps([record.format, record.leader, record.fields]).encode()


def unpack(packed: bytes) -> Record:
    if packed[0] == _LABELLED:
        label, packed = _label(packed)
        return replace(unpack(packed), label=label)
    if packed[0] == _JSON:
        format, leader, fields = json.loads(packed)
        return Record(Format(format), leader, [Field(*field) for field in fields])
    return _unpacked(packed, _EVERY_FIELD)


def unpack_some(packed: bytes, tags: dict[Format, str]) -> Record:
    """The record with at least the fields that are listed for its format, which is less work than all."""
    if packed[0] == _LABELLED:
        label, packed = _label(packed)
        return replace(unpack_some(packed, tags), label=label)
    return unpack(packed) if packed[0] == _JSON else _unpacked(packed, _having(tags[_FORMATS[packed[0]]]))


def _unpacked(packed: bytes, wanted: _Finders) -> Record:
    text = packed.translate(_FIRST_DELIMITER, b"\x02\x03\x04\x05").decode()
    control, data = wanted
    new = tuple.__new__  # twice as fast as calling the class
    fields = [new(Field, (tag, None, value)) for tag, value in control.findall(text, 25, text.find("\x1e"))]
    fields += map(new, repeat(Field), data.findall(text))
    return Record(_FORMATS[packed[0]], text[1:25], fields)


def _finders(tag: str) -> _Finders:
    return re.compile(f"\x01({tag})([^\x01]*+)"), re.compile(f"\x1e({tag})(..)([^\x1e]*+)")


_EVERY_FIELD = _finders("...")


@cache
def _having(tags: str) -> _Finders:
    """Tags are grouped by their starts, so that the wrong ones are passed over sooner."""
    starts = groupby(sorted(tags.split()), itemgetter(slice(2)))
    return _finders("|".join(f"{start}[{''.join(tag[2] for tag in same)}]" for start, same in starts))


def field_texts(packed: bytes) -> list[str]:
    """Each field as its tag and value, or as its tag, two indicators and subfields of one-letter codes."""
    if packed[0] == _LABELLED:
        packed = _label(packed)[1]
    if packed[0] != _JSON:
        return packed[26:].translate(_AS_TEXTS, b"\x02\x03\x04\x05").decode().split("\x1e")
    texts = []
    for field in unpack(packed).fields:
        subfields = [(code, value) for code, value in field.subfields if len(code) == 1]
        if len(field.tag) == 3 and field.tag.isalnum():
            if field.indicators is None:
                texts.append(field.tag + field.data.replace("\x1f", " "))
            elif subfields:
                indicators = field.indicators.replace("\x1f", " ").ljust(2)[:2]
                texts.append(field.tag + indicators + Field.of("", "", subfields).data)
    return texts


def marc21_fields(packed: bytes) -> tuple[list[bytes], list[bytes]] | None:
    """The tags, and the fields' contents as ISO 2709 has them; None if this is no ordinary MARC 21 record."""
    if packed[0] != _MARC21:
        return None
    parts = _TAG.split(packed.translate(_AS_TEXTS, b"\x02\x03\x04\x05"))
    return parts[1::2], parts[2::2]


def packed_format(packed: bytes) -> Format:
    if packed[0] == _LABELLED:
        packed = _label(packed)[1]
    return unpack(packed).format if packed[0] == _JSON else _FORMATS[packed[0]]


def packed_xml(packed: bytes, dialect: Dialect) -> bytes:
    """What `record_xml` gives for the unpacked record, many times faster."""
    label = ""
    if packed[0] == _LABELLED:
        label, packed = _label(packed)
    format = _FORMATS.get(packed[0])
    if format is None or (dialect is _MARCXML and packed[0] != _MARC21):
        return record_xml(replace(unpack(packed), label=label), dialect).encode()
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
    if dialect is _MARCXML and _GOOD_LEADER(packed, 1):
        start = _START + packed[1:25] + b"</leader>"
    else:
        start = opening(dialect, format, packed[1:25].decode(), label).encode()
    return b"".join((start, fields, b"</subfield></datafield></record>"))
