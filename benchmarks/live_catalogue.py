"""A catalogue that is changed, killed and starved of disk, on SQLite and on PostgreSQL.

Any loss or mixed answer ends the run with an AssertionError. The full disk is a tmpfs, which needs root.
"""

import base64
import itertools
import os
import random
import re
import sqlite3
import statistics
import subprocess
import tempfile
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from xml.sax.saxutils import escape

import psycopg

from benchmarks import harness
from benchmarks.harness import DANSRU, Client, in_turn, running, table
from benchmarks.workload import Workload, searches
from dansru import Field, read_records
from dansru.marc.forms.xml_writer import Dialect, record_xml
from dansru.store import Store
from dansru.store.write.indexer import BATCH
from tests.app.running import marcxml, update_xml
from tests.cluster import cluster, free_port
from tests.store.building import hits, load
from tests.store.test_formats import restore

CLIENTS, SECONDS, UPDATES = 8, 30, 10_000
LOADED, LARGE = 1000, BATCH + 1000  # records; the second is loaded by indexing processes
KILLS = {"loads": 80, "large loads": 30, "upgrades": 70, "servers": 70}  # on each database


def dansru(*arguments, store, check=True, **more):
    command = [*DANSRU, *map(str, arguments), "--store", store]
    return subprocess.run(command, capture_output=True, text=True, check=check, **more)


def add_account(store):
    dansru("user", "add", "ann", "--password-stdin", store=store, input="word")


@contextmanager
def serving(store, folder, *more):
    port = free_port()
    with running([*DANSRU, "serve", "--store", store, "--port", port, *more], folder) as process:
        yield process, port


def update(client, *arguments):
    body = update_xml(*arguments).encode()
    head = (
        b"POST / HTTP/1.1\r\nContent-Type: text/xml\r\nAuthorization: Basic %s\r\nContent-Length: %d\r\n\r\n"
    )
    answer = client.exchange(head % (base64.b64encode(b"ann:word"), len(body)) + body)[1]
    assert b">success<" in answer, answer


def found(store, query):
    """Once the store has opened and passed its check."""
    with closing(Store(store)) as opened:
        assert opened.check("default").faults == []
        return hits(opened, query, "default")


def seconds_for(*arguments, store):
    start = time.monotonic()
    dansru(*arguments, store=store)
    return time.monotonic() - start


def killed(arguments, store, seconds):
    """Whether the command was still running then. None of its processes may outlive it."""
    with subprocess.Popen(
        [*DANSRU, *map(str, arguments), "--store", store], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE
    ) as process:
        with suppress(subprocess.TimeoutExpired):
            process.wait(seconds)
        process.kill()
        process.communicate(timeout=60)  # they all hold its standard error
    assert process.returncode in (0, -9)
    return bool(process.returncode)


def kill_loads(store, corpus, size, kills, rng):
    """Each load but the first meets what the kill before it left."""
    dansru("load", "-", store=store, input=marcxml("kept", "Kept"))
    seconds, start = (
        seconds_for("load", corpus, "--database", "timing", store=store),
        seconds_for("status", store=store),
    )
    dansru("drop", "timing", store=store)
    outcomes = []
    while len(outcomes) < kills:
        was_killed = killed(["load", corpus], store, rng.uniform(start * 0.8, seconds))
        count = len(found(store, "cql.allRecords=1"))
        assert count in ((1, size + 1) if was_killed else (size + 1,)), count
        outcomes += [count > 1] * was_killed
        if count > 1:
            dansru("load", "-", "--replace", store=store, input=marcxml("kept", "Kept"))
    dansru("load", corpus, store=store)
    assert len(found(store, "cql.allRecords=1")) == size + 1
    return (
        f"{kills} loads of {size:,} killed: {outcomes.count(False)} had changed nothing, the rest were whole"
    )


def as_stored(store):
    """The format and the records' rows, read past dansru, which would upgrade them."""
    with closing((psycopg if "://" in store else sqlite3).connect(store)) as raw:
        [(version,)] = raw.execute("SELECT format_version FROM dansru_store").fetchall()
        return version, raw.execute("SELECT * FROM dansru_records ORDER BY id").fetchall()


def kill_upgrades(new, kills, rng):
    """Of the store that the first release made for the tests."""
    before, outcomes = as_stored(store := restore(1, new())), []
    seconds, start = seconds_for("status", store=store), seconds_for("status", store=store)
    while len(outcomes) < kills:
        was_killed = killed(["status"], store := restore(1, new()), rng.uniform(start * 0.7, seconds))
        after = as_stored(store)
        assert after == before or after[0] == 2
        outcomes += [after[0]] * was_killed
        with closing(Store(store)) as opened:
            assert (len(hits(opened, "cql.allRecords=1")), opened.check("d").faults) == (601, [])
    return f"{kills} upgrades killed: {outcomes.count(1)} were whole in format 1, the rest in format 2"


def kill_updates(store, folder, rng):
    dansru("load", "-", store=store, input=marcxml("kept", "Kept"))  # the first kill may precede any update
    add_account(store)
    numbers, acknowledged = itertools.count(), set()
    for _ in range(KILLS["servers"]):
        with serving(store, folder, "--workers", 1) as (process, port), suppress(ConnectionError):
            client = Client(port)
            client.get({})
            threading.Timer(rng.uniform(0.1, 0.6), process.kill).start()
            for number in numbers:
                update(client, "create", "", marcxml(number, "Acknowledged"))
                acknowledged.add(str(number))
        assert acknowledged <= set(found(store, "acknowledged"))
    return f"{KILLS['servers']} servers killed: all {len(acknowledged):,} acknowledged records are there"


def beside_a_writer(store, folder):
    """Every state has 40 records of one colour, and each answer must show that."""
    states, end = itertools.count(), time.monotonic() + SECONDS

    def write(opened):
        state = next(states)
        path = folder / "state.xml"
        path.write_text(f"<c>{''.join(marcxml(n, f'Flag colour{state}') for n in range(40))}</c>")
        load(opened, read_records(path), "default", replace=state % 5 == 0)
        if state % 20 == 7:
            opened.reindex("default")

    def search(port):
        client, answers = Client(port), 0
        while time.monotonic() < end:
            body = client.get({"query": "flag sortBy title", "maximumRecords": 40, "facetLimit": "5:title"})[
                1
            ]
            colours = re.findall(rb"Flag (colour\d+)", body)
            assert (len(colours), len(set(colours)), b"<count>40<" in body) == (41, 1, True), body[-900:]
            answers += 1
        return answers

    with closing(Store(store, create=True)) as opened:
        write(opened)
        with serving(store, folder) as (_, port), ThreadPoolExecutor(CLIENTS) as threads:
            answers = threads.map(search, [port] * CLIENTS)
            while time.monotonic() < end:
                write(opened)
            return f"{CLIENTS} clients: {sum(answers):,} answers, each of one of {next(states):,} states"


@contextmanager
def small_disk():
    with tempfile.TemporaryDirectory() as folder:
        subprocess.run(["mount", "-t", "tmpfs", "-o", "size=200m", "tmpfs", folder], check=True)
        try:
            yield Path(folder)
        finally:
            subprocess.run(["umount", folder], check=True)


def fill_the_disk(store, disk, corpus):
    dansru("load", "-", store=store, input=marcxml("kept", "Kept"))
    room = os.statvfs(disk)
    (disk / "filler").write_bytes(bytes(room.f_bavail * room.f_frsize - (2 << 20)))
    refused = dansru("load", corpus, "--replace", store=store, check=False)
    assert (refused.returncode, "Traceback" in refused.stderr) == (1, False), refused.stderr
    (disk / "filler").unlink()
    return refused.stderr.strip().rpartition(": ")[2]


def failures(corpus):
    if os.geteuid():
        return ["A full disk and a read-only file: not tried, as that needs root"]
    with small_disk() as disk:
        store = str(disk / "s.db")
        said = [f"SQLite, a full disk: {fill_the_disk(store, disk, corpus)}"]
        subprocess.run(["mount", "-o", "remount,ro", disk], check=True)
        said.append(
            "SQLite, read-only: "
            + dansru("drop", "default", store=store, check=False).stderr.partition(".db: ")[2].strip()
        )
        subprocess.run(["mount", "-o", "remount,rw", disk], check=True)
        assert found(store, "cql.allRecords=1") == ["kept"]
    with small_disk() as disk, cluster(within=disk) as own:
        said.append(f"PostgreSQL, a full disk: {fill_the_disk(own.url(), disk, corpus)}")
        own.stop()  # it may have stopped itself
        own.start()
        assert found(own.url(), "cql.allRecords=1") == ["kept"]
    return said


def many_updates(stores, corpus, folder):
    """Replaces real records one by one in the first store, and compares it with the second, a fresh load."""
    add_account(stores[0])
    workload, times = Workload(corpus), []
    with serving(stores[0], folder) as (_, port):
        writer, reader = Client(port), Client(port)
        for record in itertools.islice(read_records(corpus), 0, UPDATES * 7, 7):
            mark = f"changed{record.control('001')}"
            record.fields.append(Field.of("500", "  ", [("a", mark)]))
            start = time.perf_counter()
            update(writer, "replace", escape(record.control("001")), record_xml(record, Dialect.MARCXML))
            assert reader.ask(searches([mark], maximumRecords=0)[0])[1] == 1
            times.append((time.perf_counter() - start) * 1000)
        with serving(stores[1], folder) as (_, fresh_port):
            clients = [reader, Client(fresh_port)]
            in_turn(clients, workload.warm_up())
            rows = {
                name: in_turn(clients, requests, alike=True) for name, requests in workload.rows().items()
            }
    assert all(changed[1] == fresh[1] for changed, fresh in rows.values())
    ratios = {name: changed[0] / fresh[0] for name, (changed, fresh) in rows.items()}
    worst = max(ratios, key=ratios.get)
    return [
        statistics.median(times),
        statistics.quantiles(times, n=100)[-1],
        max(times),
        statistics.geometric_mean(ratios.values()),
        f"{ratios[worst]:.2f} ({worst})",
    ]


def main():
    parser = harness.options(__doc__)
    parser.add_argument("part", choices=["crashes", "updates"])
    options, rng = parser.parse_args(), random.Random(1)
    with tempfile.TemporaryDirectory() as scratch, cluster(settings="") as postgresql:
        folder, names = Path(scratch), itertools.count()
        makers = {"SQLite": lambda: str(folder / f"{next(names)}.db"), "PostgreSQL": postgresql.new_database}
        if options.part == "crashes":
            print(*failures(harness.corpus(options.work, 3000)), sep="\n", flush=True)
            for name, new in makers.items():
                for size, kills in ((LOADED, KILLS["loads"]), (LARGE, KILLS["large loads"])):
                    said = kill_loads(new(), harness.corpus(options.work, size), size, kills, rng)
                    print(f"{name}, {said}", flush=True)
                print(f"{name}, {kill_upgrades(new, KILLS['upgrades'], rng)}", flush=True)
                print(f"{name}, {kill_updates(new(), folder, rng)}", flush=True)
                print(f"{name}, {beside_a_writer(new(), folder)}", flush=True)
            return
        corpus, rows = harness.corpus(options.work, options.records), []
        for name, new in makers.items():
            dansru("load", corpus, store=(fresh := new()))
            if name == "SQLite":
                dansru("backup", copy := new(), store=fresh)
            else:
                copy = postgresql.new_database(like=fresh)
            rows.append([name, *many_updates([copy, fresh], corpus, folder)])
        heads = [
            "Store",
            "Median, ms",
            "99th percentile, ms",
            "Longest, ms",
            "Searches after, against fresh",
            "Worst row",
        ]
        table(heads, rows)


if __name__ == "__main__":
    main()
