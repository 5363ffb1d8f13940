"""The ISO 2709 reader."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, repeat
from operator import itemgetter

from dansru.marc.charsets import danmarc, iso5426, marc8
from dansru.marc.detection import (
    DANISH_TAGS,
    UNIMARC_AUTHORITIES,
    encoding_of,
    identified,
    is_mostly_utf8,
    script_warnings,
)
from dansru.marc.forms.iso2709_packing import ordinary_records
from dansru.marc.identity import has_number, identity, is_deletion
from dansru.marc.record import Damaged, Field, Form, Format, Found, MarcError, Record

TWICE = "utf-8-twice"
_DECODERS = {iso5426.NAME: iso5426.decode, "iso-5426": iso5426.decode, "marc-8": marc8.decode}
OWN_ENCODINGS = (TWICE, *_DECODERS)

_PADDING = b"\x00\x19\x1a\r\n \t"
_STRAY, _BLOCK = 100, 4096
_LEADER = re.compile(rb"(?=[0-9]{5}[a-z ][ -~]{6}[0-9]{5}[ -~]{3}45)")
_LONGEST = 16 << 20
_ENTRY = re.compile("(...)[0-9]{4}([0-9]{5})", re.DOTALL)
_ENCODED_TWICE = re.compile(b"\xc3[\x83-\x85]\xc2[\x80-\xbf]")
_INDICATORS, _SUBFIELDS = itemgetter(slice(2)), itemgetter(slice(2, None))
_CODED = re.compile(b"[^\x1f]*\x1fa[0-9 |-]{8}")
_ESCAPE = re.compile(b"@0[0-9A-F]{3}")


@dataclass(slots=True)
class _Seen:
    """What the start of a file says of its character set, for records whose own bytes say too little."""

    utf8: bool = False
    unlike_iso5426: bool = False

    @classmethod
    def of(cls, chunk: bytes) -> "_Seen":
        utf8 = is_mostly_utf8(chunk)
        return cls(utf8, not utf8 and iso5426.likeness(chunk) < 0)


def read(
    chunks: Iterable[bytes], name: str, format: Format | None, encoding: str | None
) -> Iterator[Found | Damaged]:
    """Records are told apart by their terminator, so that one wrong length costs nothing."""
    rest, offset, count, seen = b"", 0, 0, None

    def item(raw: bytes, at: int, record: Record | None = None, is_whole: bool = True) -> Found | Damaged:
        place = f"{name}, record {count + 1} (byte {at})"
        warnings: list[str] = []
        try:
            in_doubt, former = False, None
            if record is None:
                record, in_doubt = _record(raw, format, encoding, seen or _Seen(), warnings)
                if encoding:
                    former = _as_guessed(raw, record, seen or _Seen())
                elif not has_number(record):
                    former = _former(raw, record, seen or _Seen())
            if not is_whole:
                raise MarcError("its end is missing, and the next record starts in its last field")
            return Found(record, place, Form.ISO2709, warnings, in_doubt, former)
        except MarcError as error:
            return Damaged(place, str(error), raw + b"\x1d")

    def zeroed(padding: bytes, at: int) -> Iterator[Damaged]:
        """Padding fills a block. Any other long run of zeros stands where records were."""
        if padding.count(0) > _STRAY and (len(padding) > _BLOCK or (at + len(padding)) % 512):
            yield Damaged(f"{name}, byte {at}", f"{len(padding):,} bytes are zeros, as after a failed copy")

    for chunk in chunks:
        if seen is None and not chunk.isascii():
            seen = _Seen.of(chunk)
        *whole, rest = (rest + chunk).split(b"\x1d")
        raws = [padded.lstrip(_PADDING) for padded in whole]
        ordinary = ordinary_records(raws) if not encoding and format in (None, Format.MARC21) else {}
        for n, (padded, raw) in enumerate(zip(whole, raws, strict=True)):
            if (at := offset + len(padded) - len(raw)) > offset:
                yield from zeroed(padded[: at - offset], offset)
            if raw:
                found = item(raw, at, ordinary.get(n))
                if isinstance(found, Damaged) and (cut := _start_of_last(raw)):
                    yield item(raw[:cut], at, is_whole=_has_its_last_field(raw[:cut]))
                    count += 1
                    found = item(raw[cut:], at + cut)
                yield found
                count += 1
            offset += len(padded) + 1
        if len(rest) > _LONGEST:
            raise MarcError(f"{name}: no record ends in the {_LONGEST >> 20} MB after byte {offset}")
    if rest.strip(_PADDING):
        place = f"{name}, record {count + 1} (byte {offset})"
        yield Damaged(place, "the file ends in the middle of this record", rest, is_cut=True)
    else:
        yield from zeroed(rest, offset)


def _start_of_last(raw: bytes) -> int:
    """Where a whole record starts, after one that has lost its terminator; 0 if none does."""
    starts = (leader.start() for leader in _LEADER.finditer(raw, max(len(raw) - 99_999, 1)))
    return next((start for start in starts if int(raw[start : start + 5]) == len(raw) - start + 1), 0)


def _has_its_last_field(raw: bytes) -> bool:
    """Of a record with no terminator, which may lack that field's too."""
    return raw.endswith(b"\x1e") or raw.startswith(b"%05d" % (len(raw) + 2))


def _as_guessed(raw: bytes, record: Record, seen: _Seen) -> Record | None:
    """As a load with no encoding has read it, if the character set bears on its identity."""
    if raw.isascii() or is_deletion(record) or (has_number(record) and identity(record).isascii()):
        return None
    try:
        return _record(raw, record.format, None, seen, [])[0]
    except MarcError:
        return None


def _former(raw: bytes, record: Record, seen: _Seen) -> Record | None:
    """Format 1 knew neither ISO 5426 nor MARC-8's references. None if that made no difference."""
    if b"&#" not in raw and (record.format is not Format.UNIMARC or raw.isascii()):
        return None
    try:
        former, _ = _record(raw.replace(b"&#", b"&\x01"), record.format, None, seen, [], as_declared=False)
    except MarcError:
        return None
    former.fields = [field._replace(data=field.data.replace("&\x01", "&#")) for field in former.fields]
    return former if former.fields != record.fields else None


def _record(
    raw: bytes,
    format: Format | None,
    encoding: str | None,
    seen: _Seen,
    warnings: list[str],
    as_declared: bool = True,
) -> tuple[Record, bool]:
    head, _, body = raw.partition(b"\x1e")
    size = 23 if len(head) % 12 == 11 and head[20:23] == b"450" else 24  # some lose the leader's last blank
    leader, directory = head[:size].decode("latin-1").ljust(24), head[size:].decode("latin-1")
    body = body.removesuffix(b"\x1e")
    entries = _ENTRY.findall(directory)
    if not entries or len(entries) * 12 != len(directory):
        if len(raw) < 100_000:
            raise MarcError("its leader or directory is damaged")
        entries = _oversize_entries(directory, body)
    parts = body.split(b"\x1e")
    if len(parts) != len(entries):
        raise MarcError(f"its directory lists {len(entries)} fields, but it has {len(parts)}")
    tags, starts = zip(*entries, strict=True)
    if list(starts) != sorted(starts) and len(raw) < 100_000:
        at = {
            start: place
            for place, start in enumerate(accumulate((len(p) + 1 for p in parts[:-1]), initial=0))
        }
        if sorted(map(int, starts)) != list(at):
            raise MarcError("its directory does not point at its fields")
        places = [at[int(start)] for start in starts]
        parts = [parts[place] for place in places]
        body = b"\x1e".join(parts)
    danish = format is Format.DANMARC2 if format else _is_danish(entries, parts)
    encoding = encoding and encoding_of(body, encoding, leader, warnings)
    if as_declared and not encoding and not danish and not _shows_its_set(body):
        sets = _declared_sets(leader, tags, parts, format)
        if sets and iso5426.is_declared(sets, body):
            if iso5426.likeness(body) >= seen.unlike_iso5426:
                encoding = iso5426.NAME
            else:
                warnings.append(
                    "100 $a declares ISO 5426, but it is read as Latin-1 or MARC-8, which its bytes are"
                    f" more like; --encoding {iso5426.NAME} overrides that"
                )
    texts = _decoded(body, parts, danish, encoding, seen.utf8, warnings)
    record, in_doubt = identified(leader, _fields(tags, texts, danish), format)
    plain_marc8 = leader[9] == " " and not encoding and body.isascii() and b"\x1b" not in body
    if plain_marc8 and record.format is Format.MARC21 and b"&#" in body:
        record.fields = [f._replace(data=marc8.without_references(f.data)) for f in record.fields]
    return record, in_doubt


def _shows_its_set(body: bytes) -> bool:
    """Whether it is ASCII, UTF-8 or MARC-8's East Asian set, whatever it declares."""
    if body.isascii():
        return b"\x1b$1" in body or not (b"\x1b" in body or b"\x0e" in body)
    try:
        body.decode()
    except UnicodeDecodeError:
        return b"\x1b$1" in body or is_mostly_utf8(body)
    return True


def _declared_sets(leader: str, tags: Sequence[str], parts: list[bytes], format: Format | None) -> str:
    """The codes of a UNIMARC record's character sets, or the empty string."""
    if "100" not in tags or not _CODED.match(parts[tags.index("100")]):
        return ""
    record, _ = identified(leader, _fields(tags, [part.decode("latin-1") for part in parts], False), format)
    start = 13 if leader[6] in UNIMARC_AUTHORITIES else 26
    return record.value("100", "a")[start : start + 8] if record.format is Format.UNIMARC else ""


def _fields(tags: Sequence[str], texts: list[str], danish: bool) -> list[Field]:
    """The usual data fields, which have two indicators and come last, are made all at once."""
    if len(tags) != len(texts):
        raise MarcError("a field's text holds a field terminator")
    usual = next((place for place, tag in enumerate(tags) if tag >= "010"), len(tags))
    rest = texts[usual:]
    if rest and (min(tags[usual:]) < "010" or set(map(str.find, rest, repeat("\x1f"))) != {2}):
        usual, rest = len(tags), []
    fields = [_field(tags[place], texts[place], danish) for place in range(usual)]
    parts = zip(tags[usual:], map(_INDICATORS, rest), map(_SUBFIELDS, rest), strict=True)
    return fields + list(map(tuple.__new__, repeat(Field), parts))


def _field(tag: str, text: str, danish: bool) -> Field:
    first = text.find("\x1f", 0, 10)
    if tag < "010" and not (danish and first >= 0):
        return Field(tag, None, text)
    first = 2 if first < 0 else first
    return Field(tag, text[:first], text[first:])


def _oversize_entries(directory: str, body: bytes) -> list[tuple[str, str]]:
    """The entries of a directory whose numbers have outgrown their places."""
    entries, at, start = [], 0, 0
    for part in body.split(b"\x1e"):
        numbers = f"{len(part) + 1:04}{start:05}"
        if not directory.startswith(numbers, at + 3):
            raise MarcError("it is longer than ISO 2709 allows, and its directory does not match its fields")
        entries.append((directory[at : at + 3], ""))
        at, start = at + 3 + len(numbers), start + len(part) + 1
    return entries


def _is_danish(entries: list[tuple[str, str]], parts: list[bytes]) -> bool:
    """Only danMARC2 has indicators and subfields in 001."""
    for (tag, _), part in zip(entries, parts, strict=True):
        if tag in DANISH_TAGS:
            return b"\x1f" in part[2:4]
    return False


def _decoded(
    body: bytes, parts: list[bytes], danish: bool, encoding: str | None, in_utf8: bool, warnings: list[str]
) -> list[str]:
    """The fields as text. Leaders lie about the character set, so the bytes decide."""
    if encoding in _DECODERS:
        return [_DECODERS[encoding](part, warnings) for part in parts]
    if encoding:
        try:
            text = body.decode().encode("latin-1").decode() if encoding == TWICE else body.decode(encoding)
        except UnicodeError as error:
            raise MarcError(f"it is not in {encoding}: {error}") from None
        return (danmarc.unescape(text) if danish else text).split("\x1e")
    if body.isascii():
        if in_utf8 or not (danish or b"\x1b" in body):
            return body.decode().split("\x1e")
    else:
        try:
            texts = body.decode().split("\x1e")
        except UnicodeDecodeError as error:
            if is_mostly_utf8(body):
                raise MarcError(
                    f"it is UTF-8 but for the byte {body[error.start]:#x}; if it is not, see --encoding"
                ) from None
        else:
            if b"\xc2" in body and len(_ENCODED_TWICE.findall(body)) > 1:
                warnings.append(f"it looks as if it was made UTF-8 twice; --encoding {TWICE} undoes that")
            return texts
    warnings += script_warnings(body)
    if not danish and not _ESCAPE.search(body) and marc8.is_likely(body):
        return [marc8.decode(part, warnings) for part in parts]
    if re.search(b"[\x80-\x87\x8a-\x97\x99-\x9b\x9d-\x9f]", body):
        raise MarcError(
            "its character set is none that can be told from the bytes; name it with --encoding, as in cp850"
        )
    if danish or _ESCAPE.search(body):
        return [danmarc.decode(part.decode("latin-1")) for part in parts]
    return body.decode("latin-1").split("\x1e")
