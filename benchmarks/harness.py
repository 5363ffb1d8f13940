"""Loading, starting and timing servers. All of it is on loopback, and only for Linux."""

import argparse
import ctypes
import ctypes.util
import json
import os
import re
import shutil
import socket
import statistics
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path
from urllib.parse import urlencode

SHARED = Path(os.environ.get("SHARED_MATERIAL", Path(__file__).resolve().parents[2] / "shared"))
DANSRU = [sys.executable, "-m", "dansru"]
WARM_UP, TIMED = 5, 25


def options(description, records=300_000):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--records", type=int, default=records)
    parser.add_argument(
        "--work", type=lambda path: Path(path).resolve(), default=Path(__file__).parent / "work"
    )
    parser.add_argument("--reuse", action="store_true", help="keep loaded stores, and their load figures")
    return parser


def corpus(work, records):
    path = work / str(records) / "corpus.mrc"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        sources = sorted(SHARED.glob("records/marc21/large/*.gz"))
        partial = path.with_suffix(".partial")
        subprocess.run(
            [sys.executable, SHARED / "bench/make_corpus.py", str(records), partial, *sources], check=True
        )
        partial.rename(path)
    return path


def family(pid):
    """A process and all below it."""
    with suppress(OSError):
        tasks = Path(f"/proc/{pid}/task").iterdir()
        children = [child for task in tasks for child in (task / "children").read_text().split()]
        return [pid, *(below for child in children for below in family(child))]
    return []


def megabytes(pid, measure="VmRSS"):
    with suppress(OSError, TypeError):
        return int(re.search(rf"{measure}:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[1]) * 1024 / 1e6
    return 0


def load(command, folder, reuse, prepare=lambda: None):
    """Runs the command in a fresh folder, and gives its time, memory and disk."""
    figures = folder / "load.json"
    if not (reuse and figures.exists()):
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
        prepare()
        os.sync()  # so that one load does not pay for the last one's writes
        start, peak = time.monotonic(), 0
        with subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL) as process:
            while process.poll() is None:
                peak = max(peak, sum(map(megabytes, family(process.pid))))
                time.sleep(0.1)
        if process.returncode:
            sys.exit(f"{command} failed in {folder}")
        seconds = time.monotonic() - start
        disk = sum(file.stat().st_blocks * 512 for file in folder.rglob("*")) / 1e6
        figures.write_text(json.dumps({"Load, s": seconds, "Peak memory, MB": peak, "On disk, MB": disk}))
    return json.loads(figures.read_text())


def target(path, parameters):
    return f"{path}?{urlencode({'version': '1.2'} | parameters)}"


class Client:
    """Bare keep-alive HTTP, since a client library would take longer than some answers do."""

    def __init__(self, port, path="/"):
        self.port, self.path = port, path
        for _ in range(600):
            with suppress(ConnectionRefusedError):
                self.socket = socket.create_connection(("127.0.0.1", port), timeout=120)
                return
            time.sleep(0.1)
        sys.exit(f"Nothing listens on port {port}")

    def exchange(self, request):
        """Milliseconds, and the body."""
        start = time.perf_counter()
        self.socket.sendall(request)
        data = bytearray()
        while (head := data.find(b"\r\n\r\n")) < 0:
            data += self._more()
        end = head + 4 + int(re.search(rb"(?i)content-length: *(\d+)", data[:head])[1])
        while len(data) < end:
            data += self._more()
        return (time.perf_counter() - start) * 1000, bytes(data[head + 4 :])

    def _more(self):
        if not (data := self.socket.recv(1 << 16)):
            raise ConnectionResetError
        return data

    def get(self, parameters):
        return self.exchange(
            f"GET {target(self.path, parameters)} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode()
        )

    def ask(self, parameters):
        """Milliseconds, and the hits. A diagnostic or a short page ends the run."""
        milliseconds, body = self.get(parameters)
        if b"info:srw/diagnostic" in body or b"numberOfRecords>" not in body:
            sys.exit(f"{self.path} {parameters}: {body[-600:]}")
        hits = int(re.search(rb"numberOfRecords>(\d+)", body)[1])
        due = min(parameters.get("maximumRecords", 0), hits - parameters.get("startRecord", 1) + 1)
        if body.count(b"recordPosition>") != 2 * due:
            sys.exit(f"{self.path} {parameters}: the page has not {due} records")
        return milliseconds, hits


class ZoomClient:
    """YAZ's own library, as Koha uses it: a search, and then a present of ten USMARC records."""

    def __init__(self, port):
        self._yaz = ctypes.CDLL(ctypes.util.find_library("yaz"))
        self._connection = self._call("connection_new", f"127.0.0.1:{port}/Default".encode(), 0)
        self._call("connection_option_set", self._connection, b"preferredRecordSyntax", b"usmarc")

    def _call(self, name, *arguments):
        function = getattr(self._yaz, f"ZOOM_{name}")
        function.restype = ctypes.c_void_p
        return ctypes.c_void_p(function(*arguments))

    def ask(self, pqf):
        records, start = (ctypes.c_void_p * 10)(), time.perf_counter()
        found = self._call("connection_search_pqf", self._connection, pqf.encode())
        self._call("resultset_records", found, records, ctypes.c_size_t(0), ctypes.c_size_t(10))
        milliseconds = (time.perf_counter() - start) * 1000
        if not all(
            record and self._call("record_get", ctypes.c_void_p(record), b"raw", None) for record in records
        ):
            sys.exit(f"{pqf}: there are not ten records")
        hits = self._call("resultset_size", found).value
        self._call("resultset_destroy", found)
        return milliseconds, hits


@contextmanager
def running(command, folder, **more):
    """Its log goes to a file, as it would in service."""
    with (
        (folder / "server.log").open("w") as log,
        subprocess.Popen(list(map(str, command)), cwd=folder, stderr=log, **more) as process,
    ):
        try:
            yield process
        finally:
            process.terminate()


def in_turn(clients, requests, alike=False):
    """For each client its median milliseconds and hits, after the first few requests.

    Servers that are `alike` take turns to go first, as the second finds their shared code in the caches.
    """
    turns = []
    for number, request in enumerate(requests):
        step = -1 if alike and number % 2 else 1
        turns.append([client.ask(request) for client in clients[::step]][::step])
    return [
        (statistics.median(time for time, _ in own), statistics.median_low(hits for _, hits in own))
        for own in zip(*turns[WARM_UP:], strict=True)
    ]


def table(heads, rows):
    def cell(value):
        if isinstance(value, str):
            return value
        return f"{value:,.0f}" if isinstance(value, int) or value >= 100 else f"{value:.2f}"

    print(f"\n| {' | '.join(heads)} |\n|---|{'--:|' * (len(heads) - 1)}")
    for row in rows:
        print(f"| {' | '.join(map(cell, row))} |", flush=True)
