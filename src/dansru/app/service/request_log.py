"""The request log: a JSON line for each request, and Prometheus metrics.

Both are made in batches, after the answers have gone.
"""

import asyncio
import contextlib
import json
import os
import queue
import threading
import time
from collections import Counter as Tally
from collections.abc import Iterable
from dataclasses import dataclass, field

from prometheus_client import CollectorRegistry, Counter, Histogram, Metric, generate_latest
from prometheus_client.multiprocess import MultiProcessCollector

SHARED_METRICS = "PROMETHEUS_MULTIPROC_DIR"

_BUCKETS = (0.0005, 0.001, 0.0025, 0.005, 0.01, 0.025, 0.1, 0.25, 1, 2.5, 10)
_BATCH_SECONDS, _BATCHES = 0.1, 100
_LONGEST_TEXT = 500
_quoted = json.encoder.encode_basestring_ascii


@dataclass(slots=True)
class LogEntry:
    """`protocol` and `operation` are our own words; the other texts may be a client's."""

    client: str
    protocol: str = "sru"
    operation: str = "other"
    database: str = ""
    query: str = ""
    user: str = ""
    status: int = 0
    hits: int = 0
    diagnostic: int = 0
    started: float = field(default_factory=time.perf_counter)
    seconds: float = 0.0


def _line(when: str, e: LogEntry) -> str:
    return (
        f'{{"time":"{when}","client":{_quoted(e.client)},"user":{_quoted(e.user)},"protocol":"{e.protocol}",'
        f'"operation":"{e.operation}","database":{_quoted(e.database[:_LONGEST_TEXT])},'
        f'"query":{_quoted(e.query[:_LONGEST_TEXT])},"status":{e.status},"hits":{e.hits},'
        f'"diagnostic":{e.diagnostic},"ms":{e.seconds * 1000:.2f}}}\n'
    )


def _restore_shared_folder() -> None:
    """It lies among the temporary files, which a system may clear while we run."""
    if folder := os.environ.get(SHARED_METRICS):
        os.makedirs(folder, 0o700, exist_ok=True)


class _Given:
    def __init__(self, metrics: Iterable[Metric]) -> None:
        self._metrics = list(metrics)

    def collect(self) -> Iterable[Metric]:
        return self._metrics


class RequestLog:
    def __init__(self, log: bool) -> None:
        self._entries: list[LogEntry] = []
        self._loop: asyncio.AbstractEventLoop | None = None
        self._registry, self._log = CollectorRegistry(), log
        _restore_shared_folder()
        labels = ("protocol", "operation")
        self._requests = Counter(
            "dansru_requests",
            "Requests; diagnostic 0 is none",
            (*labels, "diagnostic"),
            registry=self._registry,
        )
        self._seconds = Histogram(
            "dansru_request_seconds", "Time to answer", labels, buckets=_BUCKETS, registry=self._registry
        )
        self._lost = Counter(
            "dansru_log_lines_lost", "Lines that nothing read in time", registry=self._registry
        )
        # Written by a thread, so that a standard error which nobody reads stops no search.
        self._texts: queue.Queue[str] = queue.Queue(_BATCHES)
        self._writer = threading.Thread(target=self._write, daemon=True)
        self._writer.start()

    def note(self, entry: LogEntry) -> None:
        entry.seconds = time.perf_counter() - entry.started
        loop = asyncio.get_running_loop()
        if not self._entries or loop is not self._loop:  # a test client may have a new loop for each request
            self._loop = loop
            loop.call_later(_BATCH_SECONDS, self.flush)
        self._entries.append(entry)

    def flush(self) -> None:
        entries, self._entries = self._entries, []
        _restore_shared_folder()
        for labels, count in Tally((e.protocol, e.operation, e.diagnostic) for e in entries).items():
            self._requests.labels(*labels).inc(count)
        kinds = {kind: self._seconds.labels(*kind) for kind in {(e.protocol, e.operation) for e in entries}}
        for entry in entries:
            kinds[entry.protocol, entry.operation].observe(entry.seconds)
        if self._log and entries:
            when = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime())
            try:
                self._texts.put_nowait("".join([_line(when, entry) for entry in entries]))
            except queue.Full:
                self._lost.inc(len(entries))

    def _write(self) -> None:
        while data := self._texts.get().encode():
            with contextlib.suppress(OSError):
                while data:  # whole lines, and few enough for a pipe to keep them apart from other workers'
                    data = data[os.write(2, data[: data.rfind(b"\n", 0, 4096) + 1 or None]) :]

    def metrics(self, others: Iterable[Metric]) -> bytes:
        """Those of all the workers, and `others`."""
        self.flush()
        shared = SHARED_METRICS in os.environ
        own = MultiProcessCollector(None) if shared else self._registry  # type: ignore[no-untyped-call]
        return generate_latest(_Given([*own.collect(), *others]))

    def close(self) -> None:
        self.flush()
        with contextlib.suppress(queue.Full):
            self._texts.put_nowait("")
            self._writer.join(1)
