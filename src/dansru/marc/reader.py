"""The records of a source. The form of each file is told from its content."""

import codecs
import re
from collections.abc import Iterator
from itertools import chain

from dansru.marc import sources
from dansru.marc.forms import iso2709, line_format, marc_json, mrk, xml_reader
from dansru.marc.record import Damaged, Form, Format, Found, MarcError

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
_OTHER_THINGS = (
    (rb"\s*\Z", "empty"),
    (rb"%PDF", "a PDF"),
    (rb"SQLite format", "a SQLite database; a store is named with --store"),
    (rb"(?is).{0,500}<(?:!doctype )?html", "an HTML page"),
    (rb"\s*<", "XML with no MARC records in it"),
    (rb"\s*[\[{]", "JSON with no MARC records in it"),
    (rb"\xd0\xcf\x11\xe0", "an Office document"),
    (rb"[^\0-\x08]*\Z", "text in no form that MARC comes in"),
    (rb"", "binary data in no form that MARC comes in"),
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
) -> Iterator[Found | Damaged]:
    """The records of a file, folder, archive or URL, or of standard input for `-`."""
    try:
        if encoding and encoding != iso2709.TWICE:
            b"0".decode(encoding, "ignore")
        name = None
        for name, chunks in sources.files(source, progress):
            among = (
                ""
                if name in (sources.shown(source), "standard input")
                else "; name the other files one by one"
            )
            yield from _file(name, chunks, form, format, encoding, among)
        if name is None:
            raise MarcError(f"{sources.shown(source)} holds no records: it has no files")
    except OSError as error:
        raise MarcError(
            f"Cannot read {error.filename or sources.shown(source)}: {error.strerror or error}"
        ) from error
    except (LookupError, UnicodeError) as error:
        raise MarcError(f"Cannot decode {sources.shown(source)}: {error}") from error


def read_bytes(data: bytes, name: str) -> Iterator[Found | Damaged]:
    """The records of a text in UTF-8, whatever it declares."""
    return _file(name, iter([data]), None, None, "utf-8" if data.lstrip().startswith(b"<") else None)


def _file(
    name: str,
    whole: Iterator[bytes],
    form: Form | None,
    format: Format | None,
    encoding: str | None,
    advice: str = "",
) -> Iterator[Found | Damaged]:
    cut: list[Damaged] = []

    def up_to_damage() -> Iterator[bytes]:
        try:
            yield from whole
        except sources.CutOff as error:
            cut.append(Damaged(name, str(error)))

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
    for found in _READERS[form](chain([first], chunks), name, format, encoding) if form else ():
        yield found
    yield from cut
    if found is None and not cut:
        what = next(what for start, what in _OTHER_THINGS if re.match(start, first))
        raise MarcError(f"{name} holds no records: it is {what}{advice}")
