"""The first request to a server that has just started, and later ones, at two sizes. Default settings."""

import re
import statistics
import subprocess
import sys
from contextlib import ExitStack, contextmanager

from benchmarks import harness
from benchmarks.harness import DANSRU, Client, running, table
from benchmarks.workload import Workload, searches
from tests.cluster import cluster, free_port

LATER = 9
STORED = ("One word", "The search page", "`facetLimit=10`", "Sorted by title", "By creator", "By date")
HEAVY = searches(["of prox/distance<=3 the"]) + searches(["water"], facetLimit="5:cql.anywhere")


def rows(workload):
    """Each row's first request is for the same common word, and its later ones for others."""
    words = ["water", *[word for word in workload.ranked[30:] if len(word) > 5][:LATER]]
    slips = [word[:2] + word[3] + word[2] + word[4:] + "x" * (word[2] == word[3]) for word in words]
    return {
        "One word": searches(words),
        "The search page": [{"q": word} for word in words],
        "`facetLimit=10`": searches(words, facetLimit=10),
        "Sorted by title": searches(f"{word} sortBy dc.title" for word in words),
        "By creator": searches(f"{word} sortBy dc.creator" for word in words),
        "By date": searches(f"{word} sortBy dc.date" for word in words),
        "By publisher": searches(f"{word} sortBy dc.publisher" for word in words),
        "Facet of `dc.title`": searches(words, facetLimit="10:dc.title"),
        "Left truncation": searches(f"*{word[1:]}" for word in words),
        "`/fuzzy`": searches(f"cql.serverChoice =/fuzzy {word}" for word in words),
        "The page, with a typo": [{"q": slip} for slip in slips],
        '`"united states" and` a word': searches(f'"united states" and {word}' for word in words),
    }


def ask(client, request):
    if "q" not in request:
        return client.ask(request)
    time, page = client.exchange(
        f"GET /?q={request['q']} HTTP/1.1\r\nHost: localhost\r\nAccept: text/html\r\n\r\n".encode()
    )
    if not (count := re.search(rb'id="count"[^>]*>\D*([\d,]+)', page)):
        sys.exit(f"{request}: {page[-2000:]}")
    return time, int(count[1].replace(b",", b""))


@contextmanager
def started(store, folder, *more):
    """A client of a worker that has answered nothing that needs the store."""
    port = free_port()
    with running([*DANSRU, "serve", "--store", store, "--port", port, *more], folder) as server:
        client = Client(port)
        client.exchange(b"GET /robots.txt HTTP/1.1\r\nHost: localhost\r\n\r\n")
        yield server, client


def first_and_later(store, folder, requests):
    """One worker, since a second that is still starting would take a core."""
    with started(store, folder, "--workers", 1) as (_, client):
        (first, hits), *later = (ask(client, request) for request in requests)
    return hits, first, statistics.median(time for time, _ in later)


def all_on_one(store, folder, requests):
    """Each row's median when they share one worker's cache; its peak memory then, and after HEAVY."""
    with started(store, folder, "--workers", 1) as (server, client):
        turns = [
            [ask(client, request)[0] for request in turn] for turn in zip(*requests.values(), strict=True)
        ]
        medians = [statistics.median(times) for times in zip(*turns[1:], strict=True)]
        peaks = [harness.megabytes(server.pid, "VmHWM")]
        for request in HEAVY:
            client.ask(request)
        return medians, [*peaks, harness.megabytes(server.pid, "VmHWM")]


def after_a_merge(size, store, folder, requests):
    """A server for each row has answered it. Then `reindex` puts a new segment in place of the old."""
    with ExitStack() as stack:
        clients = {name: stack.enter_context(started(store, folder, "--workers", 1))[1] for name in STORED}
        for name, client in clients.items():
            ask(client, requests[name][1])
        subprocess.run([*DANSRU, "reindex", "--store", store], check=True, capture_output=True)
        # The connections have been idle for longer than a server keeps them.
        clients = {name: Client(client.port) for name, client in clients.items()}
        times = {name: ask(client, requests[name][0])[0] for name, client in clients.items()}
    table(
        [f"First after a merge of {size:,}", "ms", "Times one word"],
        [[name, time, time / times["One word"]] for name, time in times.items()],
    )


def main():
    parser = harness.options(__doc__)
    parser.add_argument(
        "--times", type=int, default=10, help="how much larger the second store is; 1 for none"
    )
    parser.add_argument(
        "--postgresql", action="store_true", help="also the smaller on a PostgreSQL of its own"
    )
    parser.add_argument(
        "--merge", action="store_true", help="also after a merge, which takes as long as a load"
    )
    options = parser.parse_args()
    sizes, stores = dict.fromkeys((options.records, options.records * options.times)), {}
    for size in sizes:
        corpus = harness.corpus(options.work, size)
        harness.load([*DANSRU, "load", corpus], corpus.parent / "dansru", options.reuse)
        stores[f"{size:,} records"] = corpus.parent / "dansru/dansru.db"
    smaller = harness.corpus(options.work, options.records)
    requests, folder, first_later = rows(Workload(smaller)), smaller.parent, None
    with ExitStack() as stack:
        if options.postgresql:
            url = stores[f"{options.records:,} on PostgreSQL"] = stack.enter_context(
                cluster(settings="")
            ).new_database()
            subprocess.run([*DANSRU, "load", smaller, "--store", url], check=True, capture_output=True)
        for title, store in stores.items():
            timed = [first_and_later(store, folder, own) for own in requests.values()]
            mixed, (peak, heavy) = all_on_one(store, folder, requests)
            first_later = first_later or [later for _, _, later in timed]
            table(
                [title, "Hits", "First, ms", "Times one word", "Later, ms", "Times the smaller", "Mixed, ms"],
                [
                    [name, hits, first, first / timed[0][1], later, later / smallest, shared]
                    for name, (hits, first, later), smallest, shared in zip(
                        requests, timed, first_later, mixed, strict=True
                    )
                ],
            )
            print(f"\nThe worker that answered them all, mixed, had a peak of {peak:.0f} MB.")
            print(f"After the heavy requests it was {heavy:.0f} MB.")
    for size in sizes if options.merge else ():
        after_a_merge(size, stores[f"{size:,} records"], folder, requests)


if __name__ == "__main__":
    main()
