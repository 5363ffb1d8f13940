"""Facets, a common phrase and fuzzy words: dansru over HTTP, beside tantivy in this process.

Needs `pip install -e '.[benchmarks]'`. tantivy stands for the engines of Lucene's kind.
"""

import statistics
import sys
import time
from pathlib import Path

import tantivy

from benchmarks import harness
from benchmarks.harness import DANSRU, WARM_UP, Client, running, table
from benchmarks.workload import SIZE, Workload, searches
from dansru import read_records
from tests.cluster import free_port

TEXT_TAGS = tuple("1 24 26 4 5 6 70 71 73 74 8".split())  # noqa: SIM905
FACETS = {field: {"terms": {"field": field, "size": 10}} for field in ("subject", "year")}


def index_of(corpus, folder):
    """Names, titles, subjects, notes and imprint as one text, and columns of subject and year."""
    folder.mkdir(exist_ok=True)
    if tantivy.Index.exists(str(folder)):
        return tantivy.Index.open(str(folder))
    schema = tantivy.SchemaBuilder()
    schema.add_text_field("text")
    for field in FACETS:
        schema.add_text_field(field, fast=True, tokenizer_name="raw", index_option="basic")
    index = tantivy.Index(schema.build(), str(folder))
    writer = index.writer(1 << 30, 1)
    for record in read_records(corpus):
        texts = {
            field: " ".join(value for code, value in field.subfields if code.isalpha())
            for field in record.fields
            if field.tag.startswith(TEXT_TAGS) and field.tag < "840"
        }
        subjects = [text for field, text in texts.items() if field.tag[0] == "6"]
        writer.add_document(
            tantivy.Document(text=list(texts.values()), subject=subjects, year=record.control("008")[7:11])
        )
    writer.commit()
    writer.wait_merging_threads()
    index.reload()
    return index


def rows(workload, index):
    """For each row: our requests, and for each of them a call of tantivy's that gives the hits."""
    searcher, words = index.searcher(), [word for word in workload.ranked[SIZE:] if len(word) > 4]
    common, beside, near = (words[n::3][:SIZE] for n in range(3))

    def count(query):
        return searcher.search(query, 1).count

    def facets(text):
        query = index.parse_query(text, ["text"])
        searcher.aggregate(query, FACETS)
        return query

    def fuzzy(word):
        return tantivy.Query.fuzzy_term_query(index.schema, "text", word, 1 + (len(word) > 5))

    def phrase(word):
        return index.parse_query(f'"united states" AND {word}', ["text"])

    limit, large = "10:dc.subject,10:dc.date", [f"states OR {word}" for word in common]
    # Its facets give no count of hits, which is therefore made outside the time.
    return {
        "Facets of subject and year": (searches(common, facetLimit=limit), common, facets, count),
        "The same, of most records": (searches(large, facetLimit=limit), large, facets, count),
        '`"united states" and` a word': (
            searches(f'"united states" and {word}' for word in beside),
            beside,
            lambda word: count(phrase(word)),
            int,
        ),
        "`/fuzzy`": (
            searches(f"cql.serverChoice =/fuzzy {word}" for word in near),
            near,
            lambda word: count(fuzzy(word)),
            int,
        ),
    }


def main():
    options = harness.options(__doc__).parse_args()
    corpus = harness.corpus(options.work, options.records)
    work, port, floor_port, results = corpus.parent, free_port(), free_port(), []
    harness.load([*DANSRU, "load", corpus], work / "dansru", options.reuse)
    workload, index = Workload(corpus), index_of(corpus, work / "tantivy")
    uvicorn = [sys.executable, "-m", "uvicorn", "--app-dir", Path(__file__).parents[1], "--no-access-log"]
    with (
        running([*DANSRU, "serve", "--port", port], work / "dansru"),
        running([*uvicorn, "--port", floor_port, "benchmarks.empty_route:app"], work),
    ):
        ours, empty = Client(port), Client(floor_port)
        for request in workload.warm_up():
            ours.ask(request)
            empty.get(request)
        for name, (requests, texts, search, hits_of) in rows(workload, index).items():
            turns = []
            for request, text in zip(requests, texts, strict=True):
                start = time.perf_counter()
                found = search(text)
                taken = (time.perf_counter() - start) * 1000
                own, hits = ours.ask(request | {"maximumRecords": 0})
                turns.append((hits_of(found), hits, taken, empty.get(request)[0], own))
            their_hits, hits, theirs, floor, own = map(
                statistics.median_low, zip(*turns[WARM_UP:], strict=True)
            )
            results.append([name, their_hits, hits, theirs, floor, own, own / (3 * theirs + floor)])
    heads = [
        "tantivy hits",
        "dansru hits",
        "tantivy, ms",
        "Empty route, ms",
        "dansru, ms",
        "Of the allowance",
    ]
    table(["Row", *heads], results)


if __name__ == "__main__":
    main()
