"""dansru beside Zebra: loads one corpus into both, then times them turn by turn.

Needs Debian's idzebra-2.0, yaz and wrk, and the shared material (see CONTRIBUTING.md).
"""

import re
import statistics
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from itertools import islice
from math import log
from pathlib import Path
from time import monotonic, sleep

from benchmarks import harness
from benchmarks.chart import chart
from benchmarks.harness import DANSRU, SHARED, WARM_UP, Client, ZoomClient, in_turn, running, table
from benchmarks.workload import Workload, searches
from tests.cluster import cluster

ROOT = Path(__file__).parents[1]
ZEBRA, OURS, OURS_Z3950, FLOOR, ON_POSTGRESQL, ALONE = range(9999, 9993, -1)
SLOW = ['"united states"', '"of the"', "united prox/distance<=5 states", "cql.anywhere=*tion", '"*e* *a*"']
ROUNDS, SECONDS = 3, 4
SCRIPT = """
local requests, sent = {}, 0
function init(arguments)
  for line in io.lines(arguments[1]) do requests[#requests + 1] = wrk.format(nil, line) end
end
function request()
  sent = sent + 1
  if sent > #requests then os.exit(1) end
  return requests[sent]
end
"""


def set_up_zebra(folder, records):
    """The shared set-up, with its limit on sorting lifted, and ISO 2709 allowed for Z39.50."""
    for file in (SHARED / "bench/zebra").iterdir():
        text = re.sub(r"sortmax: \d+", f"sortmax: {records}", file.read_text())
        (folder / file.name).write_text(
            text.replace("</retrievalinfo>", '<retrieval syntax="usmarc"/></retrievalinfo>')
        )
    (folder / "register").mkdir()


def per_second(client, requests, folder):
    """wrk fails rather than send a request twice."""
    client.ask(requests[0])
    (folder / "requests.lua").write_text(SCRIPT)
    (folder / "requests").write_text("\n".join(harness.target(client.path, one) for one in requests[1:]))
    command = f"wrk -t1 -c8 -d{SECONDS} -s requests.lua http://127.0.0.1:{client.port} -- requests"
    printed = subprocess.run(command.split(), cwd=folder, capture_output=True, text=True, check=True).stdout
    if re.search("Non-2xx|Socket errors", printed):
        sys.exit(printed)
    return float(re.search(r"Requests/sec: *(\S+)", printed)[1])


def throughput(workload, folder):
    rows = []
    kinds = {"Pages of 10 records": workload.pages(), "ISBN look-ups": workload.look_ups(len(workload.isbns))}
    for name, requests in kinds.items():
        rounds = [
            [
                per_second(Client(*at), requests[n::ROUNDS], folder)
                for at in ((ZEBRA, "/Default"), (OURS, "/"))
            ]
            for n in range(ROUNDS)
        ]
        theirs, ours = map(statistics.median, zip(*rounds, strict=True))
        rows.append([name, theirs, ours, ours / theirs])
    table(["Requests a second, 8 connections", "Zebra", "dansru", "Ratio"], rows)


def latency(workload, clients, on_postgresql, picture):
    """PostgreSQL gets the same requests afterwards, so that its processes disturb neither of the two."""
    warm_up, requests = workload.warm_up(), workload.rows()
    in_turn(clients, warm_up)
    timed = {name: in_turn(clients, row) for name, row in requests.items()}
    mean = statistics.geometric_mean(zebra[0] / ours[0] for zebra, ours in timed.values())
    z3950 = [ZoomClient(ZEBRA), ZoomClient(OURS_Z3950)]
    in_turn(z3950, [f"@attr 1=1016 {request['query']}" for request in warm_up[:100]])
    timed["Z39.50, search and present"] = in_turn(z3950, workload.z3950())
    if on_postgresql:
        in_turn(third := [Client(ON_POSTGRESQL)], warm_up)
        for name, row in requests.items():
            timed[name] += in_turn(third, row)
    rows = []
    for name, (zebra, ours, *others) in timed.items():
        if any(hits != ours[1] for _, hits in others):
            sys.exit(f"{name}: PostgreSQL and SQLite disagree")
        rows.append([name, zebra[1], ours[1], zebra[0], ours[0], zebra[0] / ours[0], *(t for t, _ in others)])
    rows.insert(-1, ["**Geometric mean**", "", "", "", "", f"**{mean:.2f}**"])
    heads = ["Row", "Zebra hits", "dansru hits", "Zebra, ms", "dansru, ms", "Ratio", "On PostgreSQL, ms"]
    table(heads[: len(rows[0])], rows)
    picture.write_text(chart({name: (zebra[0], ours[0]) for name, (zebra, ours, *_) in timed.items()}))


def floor(workload, zebra):
    """In turn with Zebra, as dansru is, since a server that has just been idle is slower."""
    empty = Client(FLOOR)
    times = [(zebra.ask(request), empty.get(request)[0])[1] for request in workload.look_ups(300)]
    print(f"\nAn empty FastAPI route takes {statistics.median(times[200:]):.2f} ms.")


def against_our_own(workload, own):
    pairs = {
        name: [(own.ask(one), own.ask(plain)) for one, plain in zip(*requests, strict=True)][WARM_UP:]
        for name, requests in workload.against_our_own().items()
    }
    left, right = (
        [own.ask(request) for request in requests][WARM_UP:] for requests in workload.truncations()
    )
    pairs["Left truncation"] = [
        (one, min(right, key=lambda other: abs(log(other[1] / one[1])))) for one in left
    ]
    rows = []
    for name, timed in pairs.items():
        columns = zip(*((*one, *plain) for one, plain in timed), strict=True)
        time, hits, plain_time, plain_hits = map(statistics.median_low, columns)
        rows.append([name, hits, plain_hits, time, plain_time, time / plain_time])
    table(["Against our own plain search", "Hits", "Its hits", "ms", "Its ms", "Times as long"], rows)


def beside_slow_searches(look_ups, folder):
    """On a server of one worker, so that the slow search and the look-ups must share it."""
    command, rows = [*DANSRU, "serve", "--port", ALONE, "--workers", 1], []
    with running(command, folder) as server, ThreadPoolExecutor(1) as thread:
        slow, quick = Client(ALONE), Client(ALONE)
        in_turn([quick], islice(look_ups, 100))
        for request in searches(SLOW):
            answer, times = thread.submit(slow.ask, request), []
            while not answer.done():
                times.append(quick.ask(next(look_ups))[0])
                sleep(0.005)
            time, hits = answer.result()
            peak = harness.megabytes(server.pid, "VmHWM")
            rows.append([f"`{request['query']}`", hits, time, statistics.median(times), max(times), peak])
    table(["Slow search", "Hits", "ms", "Look-ups, median ms", "Longest", "Worker's peak, MB"], rows)


def main():
    parser = harness.options(__doc__)
    parser.add_argument("--postgresql", action="store_true", help="also on a PostgreSQL of its own")
    parser.add_argument("--chart", type=Path, help="where to draw it; otherwise in the work folder")
    options = parser.parse_args()
    corpus = harness.corpus(options.work, options.records)
    work, reuse = corpus.parent, options.reuse
    theirs, ours, third = work / "zebra", work / "dansru", work / "postgresql"
    indexing = ["zebraidx", "-c", "zebra.cfg", "update", corpus]
    zebra = harness.load(indexing, theirs, reuse, lambda: set_up_zebra(theirs, options.records))
    dansru = harness.load([*DANSRU, "load", corpus], ours, reuse)
    loads = [[what, zebra[what], dansru[what], zebra[what] / dansru[what]] for what in zebra]
    start = monotonic()
    subprocess.run([*DANSRU, "load", corpus], cwd=ours, check=True, capture_output=True)
    again = monotonic() - start
    print(f"Loading it again unchanged takes {again:.1f} s: {dansru['Load, s'] / again:.1f} times as fast.")
    workload = Workload(corpus)
    look_ups = iter(workload.look_ups(10_000))

    with ExitStack() as stack:
        if options.postgresql:
            url = stack.enter_context(cluster(settings="")).new_database()
            seconds, memory, _ = harness.load(
                [*DANSRU, "load", corpus, "--store", url], third, False
            ).values()
            status = subprocess.run(
                [*DANSRU, "status", "--store", url], capture_output=True, text=True
            ).stdout
            for row, value in zip(
                loads, (seconds, memory, re.search(r": ([\d,]+)\S* MB", status)[1]), strict=True
            ):
                row.append(value)
            stack.enter_context(running([*DANSRU, "serve", "--port", ON_POSTGRESQL, "--store", url], third))
        table(["", "Zebra", "dansru", "Ratio", "On PostgreSQL"][: len(loads[0])], loads)
        stack.enter_context(running(["zebrasrv", "-f", "server.xml", "-v", "none,fatal"], theirs))
        server = stack.enter_context(
            running([*DANSRU, "serve", "--port", OURS, "--z3950-port", OURS_Z3950], ours)
        )
        uvicorn = [sys.executable, "-m", "uvicorn", "--app-dir", ROOT, "--no-access-log", "--port", FLOOR]
        stack.enter_context(running([*uvicorn, "benchmarks.empty_route:app"], work))
        clients = [Client(ZEBRA, "/Default"), Client(OURS)]
        latency(workload, clients, options.postgresql, options.chart or work / "performance.svg")
        floor(workload, clients[0])
        against_our_own(workload, clients[1])
        throughput(workload, work)
        peak = max(harness.megabytes(pid, "VmHWM") for pid in harness.family(server.pid))
        print(f"\nThe largest worker's peak memory was {peak:.0f} MB.")
    beside_slow_searches(look_ups, ours)


if __name__ == "__main__":
    main()
