"""A short cut for one record in plain MARCXML or MarcXchange, which makes no element tree.

It takes only what is surely well-formed and has no fault to report. All else is for `xml_reader`.
"""

import re
from functools import lru_cache

from dansru.marc.detection import identified
from dansru.marc.record import DELIMITER, Field, Form, Found

_BLANKS = "[ \t\n]*+"
_ATTRIBUTES = '((?:[ \t\n]++[A-Za-z][A-Za-z0-9]*+(?::[A-Za-z]++)?="[^"<&\t\n]*+")*+)' + _BLANKS
_ATTRIBUTE = re.compile(r'([^\s=]+)="([^"]*)"')
_START = re.compile(f"{_BLANKS}<((?:[a-z][a-z0-9]*:)?)record{_ATTRIBUTES}>")
_NOT_IN_XML = bytes({*range(32)} - {*b"\t\n"})  # and the carriage return, which a parser rewrites
_ODD_REFERENCE = re.compile("&(?!(?:amp|lt|gt|quot|apos);)")
_ENTITIES = (("&lt;", "<"), ("&gt;", ">"), ("&quot;", '"'), ("&apos;", "'"), ("&amp;", "&"))
_AFTER_CODE = re.compile(f'">(?<={DELIMITER}.">)')
_BETWEEN_FIELDS = "\x1e"


@lru_cache(16)
def _patterns(prefix: str) -> tuple[re.Pattern[str], re.Pattern[str]]:
    """Of a field or, in its last group, anything else; and of a subfield's end."""
    subfield = f'<{prefix}subfield code="[^"<&\t\n]">[^<]*+</{prefix}subfield>{_BLANKS}'
    field = (
        f"<{prefix}datafield ([^<>]++)>{_BLANKS}((?:{subfield})*+)</{prefix}datafield>"
        f'|<{prefix}controlfield tag="([0-9A-Za-z]{{3}})">([^<]*+)</{prefix}controlfield>'
        f"|<{prefix}(leader)>([^<]*+)</{prefix}leader>"
        "|([^ \t\n])"
    )
    return re.compile(field), re.compile(f"</{prefix}subfield>{_BLANKS}")


def _named(attributes: str) -> dict[str, str] | None:
    pairs = _ATTRIBUTE.findall(attributes)
    return named if len(named := dict(pairs)) == len(pairs) else None


@lru_cache(4096)
def _tag_and_indicators(attributes: str) -> tuple[str, str] | None:
    named = re.fullmatch(_ATTRIBUTES, f" {attributes}") and _named(attributes)
    if named and named.keys() == {"tag", "ind1", "ind2"} and len(named["ind1"]) == len(named["ind2"]) == 1:
        return named["tag"], named["ind1"] + named["ind2"]
    return None


def plain_record(raw: bytes, place: str) -> Found | None:
    """The record, if the bytes are one such element in UTF-8 and nothing else."""
    raw = raw.replace(b"\r\n", b"\n") if b"\r" in raw else raw
    if len(raw.translate(None, _NOT_IN_XML)) < len(raw):
        return None
    try:
        text = raw.decode().rstrip(" \t\n")
    except UnicodeDecodeError:
        return None
    if not (start := _START.match(text)) or not text.endswith(end := f"</{start[1]}record>"):
        return None
    if "\ufffe" in text or "\uffff" in text or "]]>" in text or _ODD_REFERENCE.search(text):
        return None
    field, subfield_end = _patterns(start[1])
    heads: list[tuple[str, str | None]] = []
    values, leader = [], ""
    for attributes, subfields, tag, value, is_leader, its_text, other in field.findall(
        text, start.end(), len(text) - len(end)
    ):
        if attributes and (head := _tag_and_indicators(attributes)):
            heads.append(head)
            values.append(subfields)
        elif tag:
            heads.append((tag, None))
            values.append(value)
        elif is_leader and "&" not in its_text:
            leader = its_text
        elif attributes or is_leader or other:
            return None
    if not heads or (named := _named(start[2])) is None:
        return None
    joined = subfield_end.sub("", _BETWEEN_FIELDS.join(values))
    joined = _AFTER_CODE.sub("", joined.replace(f'<{start[1]}subfield code="', DELIMITER))
    for entity, character in _ENTITIES if "&" in joined else ():
        joined = joined.replace(entity, character)
    new = tuple.__new__  # twice as fast as calling the class
    fields = [
        new(Field, (*head, data)) for head, data in zip(heads, joined.split(_BETWEEN_FIELDS), strict=True)
    ]
    record, in_doubt = identified(leader, fields, None, named.get("format", ""))
    return Found(record, place, Form.MARCXCHANGE, [], in_doubt)
