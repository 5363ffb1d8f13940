"""Sources: the files, and their bytes, in a path, folder, URL or standard input."""

import io
import os
import stat
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import IO

from dansru.marc.archives import Files, is_hidden, unpacked
from dansru.marc.download import download
from dansru.marc.record import MarcError

Progress = Callable[[int, int], None]
Tell = Callable[[str], None]


def is_url(source: str) -> bool:
    return source.lower().startswith(("http://", "https://", "ftp://"))


def shown(source: str) -> str:
    """The source's name for messages, which never hold a password."""
    scheme, _, rest = source.partition("://")
    host, slash, path = rest.partition("/")
    return f"{scheme}://{host.rpartition('@')[2]}{slash}{path}" if is_url(source) else source


def files(source: str, progress: Progress | None, tell: Tell) -> Files:
    """Each file's name and unpacked content, which must be read before the next is asked for."""
    if source == "-":
        with suppress(OSError):
            os.set_blocking(sys.stdin.fileno(), True)  # or a pause in the input would read as its end
        yield from unpacked(sys.stdin.buffer, "standard input")
    elif is_url(source):
        with tempfile.TemporaryFile() as copy:
            download(source, shown(source), copy)
            yield from _with_progress(copy, shown(source), progress)
    else:
        for path in list(_walk(Path(source), set(), tell)) if os.path.isdir(source) else [source]:
            with open(path, "rb") as file:
                yield from _with_progress(file, path, progress)


def _walk(folder: Path, seen: set[tuple[int, int]], tell: Tell) -> Iterator[str]:
    """Links are followed, each folder once. `rglob` and `is_file` would hide what cannot be read."""
    status = folder.stat()
    if (status.st_dev, status.st_ino) in seen:
        return
    seen.add((status.st_dev, status.st_ino))
    for path in sorted(folder.iterdir()):
        if is_hidden(path.name):
            continue
        mode = path.stat().st_mode
        if stat.S_ISDIR(mode):
            yield from _walk(path, seen, tell)
        elif stat.S_ISREG(mode):
            yield str(path)
        else:
            tell(f"Passed over {path}: it is neither a file nor a folder")


def _with_progress(file: IO[bytes], name: str, progress: Progress | None) -> Files:
    size = 0
    if file.seekable():
        size = file.seek(0, io.SEEK_END)
        file.seek(0)

    def told(chunks: Iterator[bytes]) -> Iterator[bytes]:
        for chunk in chunks:
            if progress and size:
                progress(file.tell(), size)
            yield chunk

    for inner, chunks in unpacked(file, name):
        yield inner, told(chunks)
    if size and file.seek(0, io.SEEK_END) != size:
        raise MarcError(f"{name} changed while it was being read; try again when it has been written")
