"""What records are in this file? Its compression and form are told from its content."""

import codecs
import gzip
import io
import os
import sys
import zlib
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from itertools import chain

from dansru.marc import iso2709, xml_reader
from dansru.marc.record import Damaged, Format, Found, MarcError

_CHUNK = 1 << 18


def read(
    source: str,
    *,
    format: Format | None = None,
    encoding: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Iterator[Found | Damaged]:
    """The records of a file, or of standard input for `-`. `progress` is told of bytes read, and the size."""
    try:
        with nullcontext(sys.stdin.buffer) if source == "-" else open(source, "rb") as file:
            assert isinstance(file, io.BufferedReader)
            cut: list[Damaged] = []
            chunks = _chunks(file, source, cut, progress)
            first = next(chunks, b"")
            if first.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
                chunks = (text.encode() for text in codecs.iterdecode(chain([first], chunks), "utf-16"))
                first, encoding = next(chunks, b""), "utf-8"
            first = first.removeprefix(codecs.BOM_UTF8)
            if first.lstrip().startswith(b"<"):
                reader = xml_reader.read
            elif (b"\x1e" in first and first.lstrip()[:5].isdigit()) or b"\x1e\x1d" in first:
                reader = iso2709.read
            else:
                what = "neither ISO 2709, MarcXchange nor MARCXML" if first.strip() else "empty"
                raise MarcError(f"{source} holds no records: it is {what}")
            found = None
            for found in reader(chain([first], chunks), source, format, encoding):
                yield found
            yield from cut
            if found is None:
                raise MarcError(f"{source} holds no records: it is XML or HTML with no MARC in it")
    except OSError as error:
        raise MarcError(f"Cannot read {source}: {error.strerror or error}") from error
    except (LookupError, UnicodeError) as error:
        raise MarcError(f"Cannot decode {source}: {error}") from error


def _chunks(
    file: io.BufferedReader, name: str, cut: list[Damaged], progress: Callable[[int, int], None] | None
) -> Iterator[bytes]:
    stream = gzip.GzipFile(fileobj=file) if file.peek(2).startswith(b"\x1f\x8b") else file
    gathered = b""
    try:
        while piece := stream.read1(_CHUNK):
            gathered += piece
            if len(gathered) >= _CHUNK:
                yield gathered
                gathered = b""
                if progress and file.seekable():
                    progress(file.tell(), os.fstat(file.fileno()).st_size)
    except (EOFError, zlib.error, gzip.BadGzipFile) as error:
        cut.append(Damaged(name, f"the compressed file is damaged or cut off ({error})"))
    yield gathered
