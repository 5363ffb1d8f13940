"""Spelling suggestions, from an index's own words."""

from dataclasses import replace

from dansru.cql.diagnostics import Diagnostic
from dansru.cql.tree import SearchClause
from dansru.indexes.plan import Standing, TermList
from dansru.indexes.text.similar_words import like_spelling
from dansru.store.search.searcher import Searcher


def near_words(searcher: Searcher, index_name: str, word: str) -> list[str]:
    """The listed words within a slip or two of this one, itself among them, the most common first."""
    try:
        matcher, listing = searcher.matcher, searcher.listing(SearchClause(index_name, "=", word))
    except Diagnostic:
        return []
    if listing.terms.low != TermList.WORD:
        return []
    lookup = replace(like_spelling(listing.terms.key, listing.start[1:]), standing=Standing.LISTED)
    shown = {
        block.terms()[place]: matcher.reader.displays(segment, id)[place].lower()
        for segment in matcher.segments
        for id, block, places in matcher.reader.entries(segment, lookup)
        for place in places
    }
    counts = {term: len(matcher.hits(listing.plan(term))) for term in shown}
    return [shown[term] for term in sorted(counts, key=lambda term: -counts[term]) if counts[term]]
