"""MARC-in-JSON, read and written: one record, a list of them, or one a line."""

import json
import re
from collections.abc import Iterable, Iterator
from typing import Any

from dansru.marc.detection import detect_format
from dansru.marc.record import Damaged, Field, Form, Format, Found, MarcError, Record

# Inside a string the quotes would be escaped, so this is always structure.
_START = re.compile(rb'\{\s*"(?:leader|fields)"\s*:')
_LONGEST = 64 << 20
_decoder = json.JSONDecoder()


def read(
    chunks: Iterable[bytes], name: str, format: Format | None, encoding: str | None
) -> Iterator[Found | Damaged]:
    """Each record is cut out and parsed alone, so that a fault in one costs no other."""
    rest, line, count, is_list = b"", 1, 0, None

    def items(piece: bytes) -> Iterator[Found | Damaged]:
        nonlocal line, count
        if b'"fields"' in piece or b'"leader"' in piece:
            count += 1
            place = f"{name}, record {count} (line {line})"
            try:
                text = piece.decode(encoding or "utf-8")
                at = text.index("{")
                while True:  # more than once only where records open with some other key
                    given, end = _decoder.raw_decode(text, at)
                    yield Found(_record(given, format), place, Form.JSON)
                    if '"fields"' not in text[end:]:
                        break
                    at, count = text.index("{", end), count + 1
                    place = f"{name}, record {count}"
            except UnicodeError as error:
                yield Damaged(
                    place, f"it is not in {encoding or 'UTF-8'} ({error.args[-1]}); see --encoding", piece
                )
            except json.JSONDecodeError as error:
                yield Damaged(place, f"it is not valid JSON: {error.msg}", piece)
            except (ValueError, TypeError, LookupError, AttributeError, RecursionError):
                yield Damaged(place, "it is not laid out as MARC-in-JSON", piece)
        line += piece.count(b"\n")

    for chunk in chunks:
        rest, done = rest + chunk, 0
        is_list = rest.lstrip().startswith(b"[") if is_list is None else is_list
        for start in _START.finditer(rest, 1):
            yield from items(rest[done : start.start()])
            done = start.start()
        rest = rest[done:]
        if len(rest) > _LONGEST:
            raise MarcError(f"{name}: no record starts in the {_LONGEST >> 20} MB after line {line}")
    last = list(items(rest))
    yield from last
    if (
        last
        and isinstance(last[-1], Found)
        and not re.search(rb"\}\s*\]\s*\Z" if is_list else rb"\}[\s\]}]*\Z", rest.rstrip(b"\x1a\0"))
    ):
        yield Damaged(f"{name}, record {count + 1} (line {line})", "the file is cut off here")


def _text(value: Any) -> str:
    if not isinstance(value, str) or "\x1f" in value:
        raise TypeError
    value.encode()  # refuses half a surrogate pair
    return value


def _record(given: Any, format: Format | None) -> Record:
    fields = []
    for tag, content in (pair for field in given["fields"] for pair in field.items()):
        if isinstance(content, str):
            fields.append(Field(_text(tag), None, content.encode().decode()))
            continue
        indicators = "".join(_text(content[f"ind{n}"] or " ") for n in range(1, 10) if f"ind{n}" in content)
        subfields = (
            (_text(code), _text(value))
            for subfield in content["subfields"]
            for code, value in subfield.items()
        )
        fields.append(Field.of(_text(tag), indicators, subfields))
    if not fields:
        raise ValueError
    return Record(format or detect_format(fields), _text(given.get("leader", "")), fields)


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
