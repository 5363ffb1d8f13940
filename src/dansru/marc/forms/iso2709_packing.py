"""Ordinary MARC 21 from ISO 2709 straight to the packed form, many records at once.

Ordinary is: in UTF-8, with its directory in order, control fields first, and nothing that XML refuses.
"""

import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from dansru.marc.forms.packing import Packed

_HEAD = re.compile(rb"[ -~]{24}((?:00[1-9][0-9]{9})++)((?:(?!00)[0-9]{12})++)\x1e")
_ALLOWED = bytes(range(0x1E, 0x100))
_DOUBTFUL = re.compile("[ÃÄÅ][\x80-\xbf]|[\ufffe\uffff]")  # perhaps encoded twice, or not in XML
_UNIMARC_100 = re.compile(b"\x1e100\x04[^\x1e]*?[\x06\x1f]a\x02[0-9 |-]{8}")
_IS_INDICATOR, _IS_CODE = (
    np.array([bool(re.fullmatch(allowed, chr(byte))) for byte in range(256)])
    for allowed in ("[0-9a-z ]", "[0-9A-Za-z]")
)
_PLACES = 10 ** np.arange(4, -1, -1)


class _Parts(NamedTuple):
    start: bytes  # packed, up to the first data field
    entries: bytes  # of the data fields
    data: bytes  # the data fields, each after a terminator


def _parts(raw: bytes) -> _Parts | None:
    if not (head := _HEAD.match(raw)) or raw[-1] != 0x1E or raw.translate(None, _ALLOWED):
        return None
    if raw[9] != 0x61 and b"&#" in raw:  # MARC-8's references
        return None
    control, entries = head.groups()
    places = range(0, len(control), 12)
    *values, data = raw[head.end() : -1].split(b"\x1e", len(places))
    starts = [control[at + 7 : at + 12] for at in places] + [entries[7:12]]
    if len(values) != len(places) or data.count(0x1E) + 1 != len(entries) // 12 or starts != sorted(starts):
        return None
    fields = [b"\x01%s\x02%s\x03" % (control[at : at + 3], values[at // 12]) for at in places]
    start = b"".join([b"m", raw[:24], *fields])
    if 0x1F in start or b"\x01008" not in start or not (raw.isascii() or _is_plain_utf8(raw)):
        return None
    return _Parts(start, entries, b"\x1e" + data)


def _is_plain_utf8(raw: bytes) -> bool:
    try:
        text = raw.decode()
    except UnicodeDecodeError:
        return False
    return not ((0xC2 in raw or 0xEF in raw) and _DOUBTFUL.search(text))


def _data_fields(records: list[_Parts]) -> tuple[list[bytes], set[int]]:
    """Each record's data fields packed, and the places of the records that turn out not to be ordinary."""
    # Room is made for the markup, and then indicators and codes are moved to their places in it.
    joined = b"\x1d".join([*(parts.data for parts in records), bytes(10)])
    text = bytearray(joined.replace(b"\x1e", b"\x1e...\x04.").replace(b"\x1f", b"\x1f\x02"))
    data = np.frombuffer(text, np.uint8)
    ends, fields, subfields = (np.flatnonzero(data == mark) for mark in (0x1D, 0x1E, 0x1F))
    entries = np.frombuffer(b"".join([parts.entries for parts in records]), np.uint8).reshape(-1, 12)
    first, second, codes = data[fields + 6], data[fields + 7], data[subfields + 2]
    starts: NDArray[Any] = entries[:, 7:] @ _PLACES
    follows = np.diff(ends.searchsorted(fields)) == 0
    faults = np.concatenate(
        [
            fields[~(_IS_INDICATOR[first] & _IS_INDICATOR[second] & (data[fields + 8] == 0x1F))],
            fields[1:][follows & (np.diff(starts) < 0)],
            subfields[~_IS_CODE[codes]],
        ]
    )
    if len(faults):  # whose markup could reach into the next record
        return [], set(ends.searchsorted(faults).tolist())
    data[subfields + 1], data[subfields + 2] = codes, 0x02
    data[fields[:, None] + (1, 2, 3)] = entries[:, :3]
    data[fields + 5], data[fields + 6], data[fields + 8] = first, 0x05, 0x06
    return bytes(text).split(b"\x1d")[:-1], set()


def _is_marc21(start: bytes, data: bytes) -> bool:
    """Whether its 008 settles that, as in `detection`. Any other record has all its signs weighed."""
    has_title = b"\x1e245" in data and start[7:8] not in b"xyz"
    return b"\x1e200" not in data and (has_title or not _UNIMARC_100.search(data))


def ordinary_records(raws: list[bytes]) -> dict[int, Packed]:
    """Those of the records that are ordinary, by their places. The records have no terminator."""
    found = {place: parts for place, raw in enumerate(raws) if (parts := _parts(raw))}
    while found:
        fields, faulty = _data_fields(list(found.values()))
        if not faulty:
            return {
                place: Packed(parts.start + data)
                for (place, parts), data in zip(found.items(), fields, strict=True)
                if _is_marc21(parts.start, data)
            }
        found = {place: found[place] for at, place in enumerate(found) if at not in faulty}
    return {}
