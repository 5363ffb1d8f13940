"""A MARC 21 record in ISO 2709, re-encoded from UTF-8 to MARC-8."""

from dansru.marc.charsets.marc8_writer import encode
from dansru.marc.record import MarcError

_LEADER, _ENTRY = 24, 12
_LONGEST_FIELD, _LONGEST_RECORD = 9_999, 99_999


def _field(body: bytes, control: bool) -> bytes:
    """Indicators and subfield codes keep to one byte each, and each subfield ends in the default sets."""
    first, *subfields = body.decode().split("\x1f")
    parts = [encode(first) if control else first.encode("ascii", "replace")]
    parts += (text[:1].encode("ascii", "replace") + encode(text[1:]) for text in subfields)
    return b"\x1f".join(parts) + b"\x1e"


def in_marc8(record: bytes) -> bytes:
    """Of a record from our own writer. Raises MarcError if it no longer fits."""
    if record.isascii() and b"\x1b" not in record:
        return b"%s %s" % (record[:9], record[10:])
    base = int(record[12:17])
    tags = [record[at : at + 3] for at in range(_LEADER, base - 1, _ENTRY)]
    directory, fields = bytearray(), bytearray()
    for tag, body in zip(tags, record[base:].split(b"\x1e")[:-1], strict=True):
        field = _field(body, tag < b"010")
        if len(field) > _LONGEST_FIELD or base + len(fields) + len(field) >= _LONGEST_RECORD:
            raise MarcError(f"in MARC-8, field {tag.decode()} is more than ISO 2709 can hold")
        directory += b"%s%04d%05d" % (tag, len(field), len(fields))
        fields += field
    return b"%05d%s %s%s\x1e%s\x1d" % (
        base + len(fields) + 1,
        record[5:9],
        record[10:_LEADER],
        directory,
        fields,
    )
