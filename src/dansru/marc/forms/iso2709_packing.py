"""Ordinary MARC 21 from ISO 2709 straight to the packed form, many records at once.

Ordinary is: in UTF-8, with its directory in order, control fields first, and nothing that XML refuses.
"""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dansru.marc.forms.packing import Packed

_END, _FIELD, _SUBFIELD = 0x1D, 0x1E, 0x1F
_HEAD = re.compile(rb"[ -~]{24}(?:00[1-79].{9})*+008", re.DOTALL)
_DOUBTFUL = re.compile("[ÃÄÅ][\x80-\xbf]|[\ufffe\uffff]")  # perhaps encoded twice, or not in XML
_UNIMARC_100 = re.compile(b"\x1e100\x04[^\x1e]*?[\x06\x1f]a\x02[0-9 |-]{8}")
_IS_INDICATOR, _IS_CODE = (
    np.array([bool(re.fullmatch(allowed, chr(byte))) for byte in range(256)])
    for allowed in ("[0-9a-z ]", "[0-9A-Za-z]")
)
_PLACES = 10 ** np.arange(4, -1, -1, dtype=np.int32)


def _directory_end(raw: bytes) -> int:
    """0 if it is plain already that the record is not ordinary."""
    end = raw.find(_FIELD)
    if end < 48 or end % 12 or raw[-1] != _FIELD or raw[end + 3 : end + 4] == b"\x1f" or not _HEAD.match(raw):
        return 0
    if raw[9] != 0x61 and b"&#" in raw:  # MARC-8's references
        return 0
    return end if raw.isascii() or _is_plain_utf8(raw) else 0


def _is_plain_utf8(raw: bytes) -> bool:
    try:
        text = raw.decode()
    except UnicodeDecodeError:
        return False
    return not ((0xC2 in raw or 0xEF in raw) and _DOUBTFUL.search(text))


class _Records:
    """Some records without their directories, end to end, and the marks that divide them."""

    def __init__(self, records: list[tuple[bytes, int]]) -> None:
        """Each comes with the end of its directory."""
        text = b"".join([b"m%s%s\x1d" % (raw[:24], raw[end:-1]) for raw, end in records])
        self._data = np.frombuffer(text + b"   ", np.uint8)
        self._marks = np.flatnonzero(self._data < 0x20)
        self._kinds = self._data[self._marks]
        self._ends, self._fields, self._subfields = (
            np.flatnonzero(self._kinds == kind) for kind in (_END, _FIELD, _SUBFIELD)
        )  # as places among the marks
        self._entries = np.frombuffer(b"".join([raw[24:end] for raw, end in records]), np.uint8).reshape(
            -1, 12
        )
        self._listed = np.array([end // 12 - 2 for _, end in records])
        self._owners = np.arange(len(records)).repeat(self._listed)  # of the entries
        self._digits = self._entries - np.uint8(ord("0"))
        self._tags = self._digits[:, :3] @ _PLACES[2:]
        self._is_control = self._tags < 10

    def faulty(self) -> NDArray[Any]:
        """The places of some that are not ordinary; none if all are."""
        data, marks, fields, is_control = self._data, self._marks, self._fields, self._is_control
        if len(
            miscounted := np.flatnonzero(np.diff(fields.searchsorted(self._ends), prepend=0) != self._listed)
        ):
            return miscounted
        at, following = marks[fields], self._kinds[fields + 1]
        has_indicators = (
            _IS_INDICATOR[data[at + 1]] & _IS_INDICATOR[data[at + 2]] & (data[at + 3] == _SUBFIELD)
        )
        wrong = (
            np.where(is_control, following != _FIELD, ~has_indicators)
            | (self._tags == 0)
            | (self._tags == 200)
        )
        out_of_order = (np.diff(self._digits[:, 7:] @ _PLACES) < 0) | (is_control[1:] > is_control[:-1])
        wrong[1:] |= out_of_order & (np.diff(self._owners) == 0)
        wrong[np.flatnonzero(self._digits > 9) // 12] = True
        strays = np.append(
            np.flatnonzero(self._kinds < _END), self._subfields[~_IS_CODE[data[marks[self._subfields] + 1]]]
        )
        return np.append(self._owners[wrong], self._ends.searchsorted(strays))

    def have_titles(self) -> list[int]:
        counts: list[int] = np.bincount(self._owners[self._tags == 245], minlength=len(self._ends)).tolist()
        return counts

    def packed(self) -> list[bytes]:
        """Room is made after each mark, and then tags, indicators and codes are put in their places."""
        is_control, marks = self._is_control, self._marks
        after_control = np.append(False, is_control[:-1])
        room = (self._kinds == _SUBFIELD).astype(np.intp)
        room[self._fields] = 5 - is_control + after_control
        added = np.cumsum(room)
        is_old = np.ones(len(self._data) + added[-1], bool)
        is_old[(marks + 1).repeat(room) + np.arange(added[-1])] = False
        data = np.empty(len(is_old), np.uint8)
        data[is_old] = self._data
        marks = marks + added - room

        at = marks[self._subfields]
        data[at + 1], data[at + 2] = data[at + 2], 0x02
        at = marks[self._fields]
        data[at[after_control]] = 0x03
        at += after_control
        data[at], data[at + 4] = np.where(is_control, 0x01, _FIELD), np.where(is_control, 0x02, 0x04)
        data[at + 1], data[at + 2], data[at + 3] = self._entries[:, :3].T
        at = at[~is_control]
        data[at + 5], data[at + 6], data[at + 8] = data[at + 6], 0x05, 0x06
        text, ends = data.tobytes(), marks[self._ends].tolist()
        return [text[before + 1 : end] for before, end in zip([-1, *ends], ends, strict=False)]


def ordinary_records(raws: list[bytes]) -> dict[int, Packed]:
    """Those of the records that are ordinary, by their places. The records have no terminator.

    Their 008 settles that they are MARC 21, as in `detection`. Any other record has all its signs weighed.
    """
    found = {place: (raw, end) for place, raw in enumerate(raws) if (end := _directory_end(raw))}
    while found:
        records = _Records(list(found.values()))
        if not (faulty := set(records.faulty().tolist())):
            return {
                place: Packed(packed)
                for place, packed, has_title in zip(
                    found, records.packed(), records.have_titles(), strict=True
                )
                if (has_title and packed[7] not in b"xyz") or not _UNIMARC_100.search(packed)
            }
        found = {place: found[place] for at, place in enumerate(found) if at not in faulty}
    return {}
