"""The indexer, which inverts the records of one change.

Worker processes invert batches while the load reads on. The results wait in a temporary file
until they are merged into a segment.
"""

import multiprocessing
import multiprocessing.connection
import os
import signal
import tempfile
import threading
from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from itertools import starmap
from typing import Any

import numpy as np

from dansru.indexes.analysis.document import Document
from dansru.indexes.arrays import U32
from dansru.indexes.table.options import Indexes
from dansru.store.errors import StoreError
from dansru.store.segments.entries import Entries, Run
from dansru.store.segments.inversion import Inverted, invert

BATCH = 8_000
_BATCH_BYTES = 24 << 20
CORES = min(len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1, 4)


def end_with_parent() -> None:
    """See to it that a process does not outlive the one that started it, even if that is killed."""

    def wait() -> None:
        if parent := multiprocessing.parent_process():
            multiprocessing.connection.wait([parent.sentinel])
            os._exit(1)

    threading.Thread(target=wait, daemon=True).start()


def _follow_parent() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent
    end_with_parent()


def _inverted(indexes: Indexes, documents: list[tuple[Any, ...]]) -> Inverted:
    """They come as plain tuples, which are pickled several times faster."""
    return invert(indexes, list(starmap(Document, documents)))


@contextmanager
def _unless_one_dies() -> Iterator[None]:
    try:
        yield
    except BrokenProcessPool as error:
        raise StoreError(
            "An indexing process died, perhaps for lack of memory; nothing was changed"
        ) from error


class Indexer:
    def __init__(self, indexes: Indexes, batch: int = BATCH) -> None:
        self._indexes, self._batch = indexes, batch
        self._numbers: list[int] = []
        self._documents: list[Document] = []
        self._bytes = 0
        self._pool: ProcessPoolExecutor | None = None
        self._pending: deque[tuple[list[int], Future[Inverted]]] = deque()
        self._runs: list[Run] = []
        self._spill = tempfile.SpooledTemporaryFile(16 << 20)  # noqa: SIM115 (closed in close)

    def add(self, number: int, document: Document) -> None:
        if len(self._numbers) >= self._batch or self._bytes >= _BATCH_BYTES:
            self._hand_out(1)
        self._numbers.append(number)
        self._documents.append(document)
        self._bytes += sum(map(len, document.holdings_records), len(document.packed))

    def _hand_out(self, parts: int) -> None:
        if self._pool is None:
            context = multiprocessing.get_context("spawn")
            self._pool = ProcessPoolExecutor(CORES, context, initializer=_follow_parent)
        size = -(-len(self._numbers) // parts)
        for start in range(0, len(self._numbers), size):
            self._collect(leave=CORES - 1)
            with _unless_one_dies():
                future = self._pool.submit(
                    _inverted, self._indexes, list(map(tuple, self._documents[start : start + size]))
                )
            self._pending.append((self._numbers[start : start + size], future))
        self._numbers, self._documents, self._bytes = [], [], 0

    def _collect(self, leave: int) -> None:
        while len(self._pending) > leave:
            numbers, future = self._pending.popleft()
            with _unless_one_dies():
                self._keep(numbers, future.result())

    def _keep(self, numbers: list[int], inverted: Inverted) -> None:
        slots, labels, chunks = inverted
        start = self._spill.tell()
        try:
            for chunk in chunks:
                self._spill.write(chunk)
            self._spill.flush()
        except OSError as error:
            raise StoreError(
                f"Cannot write to {tempfile.gettempdir()}: {error.strerror}; TMPDIR names another folder"
            ) from error
        self._runs.append(
            Run(np.array(numbers, U32), slots, labels, self._spilled(start, [*map(len, chunks)]))
        )

    def _spilled(self, start: int, sizes: list[int]) -> Iterator[Entries]:
        for size in sizes:
            self._spill.seek(start)
            yield Entries.unpacked(self._spill.read(size))
            start += size

    def runs(self) -> list[Run]:
        """All that was added, inverted."""
        if self._pool:
            self._hand_out(CORES)
            self._collect(leave=0)
            self._stop_workers()
        elif self._numbers:
            self._keep(self._numbers, invert(self._indexes, self._documents))
        return self._runs

    def _stop_workers(self) -> None:
        if self._pool:
            self._pool.shutdown(cancel_futures=True)

    def close(self) -> None:
        self._stop_workers()
        self._spill.close()
