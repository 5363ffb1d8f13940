"""Known-item searches: how often a real record is among the first ten hits for what a person would type."""

import argparse
import asyncio
import os
import random
import re
import string
import subprocess
import tempfile
import unicodedata
from collections import Counter
from pathlib import Path
from typing import NamedTuple

import httpx
from lxml import html

from benchmarks.harness import DANSRU, SHARED, table
from dansru import create_app, read_records
from dansru.marc.identity import identity

CATALOGUES = {
    "danMARC2": "danmarc2/catalogue.xml.gz",
    "MARC21": "marc21/large",
    "UNIMARC": "unimarc/periodicals.mrc unimarc/bnr-books.mrc unimarc/bnf-sru-peter.xml",
}
ARTICLE = re.compile(r"(?i)(?:(?:the|an?|den|det|de|en|et|le|la|les|der|die|das) +|l['’])(?=\w)")
TITLE_WORDS = 5


class Book(NamedTuple):
    """What a reader knows of it, taken from the record by plain rules."""

    identity: str
    title: str
    surname: str  # or a corporate name
    forenames: str
    year: str
    publisher: str
    byline: str


def typed(text):
    """In lower case, without the catalogue's own marks."""
    text = re.sub("[¤\\[\\]<>\x88\x89\x98\x9c]", "", unicodedata.normalize("NFC", text).lower())
    return " ".join(
        word for word in re.sub(r'[/:;,=()"*?^\\]', " ", text).split() if any(map(str.isalnum, word))
    )


def book(record):
    def first(tags, code):
        return next((value for tag in tags.split() if (value := record.value(tag, code))), "")

    if record.format == "danMARC2":
        person = (record.tagged("100") or record.tagged("700") or [None])[0]
        name = (person.value("a"), person.value("h")) if person else (first("110 710", "a"), "")
        parts = first("245", "a"), *name, first("008", "a"), first("260 264", "b"), first("245", "e")
    elif record.format == "MARC21":
        surname, _, forenames = first("100 700", "a").partition(",")
        name = (surname, forenames) if surname else (first("110 710", "a"), "")
        parts = (
            first("245", "a"),
            *name,
            record.control("008")[7:11],
            first("260 264", "b"),
            first("245", "c"),
        )
    else:
        person = (record.tagged("700") or record.tagged("701", "702") or [None])[0]
        name = (person.value("a"), person.value("b")) if person else (first("710 711 712", "a"), "")
        parts = first("200", "a"), *name, first("100", "a")[9:13], first("210 214", "c"), first("200", "f")
    found = Book(identity(record), *map(typed, parts))
    return found._replace(year=found.year * bool(re.fullmatch("[12][0-9]{3}", found.year)))


def first_words(text, count=TITLE_WORDS):
    return " ".join(text.split()[:count])


def without_article(title):
    return title[found.end() :] if (found := ARTICLE.match(title)) else ""


def with_a_typo(text, rng):
    """One letter of a word of five or more is dropped, doubled, changed, or swapped with the next."""
    words = text.split()
    if not (long := [place for place, word in enumerate(words) if len(word) > 4 and word.isalpha()]):
        return ""
    word = words[place := rng.choice(long)]
    while words[place] == word:
        at = rng.randrange(len(word) - 1)
        slip = rng.choice(["", word[at] * 2, rng.choice(string.ascii_lowercase), None])
        swapped = word[:at] + word[at + 1] + word[at] + word[at + 2 :]
        words[place] = swapped if slip is None else word[:at] + slip + word[at + 1 :]
    return " ".join(words)


def searches(one):
    """Each kind of search, or nothing where the record lacks what it needs."""
    title, name = first_words(one.title), first_words(one.surname, 3)

    def both(first, second):
        return f"{first} {second}" if first and second else ""

    return {
        "Short title and surname": both(title, name),
        "Author in natural order": both(one.forenames, one.surname),
        "Title without article": without_article(one.title),
        "Title and year": both(title, one.year),
        "Title and publisher": both(title, first_words(one.publisher, 3)),
        "Title and byline": both(title, first_words(one.byline, 4)),
        'Title, "by" and name': both(
            title, both(one.forenames, one.surname) and f"by {one.forenames} {one.surname}"
        ),
        "One typo": both(title, name),
    }


class Client:
    def __init__(self, http):
        self._http = http

    async def first_ten(self, way, text):
        if way == "Box":
            page = await self._http.get("/", params={"q": text}, headers={"accept": "text/html"})
            links = html.fromstring(page.text).xpath("//ol[@class='hits']/li/a/@href")
            return [httpx.URL(link).params["record"] for link in links[:10]]
        type, query = {
            "Bare CQL": ("cql", f'"{text}"'),
            "Type-1": ("pqf", f'@attr 1=1016 "{text}"'),
            "searchTerms": ("searchTerms", text),
        }[way]
        asked = {"query": query, "queryType": type, "httpAccept": "application/json"}
        return [
            record["recordIdentifier"]
            for record in (await self._http.get("/", params=asked)).json()["records"]
        ]


def ways_for(kind):
    if kind in ('Title, "by" and name', "One typo"):
        return "searchTerms", "Box"
    return "Bare CQL", "Type-1"


async def measure(store, books, size, rng, misses):
    """For each kind and way: the searches made, those that found the record, and those passed over."""
    wanted, counts = [searches(one) for one in books], {}
    async with httpx.AsyncClient(
        transport=httpx.ASGITransport(create_app(store)), base_url="http://a"
    ) as http:
        for kind in wanted[0]:
            alike = Counter(own[kind] for own in wanted)
            asked = [(one, own[kind]) for one, own in zip(books, wanted, strict=True) if own[kind]]
            sample = rng.sample(asked, min(size, len(asked)))
            # Ten places cannot hold more than ten records for which the very same would be typed.
            fair = [(one, text) for one, text in sample if alike[text] <= 10]
            passed_over = len(sample) - len(fair)
            if kind == "One typo":
                fair = [(one, slipped) for one, text in fair if (slipped := with_a_typo(text, rng))]
            for way in ways_for(kind):
                missed = [
                    (one, text)
                    for one, text in fair
                    if one.identity not in await Client(http).first_ten(way, text)
                ]
                counts[kind, way] = len(fair), len(fair) - len(missed), passed_over
                misses += [f"{kind}, {way}: {text!r} for {one.identity}" for one, text in missed]
    return counts


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sample", type=int, default=200, help="searches of each kind in each format")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--misses", action="store_true", help="list them")
    options, results, misses = parser.parse_args(), {}, []
    os.environ["DANSRU_REQUEST_LOG"] = "false"
    with tempfile.TemporaryDirectory() as folder:
        for format, names in CATALOGUES.items():
            store, files = Path(folder, f"{format}.db"), [SHARED / "records" / name for name in names.split()]
            subprocess.run([*DANSRU, "load", *files, "--store", store], check=True, stderr=subprocess.DEVNULL)
            books = {one.identity: one for file in files for one in map(book, read_records(file))}
            rng = random.Random(options.seed)
            results[format] = asyncio.run(measure(store, list(books.values()), options.sample, rng, misses))
    rows = []
    for row in results["MARC21"]:
        made, found, passed_over = map(sum, zip(*(own[row] for own in results.values()), strict=True))
        shares = (f"{own[row][1] / own[row][0]:.1%} of {own[row][0]}" for own in results.values())
        rows.append([*row, *shares, f"**{found / made:.1%}**", passed_over])
    table(["Search", "Sent as", *results, "All", "Passed over"], rows)
    print(*misses * options.misses, sep="\n")


if __name__ == "__main__":
    main()
