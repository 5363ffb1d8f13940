"""The records of a source. The form of each file is told from its content."""

import codecs
import re
from collections.abc import Iterator
from itertools import chain

from dansru.marc import sources
from dansru.marc.archives import CutOff
from dansru.marc.detection import settled_by_file
from dansru.marc.forms import iso2709, line_format, marc_json, mrk, xml_reader
from dansru.marc.no_records import NoRecords
from dansru.marc.record import Damaged, Deleted, Form, Format, Found, Item, MarcError

_ONE_BY_ONE = "; name the other files one by one"
_READERS = {
    Form.ISO2709: iso2709.read,
    Form.JSON: marc_json.read,
    Form.LINE: line_format.read,
    Form.MARCXCHANGE: xml_reader.read,
    Form.MARCXML: xml_reader.read,
    Form.MRK: mrk.read,
}
_FORMS = (
    (rb"\s*<", Form.MARCXCHANGE),
    (rb"\s*[0-9]{5}[^\n\x1e]{19}[^\n\x1e]*\x1e", Form.ISO2709),
    (rb"\s*[\[{]", Form.JSON),
    (rb"(?s)(?:.{0,500}[\r\n])??=(?:LDR|[0-9]{3})  ", Form.MRK),
    (rb"(?s)(?:.{0,500}[\r\n])??[0-9]{3} [^\r\n*]{2,3} ?\*", Form.LINE),
    (rb"(?s)(?!SQLite format|%PDF|\xd0\xcf\x11\xe0).*\x1e\x1d", Form.ISO2709),  # its first record is damaged
)
_WIDE = (
    (rb"\xff\xfe\0\0|\0\0\xfe\xff", "utf-32"),
    (rb"\xff\xfe|\xfe\xff", "utf-16"),
    (rb"(?:[^\0]\0){8}", "utf-16-le"),
    (rb"(?:\0[^\0]){8}", "utf-16-be"),
)


def read(
    source: str,
    *,
    form: Form | None = None,
    format: Format | None = None,
    encoding: str | None = None,
    progress: sources.Progress | None = None,
    tell: sources.Tell = lambda line: None,
) -> Iterator[Item]:
    """The records of a file, folder, archive or URL, or of standard input for `-`.

    `tell` hears of each file that is passed over.
    """
    alone = (sources.shown(source), "standard input")
    any_read, any_in_txt, notes = False, False, []
    try:
        if encoding and encoding not in iso2709.OWN_ENCODINGS:
            b"0".decode(encoding, "ignore")
        for name, chunks in sources.files(source, progress, tell):
            try:
                yield from _file(name, chunks, form, format, encoding)
                any_read, any_in_txt = True, any_in_txt or name.lower().endswith(".txt")
            except NoRecords as none:
                if none.is_empty_list:
                    any_read = True
                    tell(str(none))
                elif name in alone:
                    raise
                elif none.is_paperwork:
                    tell(f"Passed over: {none}")
                elif none.may_be_a_note:
                    notes.append(none)
                else:
                    raise MarcError(f"{none}{_ONE_BY_ONE}") from None
    except OSError as error:
        raise MarcError(f"Cannot read {error.filename or alone[0]}: {error.strerror or error}") from error
    except (LookupError, UnicodeError) as error:
        raise MarcError(f"Cannot decode {alone[0]}: {error}") from error
    for note in notes:
        if any_in_txt or not any_read:
            raise MarcError(f"{note}{_ONE_BY_ONE}")
        tell(f"Passed over: {note}")
    if not any_read:
        raise MarcError(f"{alone[0]} holds no records: it has no files of them")


def read_bytes(data: bytes, name: str) -> Iterator[Found | Damaged]:
    """The records of a text in UTF-8, whatever it declares. There is at least one item, or an error."""
    for item in _file(name, iter([data]), None, None, "utf-8" if data.lstrip().startswith(b"<") else None):
        yield Damaged(item.place, "it is only an OAI-PMH header") if isinstance(item, Deleted) else item


def _file(
    name: str, whole: Iterator[bytes], form: Form | None, format: Format | None, encoding: str | None
) -> Iterator[Item]:
    cut: list[Damaged] = []

    def up_to_damage() -> Iterator[bytes]:
        try:
            yield from whole
        except CutOff as error:
            cut.append(Damaged(name, str(error), hides_the_rest=True))

    chunks = up_to_damage()
    first = next(chunks, b"")
    if wide := next((codec for mark, codec in _WIDE if re.match(mark, first)), None):
        chunks = (text.encode() for text in codecs.iterdecode(chain([first], chunks), wide))
        first, encoding = next(chunks, b""), "utf-8"
    elif first.startswith(codecs.BOM_UTF8):
        encoding = "utf-8"
    first = re.sub(rb"\A(?:\xef\xbb\xbf)+", b"", first)
    form = form or next((form for start, form in _FORMS if re.match(start, first)), None)
    found = None
    items = _READERS[form](chain([first], chunks), name, format, encoding) if form else ()
    for found in settled_by_file(items):
        yield found
    yield from cut
    if found is None and not cut:
        raise NoRecords(name, first)
