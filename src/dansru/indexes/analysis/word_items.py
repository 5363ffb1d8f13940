"""The items of a batch's words: each word, compound and ampersand at its offset, and the fields' edges."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from dansru.indexes.analysis.items import Formed, Gathering, Places
from dansru.indexes.analysis.routing import Router
from dansru.indexes.analysis.subfields import Shape, Subfields
from dansru.indexes.analysis.terms import compound_terms, word_terms
from dansru.indexes.arrays import Array, offsets, spans
from dansru.indexes.plan import AMPERSAND, FIELD_END, FIELD_START, WIDTHS, Standing, TermList
from dansru.indexes.text import plain_texts, tokenizing
from dansru.indexes.text.folding import Folding
from dansru.indexes.texts import Texts


def _rows(shape: Shape) -> Iterator[tuple[int, int, int, int]]:
    for (place, _, group), (start, end) in zip(shape.route.words, shape.route.edges, strict=True):
        yield place, group, start, end


def add_words(gathering: Gathering, subfields: Subfields, router: Router, folding: Folding) -> Array:
    """Gives the number of words in each field."""
    field, place, group, start, end = subfields.applied(4, _rows)
    tokens, length, joined, after_ampersand = plain_texts.all_tokens(subfields.values(field, place))
    words = np.bincount(field, length, len(subfields.ids)).astype(np.int32)
    offset = offsets(length)[:-1] - offsets(words)[field]
    for texts in _with_empty_ones(field, length):
        start[texts] = end[texts] = -1
        if len(texts := texts[length[texts] > 0]):
            keys = [router.groups[own] for own in group[texts].tolist()]
            start[texts], end[texts] = zip(*router.edges(keys), strict=True)

    ids = subfields.ids[field]
    places = Places(ids.repeat(length), spans(offset, length), group.repeat(length))
    spellings, which = tokens.distinct()
    gathering.add(places, _word_forms(gathering, spellings, folding).picked(which))
    compounds = _compounds(tokens, joined)
    gathering.add(places.picked(joined), gathering.forms(compounds, partial(compound_terms, folding)))
    for term, standing, own in (
        (AMPERSAND, Standing.WIDTH_0, places.picked(after_ampersand)),
        (FIELD_START, Standing.AS_SPELT, Places(ids, offset, start).picked(start >= 0)),
        (FIELD_END, Standing.AS_SPELT, Places(ids, offset + length - 1, end).picked(end >= 0)),
    ):
        gathering.add(own, gathering.listed_forms([[(term, standing, "")]]).picked(np.zeros_like(own.field)))
    return words


def _word_forms(gathering: Gathering, spellings: Texts, folding: Folding) -> Formed:
    lower = Texts.divided(spellings.lines().lower())
    plain = plain_texts.are_own_keys(lower, folding)
    first, sizes = np.empty((2, len(spellings)), np.int32)
    first[plain], sizes[plain] = gathering.one_form_each(
        lower[plain].after(TermList.WORD), Standing.AS_SPELT, spellings[plain]
    )
    first[~plain], sizes[~plain] = gathering.listed_forms(
        [word_terms(folding, tokenizing.with_signs(token)) for token in spellings[~plain].tolist()]
    )
    return Formed(first, sizes)


def _with_empty_ones(field: Array, length: Array) -> Iterator[Array]:
    """The texts of each field in which one has no words, so that another starts or ends it."""
    fields = np.unique(field[length == 0])
    return map(np.arange, field.searchsorted(fields), field.searchsorted(fields, "right"))


def _compounds(tokens: Texts, joined: Array) -> Iterator[tuple[str, ...]]:
    """For each token that is joined to the next, the few that it is joined to."""
    last_of_runs = np.flatnonzero(np.diff(joined, append=-1) != 1)
    run_ends = joined[last_of_runs[last_of_runs.searchsorted(np.arange(len(joined)))]] + 2
    sizes = np.minimum(run_ends - joined, max(WIDTHS))
    parts = tuple(map(tokenizing.with_signs, tokens[spans(joined, sizes)].tolist()))
    bounds = offsets(sizes).tolist()
    return map(parts.__getitem__, map(slice, bounds, bounds[1:]))
