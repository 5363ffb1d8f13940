"""A short cut for one record in plain MARCXML or MarcXchange, which makes no element tree.

The markup between one value and the next is looked up whole, and gives the marks of the packed form.
It takes only what is surely well-formed and has no fault to report. All else is for `xml_reader`.
"""

import re
from functools import lru_cache

from dansru.marc.detection import UNIMARC_AUTHORITIES, identified
from dansru.marc.forms.packing import PACKABLE_LEADER, TEXT_BYTES, Packed, unpack
from dansru.marc.forms.xml_writer import Dialect
from dansru.marc.record import Form, Format, Found

_BLANKS = "[ \t\n]*+"
_ATTRIBUTES = '((?:[ \t\n]++[A-Za-z][A-Za-z0-9]*+(?::[A-Za-z]++)?="[^"<&\t\n]*+")*+)' + _BLANKS
_ATTRIBUTE = re.compile(r'([^\s=]+)="([^"]*)"')
_START = re.compile(
    rf"{_BLANKS}<((?:[a-z][a-z0-9]{{0,30}}:)?)record{_ATTRIBUTES}>"
    rf"{_BLANKS}<\1leader>([^<&]{{0,24}}+)(?=</\1leader>)".encode()
)
_NOT_IN_XML = bytes({*range(32)} - {*b"\t\n"})  # and the carriage return, which a parser rewrites
_ODD_REFERENCE = re.compile(b"&(?!(?:amp|lt|gt|quot|apos);)")
_ENTITIES = ((b"&lt;", b"<"), (b"&gt;", b">"), (b"&quot;", b'"'), (b"&apos;", b"'"), (b"&amp;", b"&"))
# Marks that the packed form has not: the leader's end, something that MARCXML refuses, and the record's end.
_FIRST, _UNFIT, _LAST = "\x10", "\x11", "\x12"
_OWN_MARKS = f"{_FIRST}{_UNFIT}{_LAST}".encode()
_ASIDE = f"\t\n{_UNFIT}".encode()  # no part of the structure, but a record with one is packed as JSON
_FIELDS = re.compile(
    f"{_FIRST}(?:\x01\x02\x03)*+(?:\x1e\x04\x05(?:\x06\x02(?:\x1f\x02)*+)?+)++{_LAST}".encode()
)
_MARCXML = Dialect.MARCXML.value
_FIT = re.compile(
    f"[{_FIRST}\x03]?(?:\x01{_MARCXML.control_tag}\x02|{_LAST}|(?:\x1f|\x1e{_MARCXML.tag}"
    f"\x04{_MARCXML.indicator}\x05{_MARCXML.indicator}\x06){_MARCXML.code}\x02)"
)
_KEPT = 20_000  # pieces of markup


def _named(attributes: str) -> dict[str, str] | None:
    pairs = _ATTRIBUTE.findall(attributes)
    return named if len(named := dict(pairs)) == len(pairs) else None


def _field_start(attributes: str) -> str:
    named = _named(attributes) or {}
    tag, first, second = (named.get(name, "") for name in ("tag", "ind1", "ind2"))
    is_plain = (len(named), len(tag), len(first), len(second)) == (3, 3, 1, 1)
    return f"\x1e{tag}\x04{first}\x05{second}" if is_plain else "\0"


class _Marks(dict[bytes, bytes]):
    """By the markup between two values, in one prefix. Any that is not plain has a null."""

    def __init__(self, prefix: str) -> None:
        self.split = re.compile(
            rf"(</[^<>]*+>(?:\s*+</?{prefix}datafield[^<>]*+>)*+\s*+(?:<[^<>]*+>)?+)".encode()
        ).split
        self._field = re.compile(f"<{prefix}datafield{_ATTRIBUTES}>{_BLANKS}")
        field, field_end = self._field.pattern, f"</{prefix}datafield>{_BLANKS}"
        subfield = f'<{prefix}subfield code="([^"<&\t\n])">'
        self._next_subfield = re.compile(f"</{prefix}subfield>{_BLANKS}{subfield}")
        self._next_field = re.compile(
            f"</{prefix}(?:(leader|controlfield)>{_BLANKS}|subfield>{_BLANKS}{field_end})(?:{field}{field_end})*"
            f'(?:{field}{subfield}|<{prefix}controlfield tag="([0-9A-Za-z]{{3}})">|</{prefix}record>)'
        )

    def _marks(self, markup: str) -> str:
        if found := self._next_subfield.fullmatch(markup):
            return f"\x1f{found[1]}\x02"
        if not (found := self._next_field.fullmatch(markup)):
            return "\0"
        ended, _, _, code, tag = found.groups()
        end = {"leader": _FIRST, "controlfield": "\x03", None: ""}[ended]
        starts = "".join(map(_field_start, self._field.findall(markup)))
        return end + starts + (f"\x06{code}\x02" if code else f"\x01{tag}\x02" if tag else _LAST)

    def __missing__(self, markup: bytes) -> bytes:
        marks = self._marks(markup.decode())
        encoded = (marks if _FIT.fullmatch(marks) else marks + _UNFIT).encode()
        if len(self) < _KEPT and len(markup) < 1000:
            self[markup] = encoded
        return encoded


@lru_cache(16)
def _marks_in(prefix: bytes) -> _Marks:
    return _Marks(prefix.decode())


def _has_only_xml_s_characters(raw: bytes) -> bool:
    if not raw.isascii():
        try:
            text = raw.decode()
        except UnicodeDecodeError:
            return False
        if "\ufffe" in text or "\uffff" in text:
            return False
    return len(raw.translate(None, _NOT_IN_XML)) == len(raw)


def plain_record(raw: bytes, place: str) -> Found | None:
    """The record, if the bytes are one such element in UTF-8 and nothing else."""
    raw = raw.replace(b"\r\n", b"\n") if 0x0D in raw else raw
    if not (start := _START.match(raw)) or not _has_only_xml_s_characters(raw):
        return None
    if (named := _named(start[2].decode())) is None:
        return None
    marks, label, leader = _marks_in(start[1]), named.get("format", ""), start[3].decode()
    parts = marks.split(raw[start.end() :].rstrip(b" \t\n"))
    parts[1::2] = map(marks.__getitem__, parts[1::2])
    fields = b"".join(parts)
    skeleton = fields.translate(None, TEXT_BYTES)
    bare = skeleton.translate(None, _ASIDE)
    if parts[0] or parts[-1] or not _FIELDS.fullmatch(bare):
        return None
    if 0x3C in fields or b"]]>" in fields or "]]>" in leader or _ODD_REFERENCE.search(fields):
        return None
    for entity, character in _ENTITIES if 0x26 in fields else ():
        fields = fields.replace(entity, character)
    if bare == skeleton and label in ("", Format.MARC21) and _is_ordinary(leader, fields):
        return Found(Packed(b"m" + start[3] + fields[1:-1]), place, Form.MARCXCHANGE, [])
    unpacked = unpack(b"m".ljust(25) + fields.translate(None, _OWN_MARKS))
    record, in_doubt = identified(leader, unpacked.fields, None, label)
    return Found(record, place, Form.MARCXCHANGE, [], in_doubt)


def _is_ordinary(leader: str, fields: bytes) -> bool:
    """Whether it is MARC 21 by the first rule of `detection`, and its leader can be packed."""
    has_signs = b"\x01008" in fields and b"\x1e245" in fields and b"\x1e200" not in fields
    return has_signs and bool(PACKABLE_LEADER.fullmatch(leader)) and leader[6] not in UNIMARC_AUTHORITIES
