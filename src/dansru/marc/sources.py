"""Sources: the files, and their bytes, in a path, folder, URL or archive."""

import gzip
import io
import shutil
import string
import sys
import tarfile
import tempfile
import urllib.request
import zipfile
import zlib
from collections.abc import Callable, Iterator
from http.client import HTTPException
from pathlib import Path
from typing import IO
from urllib.parse import quote, unquote, urlsplit

from dansru.marc.record import MarcError

Progress = Callable[[int, int], None]

_CHUNK = 1 << 18
_DEEPEST = 3  # archives within archives
_PATIENCE = 60
_DAMAGE = (EOFError, zlib.error, gzip.BadGzipFile, zipfile.BadZipFile, tarfile.TarError)


class CutOff(MarcError):
    """The bytes so far are good, and the rest cannot be had."""


def is_url(source: str) -> bool:
    return source.lower().startswith(("http://", "https://", "ftp://"))


def shown(source: str) -> str:
    """The source's name for messages, which never hold a password."""
    scheme, _, rest = source.partition("://")
    host, slash, path = rest.partition("/")
    return f"{scheme}://{host.rpartition('@')[2]}{slash}{path}" if is_url(source) else source


def files(source: str, progress: Progress | None) -> Iterator[tuple[str, Iterator[bytes]]]:
    """Each file's name and unpacked content, which must be read before the next is asked for."""
    if source == "-":
        yield from _unpacked(sys.stdin.buffer, "standard input", 0)
    elif is_url(source):
        with tempfile.TemporaryFile() as copy:
            _download(source, copy)
            yield from _with_progress(copy, shown(source), progress)
    elif (folder := Path(source)).is_dir():
        paths = sorted(
            path
            for path in folder.rglob("*")
            if path.is_file() and not _hidden(path.relative_to(folder).parts)
        )
        for path in paths:
            yield from files(str(path), progress)
    else:
        with open(source, "rb") as file:
            yield from _with_progress(file, source, progress)


def _hidden(parts: tuple[str, ...]) -> bool:
    return any(part.startswith(".") or part in ("__MACOSX", "Thumbs.db") for part in parts)


def _download(url: str, copy: IO[bytes]) -> None:
    """All of it first, so that a slow or broken transfer never holds or half-changes a store."""
    try:
        parts, passwords = urlsplit(url), urllib.request.HTTPPasswordMgrWithDefaultRealm()
        if parts.username and parts.scheme != "ftp":
            passwords.add_password(None, shown(url), unquote(parts.username), unquote(parts.password or ""))
        opener = urllib.request.build_opener(urllib.request.HTTPBasicAuthHandler(passwords))
        address = quote(url if parts.scheme == "ftp" else shown(url), safe=string.punctuation)
        with opener.open(address, timeout=_PATIENCE) as response:
            shutil.copyfileobj(response, copy)
            size = response.headers.get("Content-Length", "")
    except (OSError, HTTPException, ValueError, EOFError) as error:
        raise MarcError(f"Cannot fetch {shown(url)}: {error}") from error
    if size.isdigit() and copy.tell() < int(size):
        raise MarcError(
            f"Cannot fetch {shown(url)}: it broke off after {copy.tell():,} of {int(size):,} bytes"
        )
    copy.seek(0)


def _with_progress(
    file: IO[bytes], name: str, progress: Progress | None
) -> Iterator[tuple[str, Iterator[bytes]]]:
    size = 0
    if file.seekable():
        size = file.seek(0, io.SEEK_END)
        file.seek(0)

    def told(chunks: Iterator[bytes]) -> Iterator[bytes]:
        for chunk in chunks:
            if progress and size:
                progress(file.tell(), size)
            yield chunk

    return ((inner, told(chunks)) for inner, chunks in _unpacked(file, name, 0))


def _unpacked(
    file: IO[bytes] | gzip.GzipFile, name: str, depth: int
) -> Iterator[tuple[str, Iterator[bytes]]]:
    assert hasattr(file, "peek")
    try:
        magic = file.peek(4)[:4] if depth < _DEEPEST else b""
        if magic.startswith(b"\x1f\x8b"):
            yield from _unpacked(gzip.GzipFile(fileobj=file), name, depth + 1)
        elif magic == b"PK\x03\x04":
            with tempfile.TemporaryFile() as copy:  # a zip is read from its end
                shutil.copyfileobj(file, copy)
                with zipfile.ZipFile(copy) as archive:
                    for member in archive.infolist():
                        if not member.is_dir() and not _hidden(Path(member.filename).parts):
                            with archive.open(member) as inner:
                                yield from _unpacked(inner, f"{name}/{member.filename}", depth + 1)
        elif depth < _DEEPEST and file.peek(262)[257:262] == b"ustar":
            with tempfile.TemporaryFile() as copy:
                shutil.copyfileobj(file, copy)
                copy.seek(0)
                with tarfile.open(fileobj=copy) as tar:
                    for entry in tar:
                        if (
                            entry.isfile()
                            and not _hidden(Path(entry.name).parts)
                            and (part := tar.extractfile(entry))
                        ):
                            yield from _unpacked(part, f"{name}/{entry.name}", depth + 1)
        else:
            yield name, _chunks(file)
    except (*_DAMAGE, RuntimeError) as error:
        raise MarcError(f"Cannot unpack {name}, which may be damaged or cut off: {error}") from error


def _chunks(file: IO[bytes] | gzip.GzipFile) -> Iterator[bytes]:
    assert hasattr(file, "read1")
    gathered = b""
    try:
        while piece := file.read1(_CHUNK):
            gathered += piece
            if len(gathered) >= _CHUNK:
                yield gathered
                gathered = b""
    except _DAMAGE as error:
        yield gathered
        raise CutOff(f"the compressed file is damaged or cut off ({error})") from error
    yield gathered
