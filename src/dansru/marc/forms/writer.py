"""Records written to a file in any form, with every loss reported."""

from collections.abc import Callable, Iterable
from enum import StrEnum
from typing import IO

from dansru.marc.forms.iso2709_writer import iso2709
from dansru.marc.forms.line_format import line_format
from dansru.marc.forms.marc_json import marc_json
from dansru.marc.forms.xml_writer import Dialect, record_xml
from dansru.marc.identity import identity
from dansru.marc.record import Form, Format, MarcError, Record

_DIALECTS = {Form.MARCXCHANGE: Dialect.MARCXCHANGE, Form.MARCXML: Dialect.MARCXML}
_WRITERS = {Form.LINE: line_format, Form.JSON: marc_json}


class WrittenForm(StrEnum):
    MARCXCHANGE = Form.MARCXCHANGE
    MARCXML = Form.MARCXML
    ISO2709 = Form.ISO2709
    LINE = Form.LINE
    JSON = Form.JSON


def serialised(record: Record, form: Form, losses: list[str]) -> bytes:
    """Raises MarcError if the form cannot hold the record; repairs that lose something go in `losses`."""
    if form is Form.MARCXML and record.format is Format.DANMARC2:
        raise MarcError("MARCXML has no subfields in 001-009; danMARC2 goes in marcxchange")
    if form is Form.ISO2709:
        return iso2709(record, losses=losses)
    return (
        record_xml(record, _DIALECTS[form], losses).encode() + b"\n"
        if form in _DIALECTS
        else _WRITERS[form](record)
    )


def write(
    records: Iterable[Record], form: Form, out: IO[bytes], tell: Callable[[str], None]
) -> tuple[int, int]:
    """How many records were written, and how many left out. `tell` hears of those, and of each repair."""
    start, between, end = (b"[\n", b",\n", b"\n]\n") if form is Form.JSON else (b"", b"", b"")
    if form in _DIALECTS:
        collection = f'<collection xmlns="{_DIALECTS[form].value.namespace}">'
        start = f'<?xml version="1.0" encoding="UTF-8"?>\n{collection}\n'.encode()
        end = b"</collection>\n"
    out.write(start)
    written = left_out = 0
    for record in records:
        losses: list[str] = []
        try:
            data = serialised(record, form, losses)
        except MarcError as error:
            left_out += 1
            tell(f"Left out {identity(record)}: {error}")
            continue
        out.write(between + data if written else data)
        written += 1
        if losses:
            tell(f"Repaired {identity(record)}: {'; '.join(dict.fromkeys(losses))}")
    out.write(end)
    return written, left_out
