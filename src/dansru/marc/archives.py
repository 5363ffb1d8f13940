"""The files in a gzip, zip or tar archive, which must be whole."""

import gzip
import io
import lzma
import posixpath
import shutil
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Iterator
from typing import IO

from dansru.marc.record import MarcError

Files = Iterator[tuple[str, Iterator[bytes]]]
_Members = Iterator[tuple[str, IO[bytes]]]

_CHUNK = 1 << 18
_DEEPEST = 3  # archives within archives
_DAMAGE = (EOFError, zlib.error, lzma.LZMAError, gzip.BadGzipFile, zipfile.BadZipFile, tarfile.TarError)
_SYSTEM_FILES = ("__MACOSX", "Thumbs.db", "desktop.ini", "lost+found")
_ZIP_END, _UNCOUNTED = b"PK\x05\x06", 0xFFFF


class CutOff(MarcError):
    """The bytes so far are good, and the rest cannot be had."""


def is_hidden(path: str) -> bool:
    return any((part[:1] == "." and part.strip(".")) or part in _SYSTEM_FILES for part in path.split("/"))


def unpacked(file: IO[bytes] | gzip.GzipFile, name: str, depth: int = 0) -> Files:
    """The file itself, if it is no archive."""
    assert hasattr(file, "peek")
    try:
        start = file.peek(262) if depth < _DEEPEST else b""
        is_zip = start.startswith(b"PK\x03\x04")
        if start.startswith(b"\x1f\x8b"):
            yield from unpacked(gzip.GzipFile(fileobj=file), name, depth + 1)
        elif is_zip or start[257:262] == b"ustar":
            with tempfile.TemporaryFile() as copy:  # both are checked from their end
                shutil.copyfileobj(file, copy)
                copy.seek(0)
                for path, member in _zip_members(copy) if is_zip else _tar_members(copy):
                    yield from unpacked(member, f"{name}/{path}", depth + 1)
        else:
            yield name, _chunks(file)
    except (*_DAMAGE, RuntimeError) as error:
        raise MarcError(f"Cannot unpack {name}, which may be damaged or cut off: {error}") from error


def _zip_members(file: IO[bytes]) -> _Members:
    """zipfile believes a damaged directory, and takes the end of a zip inside for that of a cut one."""
    with zipfile.ZipFile(file) as archive:
        members = archive.infolist()
        file.seek(max(file.seek(0, io.SEEK_END) - (1 << 17), 0))
        listed = int.from_bytes(file.read().rpartition(_ZIP_END)[2][6:8], "little")
        if listed not in (_UNCOUNTED, len(members) & _UNCOUNTED):
            raise zipfile.BadZipFile(f"only {len(members)} of its {listed} files can be found")
        if min((member.header_offset for member in members), default=1):
            raise zipfile.BadZipFile("its directory leaves out its first file")
        for member in members:
            with archive.open(member) as inner:  # which compares the name with the file's own header
                if not member.is_dir() and not is_hidden(member.filename):
                    yield member.filename, inner


def _tar_members(file: IO[bytes]) -> _Members:
    """tarfile takes a damaged or missing header for the end, which is really a run of zeros."""
    with tarfile.open(fileobj=file) as archive:
        members = archive.getmembers()
        file.seek(archive.offset)
        end = file.read(tarfile.BLOCKSIZE)
        if end != bytes(tarfile.BLOCKSIZE) or any(rest.strip(b"\0") for rest in _chunks(file)):
            raise tarfile.ReadError(f"there is neither a header nor a proper end at byte {archive.offset:,}")
        paths = {posixpath.normpath(member.name) for member in members}
        for member in members:
            if is_hidden(member.name):
                continue
            if member.issym():
                target = posixpath.normpath(posixpath.join(posixpath.dirname(member.name), member.linkname))
                if target not in paths or is_hidden(target):
                    raise tarfile.ReadError(f"{member.name} is only a link to {member.linkname}")
            elif member.isfile() and (inner := archive.extractfile(member)):
                yield member.name, inner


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
