"""How fast is dansru beside Zebra? Loads one corpus into both, then times them over HTTP, turn by turn.

Needs Linux, Debian's idzebra-2.0, and the shared material (see ARCHITECTURE.md).
"""

import argparse
import json
import os
import random
import re
import shutil
import socket
import statistics
import subprocess
import sys
import time
from collections import Counter
from contextlib import contextmanager, suppress
from itertools import islice, pairwise, permutations
from pathlib import Path
from urllib.parse import urlencode

from dansru.marc.reading import read

SHARED = Path(os.environ.get("SHARED_MATERIAL", Path(__file__).resolve().parents[2] / "shared"))
DANSRU = [sys.executable, "-m", "dansru"]
WARM_UP, TIMED = 3, 25
SAMPLE = 20_000


def memory(pid):
    """Megabytes resident in a process and all below it."""
    with suppress(OSError):
        children = [
            c for task in Path(f"/proc/{pid}/task").iterdir() for c in (task / "children").read_text().split()
        ]
        pages = int(Path(f"/proc/{pid}/statm").read_text().split()[1])
        return pages * os.sysconf("SC_PAGE_SIZE") / 1e6 + sum(map(memory, children))
    return 0


def load(command, folder, reuse):
    figures = folder / "load.json"
    if not (reuse and figures.exists()):
        start, peak = time.monotonic(), 0
        with subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL) as process:
            while process.poll() is None:
                peak = max(peak, memory(process.pid))
                time.sleep(0.1)
        if process.returncode:
            sys.exit(f"{command} failed in {folder}")
        seconds = time.monotonic() - start
        disk = sum(file.stat().st_blocks * 512 for file in folder.rglob("*")) / 1e6
        figures.write_text(json.dumps({"Load, s": seconds, "Peak memory, MB": peak, "On disk, MB": disk}))
    return json.loads(figures.read_text())


def rows(corpus):
    """Each row's requests. No title word is the subject of two of them, so no cache of results can answer."""
    rng, titles, isbns, pairs = random.Random(1), Counter(), [], Counter()
    for found in islice(read(str(corpus)), SAMPLE):
        words = re.findall("[a-z]+", found.record.value("245", "a").lower())
        titles.update(word for word in set(words) if len(word) > 3 and "aa" not in word)
        pairs.update(f"{a} {b}" for a, b in pairwise(words) if min(len(a), len(b)) > 3)
        isbns.append(found.record.value("020", "a"))
    size = WARM_UP + TIMED
    ranked = [word for word, _ in sorted(titles.items(), key=lambda item: (-item[1], item[0]))]
    frequent = ranked[: size * 7]
    deep, common, counted, ranged, hundred, either, sort = (
        frequent[:size],
        *(frequent[size + n :: 6] for n in range(6)),
    )
    prefixes = list(dict.fromkeys(word[:4] for word in ranked[size * 7 :]))

    def searches(queries, **others):
        common = {"operation": "searchRetrieve", "recordSchema": "marcxml", "maximumRecords": 10}
        return [common | {"query": query} | others for query in list(queries)[:size]]

    return {
        "ISBN, 1 record": searches(
            (f"bath.isbn={isbn}" for isbn in rng.sample(isbns, size)), maximumRecords=1
        ),
        "Rare word": searches(f"dc.title={word}" for word in rng.sample(ranked[len(ranked) // 2 :], size)),
        "Common word": searches(common),
        "Count only": searches(counted, maximumRecords=0),
        "`and`": searches(f"{a} and {b}" for a, b in rng.sample(list(permutations(deep, 2)), size)),
        "`or`": searches(
            f"dc.title={a} or dc.subject={b}" for a, b in zip(either, reversed(either), strict=True)
        ),
        "Phrase": searches(f'"{pair}"' for pair, _ in pairs.most_common(size)),
        "Prefix": searches(f"dc.title={prefix}*" for prefix in prefixes),
        "Word and years": searches(
            f"{w} and dc.date>={1970 + n} and dc.date<={1990 + n}" for n, w in enumerate(ranged)
        ),
        "Sorted by title": searches(f"dc.title={word} sortBy dc.title" for word in sort),
        "Page at 2,000": searches(deep, startRecord=2000),
        "100 records": searches(hundred, maximumRecords=100),
        "Scan, 20 terms": [
            {"operation": "scan", "scanClause": f"dc.title={w}", "maximumTerms": 20}
            for w in rng.sample(ranked, size)
        ],
    }


class Client:
    """Bare keep-alive HTTP, since a client library would take longer than some answers do."""

    def __init__(self, port, path):
        self.path = path
        for _ in range(300):
            with suppress(ConnectionRefusedError):
                self.socket = socket.create_connection(("127.0.0.1", port), timeout=120)
                self.file = self.socket.makefile("rb")
                return
            time.sleep(0.1)
        sys.exit(f"Nothing listens on port {port}")

    def ask(self, parameters):
        query = urlencode({"version": "1.2"} | parameters)
        request = f"GET {self.path}?{query} HTTP/1.1\r\nHost: localhost\r\n\r\n".encode()
        start, length = time.perf_counter(), 0
        self.socket.sendall(request)
        while (line := self.file.readline()).strip():
            if line.lower().startswith(b"content-length:"):
                length = int(line[15:])
        body = self.file.read(length)
        milliseconds = (time.perf_counter() - start) * 1000
        if b"info:srw/diagnostic" in body or b"numberOfRecords>" not in body:
            sys.exit(f"{self.path} {parameters}: {body[-600:]}")
        return milliseconds, int(re.search(rb"numberOfRecords>(\d+)", body)[1])


@contextmanager
def server(command, folder, port, path):
    with subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL) as process:
        try:
            client = Client(port, path)
            with client.socket, client.file:
                yield client
        finally:
            process.terminate()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--records", type=int, default=300_000)
    parser.add_argument("--work", type=Path, default=Path(__file__).parent / "work")
    parser.add_argument("--reuse", action="store_true", help="keep loaded stores, and their load figures")
    options = parser.parse_args()
    work = options.work.resolve() / str(options.records)
    corpus, theirs, ours = work / "corpus.mrc", work / "zebra", work / "dansru"
    for folder in (theirs, ours):
        if not (options.reuse and (folder / "load.json").exists()):
            shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True, exist_ok=True)
    if not corpus.exists():
        sources = sorted(SHARED.glob("records/marc21/large/*.gz"))
        subprocess.run(
            [sys.executable, SHARED / "bench/make_corpus.py", str(options.records), corpus, *sources],
            check=True,
        )
    for file in (SHARED / "bench/zebra").iterdir():
        (theirs / file.name).write_text(
            re.sub(r"sortmax: \d+", f"sortmax: {options.records}", file.read_text())
        )
    (theirs / "register").mkdir(exist_ok=True)

    zebra = load(["zebraidx", "-c", "zebra.cfg", "update", corpus], theirs, options.reuse)
    dansru = load([*DANSRU, "load", corpus], ours, options.reuse)
    print("| | Zebra | dansru | Ratio |\n|---|--:|--:|--:|")
    for what in zebra:
        print(f"| {what} | {zebra[what]:,.0f} | {dansru[what]:,.0f} | {zebra[what] / dansru[what]:.2f} |")

    print("\n| Row | Zebra hits | dansru hits | Zebra, ms | dansru, ms | Ratio |\n|---|--:|--:|--:|--:|--:|")
    ratios, requests = [], rows(corpus)
    with (
        server(["zebrasrv", "-f", "server.xml", "-v", "none,fatal"], theirs, 9999, "/Default") as peer,
        server([*DANSRU, "serve", "--port", "9998"], ours, 9998, "/") as own,
    ):
        for name, row in requests.items():
            turns = [(*peer.ask(request), *own.ask(request)) for request in row][WARM_UP:]
            peer_time, peer_hits, own_time, own_hits = map(statistics.median, zip(*turns, strict=True))
            ratios.append(peer_time / own_time)
            print(
                f"| {name} | {peer_hits:,} | {own_hits:,} "
                f"| {peer_time:.2f} | {own_time:.2f} | {ratios[-1]:.1f} |"
            )
    print(f"| **Geometric mean** | | | | | **{statistics.geometric_mean(ratios):.1f}** |")


if __name__ == "__main__":
    main()
