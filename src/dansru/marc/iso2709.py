"""What records are in an ISO 2709 file?"""

import re
from collections.abc import Iterable, Iterator
from itertools import accumulate

from pymarc.marc8 import marc8_to_unicode

from dansru.marc import danmarc_charset
from dansru.marc.detection import DANISH_TAGS, detect_format
from dansru.marc.record import Damaged, Field, Format, Found, MarcError, Record

_PADDING = b"\x00\x19\x1a\r\n \t"
_LONGEST = 16 << 20
_ENTRY = re.compile("(...)([0-9]{4})([0-9]{5})", re.DOTALL)


def read(
    chunks: Iterable[bytes], name: str, format: Format | None, encoding: str | None
) -> Iterator[Found | Damaged]:
    """Records are told apart by their terminator, so that one wrong length costs nothing."""
    rest, offset, count = b"", 0, 0
    for chunk in chunks:
        *whole, rest = (rest + chunk).split(b"\x1d")
        for padded in whole:
            if raw := padded.lstrip(_PADDING):
                count += 1
                place = f"{name}, record {count} (byte {offset + len(padded) - len(raw)})"
                try:
                    yield Found(_record(raw, format, encoding), place)
                except MarcError as error:
                    yield Damaged(place, str(error))
            offset += len(padded) + 1
        if len(rest) > _LONGEST:
            raise MarcError(f"{name}: no record ends in the {_LONGEST >> 20} MB after byte {offset}")
    if rest.strip(_PADDING):
        yield Damaged(
            f"{name}, record {count + 1} (byte {offset})", "the file ends in the middle of this record"
        )


def _record(raw: bytes, format: Format | None, encoding: str | None) -> Record:
    head, _, body = raw.partition(b"\x1e")
    leader, directory = head[:24].decode("latin-1"), head[24:].decode("latin-1")
    entries = _ENTRY.findall(directory)
    if not entries or len(entries) * 12 != len(directory):
        raise MarcError("its leader or directory is damaged")
    parts = body.removesuffix(b"\x1e").split(b"\x1e")
    if len(parts) != len(entries):
        raise MarcError(f"its directory lists {len(entries)} fields, but it has {len(parts)}")
    danish = format is Format.DANMARC2 if format else _is_danish(entries, parts)
    texts = _decoded(body, parts, leader, danish, encoding)
    starts = [start for _, _, start in entries]
    if starts != sorted(starts) and len(raw) < 100_000:
        at = dict(
            zip(accumulate((len(part) + 1 for part in parts), initial=0), texts[: len(parts)], strict=False)
        )
        if sorted(map(int, starts)) != list(at):
            raise MarcError("its directory does not point at its fields")
        texts = [at[int(start)] for start in starts]
    fields, new = [], tuple.__new__  # twice as fast as calling the class
    for (tag, _, _), text in zip(entries, texts, strict=False):
        first = text.find("\x1f", 0, 10)
        if tag < "010" and not (danish and first >= 0):
            fields.append(new(Field, (tag, None, text)))
        else:
            first = 2 if first < 0 else first
            fields.append(new(Field, (tag, text[:first], text[first:])))
    return Record(format or detect_format(fields), leader, fields)


def _is_danish(entries: list[tuple[str, str, str]], parts: list[bytes]) -> bool:
    """Only danMARC2 has indicators and subfields in 001."""
    for (tag, _, _), part in zip(entries, parts, strict=True):
        if tag in DANISH_TAGS:
            return b"\x1f" in part[2:4]
    return False


def _decoded(body: bytes, parts: list[bytes], leader: str, danish: bool, encoding: str | None) -> list[str]:
    """The fields as text. Leaders lie about the character set, so the bytes decide where they can."""
    marc8 = not danish and not encoding and leader[9] == " " and leader[20:] != "450 "  # which is UNIMARC's
    try:
        if not (marc8 and b"\x1b" in body and body.isascii()) and not (
            danish and not encoding and body.isascii()
        ):
            return body.decode(encoding or "utf-8").split("\x1e")
    except UnicodeDecodeError as error:
        if (not danish and not marc8) or encoding:
            advice = "" if encoding else "; name its character set with --encoding"
            raise MarcError(
                f"byte {body[error.start]:#x} is not valid {encoding or 'UTF-8'}{advice}"
            ) from None
    if danish:
        if re.search(b"[\x80-\x9f]", body):
            raise MarcError(
                "it is neither in UTF-8 nor in the danMARC2 repertoire; name its code page with --encoding"
            )
        return [danmarc_charset.decode(part.decode("latin-1")) for part in parts]
    return [_from_marc8(part) for part in parts]


def _from_marc8(field: bytes) -> str:
    first, *subfields = field.split(b"\x1f")
    try:
        texts = [
            s[:1].decode("latin-1") + marc8_to_unicode(s[1:], hide_utf8_warnings=True) for s in subfields
        ]
    except UnicodeDecodeError:
        raise MarcError("it is neither UTF-8 nor MARC-8; name its character set with --encoding") from None
    return "\x1f".join([first.decode("latin-1"), *texts])
