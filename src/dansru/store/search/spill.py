"""The spill: temporary files for the columns that a process has made, so that none is made twice."""

import tempfile
import threading
from collections.abc import Hashable
from contextlib import suppress
from typing import IO

_FILES, _BYTES = 100, 2 << 30


class Spill:
    """The oldest goes first. With no room on the disk it keeps nothing, and columns are made again."""

    def __init__(self) -> None:
        self._files: dict[Hashable, tuple[IO[bytes], int]] = {}
        self._lock = threading.Lock()

    def get(self, key: Hashable) -> bytes | None:
        with self._lock:
            if key not in self._files:
                return None
            file, size = self._files[key]
            file.seek(0)
            return file.read(size)

    def put(self, key: Hashable, data: bytes) -> None:
        with self._lock, suppress(OSError):
            if key not in self._files:
                file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115 (closed when it goes)
                if file.write(data) == len(data):
                    self._files[key] = file, len(data)
            while len(self._files) > _FILES or sum(size for _, size in self._files.values()) > _BYTES:
                self._files.pop(next(iter(self._files)))[0].close()

    def close(self) -> None:
        with self._lock:
            while self._files:
                self._files.popitem()[1][0].close()
