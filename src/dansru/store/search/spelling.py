"""Spelling suggestions, from an index's own words."""

from dataclasses import replace

from rapidfuzz.distance import OSA

from dansru.cql.diagnostics import Diagnostic
from dansru.cql.tree import SearchClause
from dansru.indexes.plan import Standing, TermList
from dansru.indexes.text.similar_words import like_spelling
from dansru.store.search.searcher import Searcher


def near_words(searcher: Searcher, index_name: str, word: str) -> list[str]:
    """The listed words within a slip or two of this one: the nearest first, and of those the most common."""
    try:
        matcher, listing = searcher.matcher, searcher.listing(SearchClause(index_name, "=", word))
    except Diagnostic:
        return []
    if listing.terms.low != TermList.WORD:
        return []
    lookup = replace(
        like_spelling(listing.terms.key, listing.start[1:], typed=True), standing=Standing.LISTED
    )
    shown = {
        block.terms()[place]: matcher.reader.displays(segment, id)[place].lower()
        for segment in matcher.segments
        for id, block, places in matcher.reader.entries(segment, lookup)
        for place in places
    }
    counts = {term: len(matcher.hits(listing.plan(term))) for term in shown}
    order = sorted(counts, key=lambda term: (OSA.distance(term, listing.start), -counts[term]))
    return [shown[term] for term in order if counts[term]]
