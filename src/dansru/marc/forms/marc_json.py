"""MARC in JSON: one record, a list of them, or one a line.

MARC-in-JSON is read and written. DBC's MarcJSON, which has each tag and code under `name`, is read.
"""

import json
import re
from collections.abc import Iterable, Iterator
from typing import Any

from dansru.marc.detection import identified
from dansru.marc.forms.iso2709_writer import danmarc2_leader
from dansru.marc.forms.json_wrappers import Wrappers
from dansru.marc.record import Damaged, Field, Form, Format, Found, MarcError, Record

# Inside a string the quotes would be escaped, so this is always structure.
_START = re.compile(rb'\{\s*(?:"(?:format|type)"\s*:\s*(?:"[^"]*"|null)\s*,\s*)*"(?:leader|fields)"\s*:')
_KEY = re.compile(r'"(?:leader|fields)"\s*:')
_LONGEST = 64 << 20
_decoder = json.JSONDecoder()


def read(
    chunks: Iterable[bytes], name: str, format: Format | None, encoding: str | None
) -> Iterator[Found | Damaged]:
    """Each record is cut out and parsed alone, so that a fault in one costs no other."""
    rest, line, count, wrappers = b"", 1, 0, Wrappers()

    def place() -> str:
        nonlocal count
        count += 1
        return f"{name}, record {count} (line {line})"

    def between(text: str) -> list[Damaged]:
        return [
            Damaged(place(), "its wrapper has no record in MarcJSON") for _ in range(wrappers.follow(text))
        ]

    def parsed(piece: bytes) -> Iterator[Found | Damaged]:
        text, at = piece.decode(encoding or "utf-8"), 0
        if not _KEY.search(text):
            yield from between(text)
            return
        while at < len(text):  # more than once only where records open with some other key
            start = text.index("{", at)
            yield from between(text[at:start])
            given, end = _decoder.raw_decode(text, start)
            records = [(_record(record, format), deleted) for record, deleted in _unwrapped(given)]
            wrapper, places = wrappers.around_record(), [place() for _ in records]
            at = text.index("{", end) if _KEY.search(text, end) else len(text)
            empty = between(text[end:at])
            for ((record, in_doubt), deleted), where in zip(records, places, strict=True):
                if deleted or wrapper.deleted:
                    _mark_deleted(record)
                yield Found(record, where, Form.JSON, (), in_doubt)
            yield from empty

    def items(piece: bytes) -> Iterator[Found | Damaged]:
        nonlocal line
        reason = ""
        try:
            yield from parsed(piece)
        except UnicodeError as error:
            reason = f"it is not in {encoding or 'UTF-8'} ({error.args[-1]}); see --encoding"
        except json.JSONDecodeError as error:
            reason = f"it is not valid JSON: {error.msg}"
        except (ValueError, TypeError, LookupError, AttributeError, RecursionError):
            reason = "it is not laid out as MARC-in-JSON or MarcJSON"
        if reason:
            wrappers.open.clear()  # there is no telling which of them it closed
            yield Damaged(place(), reason, piece)
        line += piece.count(b"\n")

    for chunk in chunks:
        rest, done = rest + chunk, 0
        for start in _START.finditer(rest, 1):
            yield from items(rest[done : start.start()])
            done = start.start()
        rest = rest[done:]
        if len(rest) > _LONGEST:
            raise MarcError(f"{name}: no record starts in the {_LONGEST >> 20} MB after line {line}")
    last = list(items(rest)) if count or b'"fields"' in rest or b'"leader"' in rest else []
    yield from last
    ends_well = not wrappers.open and rest.rstrip(b"\x1a\0").rstrip().endswith((b"}", b"]"))
    if last and isinstance(last[-1], Found) and not ends_well:
        yield Damaged(place(), "the file is cut off here", is_cut=True)


def _unwrapped(given: Any, deleted: bool = False) -> Iterator[tuple[Any, bool]]:
    """The records in a value that was parsed whole, and whether each one's wrapper calls it deleted."""
    if "fields" in given:
        yield given, deleted
    elif "content" in given:
        yield from _unwrapped(given["content"], given.get("deleted") is True)
    else:
        for each in given["records" if "records" in given else "found"]:
            yield from _unwrapped(each)


def _mark_deleted(record: Record) -> None:
    record.leader = f"{record.leader[:5]:5}d{record.leader[6:]}"
    if record.format is Format.DANMARC2:
        others = [pair for field in record.tagged("004") for pair in field.subfields if pair[0] != "r"]
        fields = [field for field in record.fields if field.tag != "004"]
        record.fields = [*fields[:1], Field.of("004", "00", [("r", "d"), *others]), *fields[1:]]


def _text(value: Any) -> str:
    if not isinstance(value, str) or "\x1f" in value:
        raise TypeError
    value.encode()  # refuses half a surrogate pair
    return value


def _joined(value: Any) -> str:
    """MarcJSON has a leader, and indicators, as a string or as a list of characters."""
    return _text("".join(value) if isinstance(value, list) else "" if value is None else value)


def _named_field(field: Any) -> Field:
    tag = _text(field["name"])
    if "subfields" not in field and "value" in field:
        return Field(tag, None, _text(field["value"]))
    # An empty subfield may have a name alone. With any other key, its text would be lost.
    subfields = (
        (_text(each["name"]), _joined(each["value"]) if len(each) > 1 else "") for each in field["subfields"]
    )
    return Field.of(tag, _joined(field.get("indicator", field.get("indicators"))), subfields)


def _keyed_field(tag: str, content: Any) -> Field:
    if isinstance(content, str):
        return Field(_text(tag), None, content.encode().decode())
    indicators = "".join(_text(content[f"ind{n}"] or " ") for n in range(1, 10) if f"ind{n}" in content)
    subfields = (
        (_text(code), _text(value)) for subfield in content["subfields"] for code, value in subfield.items()
    )
    return Field.of(_text(tag), indicators, subfields)


def _record(given: Any, format: Format | None) -> tuple[Record, bool]:
    if named := "name" in given["fields"][0]:
        fields = [_named_field(field) for field in given["fields"]]
    else:
        fields = [_keyed_field(*pair) for field in given["fields"] for pair in field.items()]
    if not fields:
        raise ValueError
    label = _joined(given.get("format")) if named else ""
    record, in_doubt = identified(_joined(given.get("leader")), fields, format, label)
    if named and record.format is Format.DANMARC2:
        record.leader = record.leader or danmarc2_leader(record)
    return record, in_doubt


def _content(field: Field) -> Any:
    if field.indicators is None:
        return field.data
    if field.data[:1] not in ("", "\x1f"):
        raise MarcError(f"field {field.tag} has text outside its subfields, which MARC-in-JSON cannot hold")
    indicators = {f"ind{place}": indicator for place, indicator in enumerate(field.indicators, 1)}
    return indicators | {"subfields": [{code: value} for code, value in field.subfields]}


def marc_json(record: Record) -> bytes:
    fields = [{field.tag: _content(field)} for field in record.fields]
    return json.dumps({"leader": record.leader, "fields": fields}, ensure_ascii=False).encode()
