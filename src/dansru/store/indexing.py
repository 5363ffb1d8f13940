"""How do the records of one change get into a database's segments?

Batches are inverted by worker processes while the load reads on, wait in a temporary file, and are
merged into a segment at the end. Small segments are then merged with each other, so that there
are never more than a handful.
"""

import multiprocessing
import multiprocessing.connection
import os
import pickle
import signal
import tempfile
import threading
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool

import numpy as np

from dansru.indexes.table import IndexTable
from dansru.store.catalogue import Catalogue
from dansru.store.entries import SLOT_BITS, U32, Entries, Run
from dansru.store.errors import StoreError
from dansru.store.inversion import Inverted, invert
from dansru.store.merging import merged
from dansru.store.segment import Segment, remove_segment, write_segment
from dansru.store.sql import Connection

BATCH = 12_000
_BATCH_BYTES = 32 << 20
_SEGMENT_SLOTS = 1 << 27 - SLOT_BITS  # half a million ordinary records; bounds the memory of a merge
_GROWTH = 8  # a segment is merged with the newer ones until it is this many times their size
_WORKERS = min(os.cpu_count() or 1, 4)


def _follow_parent() -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def wait() -> None:
        if parent := multiprocessing.parent_process():
            multiprocessing.connection.wait([parent.sentinel])
            os._exit(1)

    threading.Thread(target=wait, daemon=True).start()


class Indexer:
    def __init__(self, table: IndexTable, authority: bool, batch: int = BATCH) -> None:
        self._table, self._authority, self._batch = table, authority, batch
        self._numbers: list[int] = []
        self._packed: list[bytes] = []
        self._bytes = 0
        self._pool: ProcessPoolExecutor | None = None
        self._pending: deque[tuple[list[int], Future[Inverted]]] = deque()
        self._runs: list[Run] = []
        self._spill = tempfile.SpooledTemporaryFile(16 << 20)  # noqa: SIM115 (closed in close)

    def add(self, number: int, packed: bytes) -> None:
        self._numbers.append(number)
        self._packed.append(packed)
        self._bytes += len(packed)
        if len(self._numbers) >= self._batch or self._bytes >= _BATCH_BYTES:
            if self._pool is None:
                context = multiprocessing.get_context("spawn")
                self._pool = ProcessPoolExecutor(_WORKERS, context, initializer=_follow_parent)
            self._collect(leave=_WORKERS - 1)
            self._pending.append(
                (self._numbers, self._pool.submit(invert, self._table, self._authority, self._packed))
            )
            self._numbers, self._packed, self._bytes = [], [], 0

    def _collect(self, leave: int) -> None:
        while len(self._pending) > leave:
            numbers, future = self._pending.popleft()
            try:
                self._keep(numbers, future.result())
            except BrokenProcessPool as error:
                raise StoreError(
                    "An indexing process died, perhaps for lack of memory; nothing was changed"
                ) from error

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
            yield pickle.loads(self._spill.read(size))
            start += size

    def runs(self) -> list[Run]:
        """All that was added, inverted."""
        last = invert(self._table, self._authority, self._packed) if self._packed else None
        self._collect(leave=0)
        self._stop_workers()
        if last:
            self._keep(self._numbers, last)
        return self._runs

    def _stop_workers(self) -> None:
        if self._pool:
            self._pool.shutdown(cancel_futures=True)

    def close(self) -> None:
        self._stop_workers()
        self._spill.close()


def settle(connection: Connection, catalogue: Catalogue, fresh: list[Run], new_id: Callable[[], int]) -> None:
    """Add the fresh runs to the database's segments, merging and purging where that is due."""
    live = catalogue.live

    def write(runs: list[Run]) -> list[tuple[int, int]]:
        run = merged(runs, live)
        if not len(run.numbers):
            return []
        id = new_id()
        write_segment(connection, id, run)
        return [(id, len(run.numbers))]

    def slots(runs: list[Run]) -> int:
        return sum(int(run.slots.sum()) for run in runs)

    old = [Segment(connection, id) for id, _ in catalogue.segments]
    groups: list[list[Run]] = []
    for run in fresh:
        if not groups or slots([*groups[-1], run]) > _SEGMENT_SLOTS:
            groups.append([])
        groups[-1].append(run)
    kept = list(old)
    while kept and len(groups) == 1 and (size := int(kept[-1].slots.sum())) < _GROWTH * slots(groups[0]):
        if size + slots(groups[0]) > _SEGMENT_SLOTS:
            break
        groups[0].insert(0, kept.pop().run(connection))

    catalogue.segments = []
    for segment in kept:
        alive = segment.members.intersection_cardinality(live)
        if alive * 4 >= len(segment.numbers) * 3:
            catalogue.segments.append((segment.id, len(segment.numbers)))
        else:
            catalogue.segments += write([segment.run(connection)])
    for group in groups:
        catalogue.segments += write(group)
    for id in {segment.id for segment in old} - {id for id, _ in catalogue.segments}:
        remove_segment(connection, id)
