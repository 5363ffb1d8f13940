"""The items of a batch's whole texts: phrases, class numbers and sort keys."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from dansru.indexes.analysis.items import Gathering, Places
from dansru.indexes.analysis.routing import Joined
from dansru.indexes.analysis.subfields import Shape, Subfields, expanded
from dansru.indexes.analysis.terms import class_terms, phrase_terms, sort_terms
from dansru.indexes.arrays import Array, array_of
from dansru.indexes.plan import Standing, TermList
from dansru.indexes.table.definition import Kind
from dansru.indexes.text import plain_texts
from dansru.indexes.text.filing import filed, may_skip
from dansru.indexes.text.folding import Folding
from dansru.indexes.texts import Texts, chained
from dansru.marc.record import Field, Format

_JOINTS = ("", " ", " -- ", ", ", ":", "-")
_SUBDIVISIONS = {Format.MARC21: dict.fromkeys("vxyz", " -- "), Format.UNIMARC: dict.fromkeys("jxyz", " -- ")}
_DANISH_NAMES = ("100", "239", "400", "500", "600", "652", "700", "720", "739", "770", "900")


def _pieces(shape: Shape, phrase: Joined, authority: bool) -> list[tuple[int, int]]:
    """The place of each subfield, and the joint before it."""
    if shape.format is not Format.DANMARC2:
        is_subject = phrase.kind is not Kind.CLASS and (shape.head[0] == "6" or authority)
        special = _SUBDIVISIONS[shape.format] if is_subject else {}
    elif phrase.kind is Kind.CLASS:
        special = {"v": ":", "z": "-"}
    else:
        special = {"h": ", "} if shape.head[:3] in _DANISH_NAMES else {}
    first, *others = phrase.places
    return [(first, 0), *((place, _JOINTS.index(special.get(shape.codes[place], " "))) for place in others)]


class _Phrases:
    """All that the fields have of one kind. `rule` says which of `rules` each comes from."""

    def __init__(self, subfields: Subfields, of_classes: bool, authority: bool) -> None:
        self.rules: list[tuple[Shape, Joined]] = []

        def rows(shape: Shape) -> Iterator[tuple[int, int]]:
            for phrase in shape.route.phrases:
                if (phrase.kind is Kind.CLASS) == of_classes:
                    yield len(self.rules), phrase.group
                    self.rules.append((shape, phrase))

        field, self.rule, group = subfields.applied(2, rows)
        self.places = Places.of_fields(subfields.ids[field], group)
        phrase, place, joint = expanded([_pieces(*rule, authority) for rule in self.rules], 2, self.rule)
        values = subfields.values(field[phrase], place)
        if of_classes:
            values = Texts.of([value.strip() for value in values.tolist()])
        in_turn = np.column_stack([joint + len(values), np.arange(len(values))]).ravel()
        self.texts = chained([values, Texts.of(_JOINTS)])[in_turn].joined(2 * np.bincount(phrase))

    def each(self, of_rules: list[bool]) -> Array:
        return np.array(of_rules, bool)[self.rule]


def add_classes(gathering: Gathering, subfields: Subfields) -> None:
    numbers = _Phrases(subfields, True, False)
    on_shelf = numbers.each([bool(phrase.normal) for _, phrase in numbers.rules]).tolist()
    texts = zip(numbers.texts.tolist(), on_shelf, strict=True)
    gathering.add(numbers.places, gathering.forms(texts, lambda both: class_terms(*both)))


def add_phrases(gathering: Gathering, subfields: Subfields, folding: Folding, authority: bool) -> None:
    phrases = _Phrases(subfields, False, authority)
    others, rests = _filed(phrases)
    every = np.append(np.arange(len(phrases.texts)), others)
    texts, places = chained([phrases.texts, rests]), phrases.places.picked(every)
    displays = plain_texts.displays(phrases.texts)[every]

    keys = plain_texts.plain_phrases(texts, folding)
    for own, terms, standing in (
        (keys.plain, keys.usual, Standing.AS_SPELT),
        (keys.compound, keys.closed, Standing.SECOND),
    ):
        formed = gathering.one_form_each(terms.after(TermList.PHRASE), standing, displays[own])
        gathering.add(places.picked(own), formed)
    pairs = zip(texts[keys.others].tolist(), displays[keys.others].tolist(), strict=True)
    gathering.add(
        places.picked(keys.others), gathering.forms(pairs, lambda both: phrase_terms(folding, *both))
    )


def _filed(phrases: _Phrases) -> tuple[Array, Texts]:
    """Those that file under a later word than their first, and their texts from there on."""
    rules = [
        (shape.format, Field(shape.head[:3], shape.head[3:], ""), phrase.is_title)
        for shape, phrase in phrases.rules
    ]
    texts, is_title = phrases.texts, phrases.each([is_title for _, _, is_title in rules])
    likely = np.flatnonzero(
        is_title & (phrases.each([may_skip(format, head) for format, head, _ in rules]))
        | is_title & texts.holding(texts.data == ord("<"))
        | texts.holding(texts.data > 127)
    )
    rests = {
        place: rest
        for place, text, rule in zip(
            likely.tolist(), texts[likely].tolist(), phrases.rule[likely].tolist(), strict=True
        )
        if (rest := filed(text, *rules[rule])) != text
    }
    return array_of(rests), Texts.of(list(rests.values()))


def add_sort_keys(gathering: Gathering, places: Places, texts: Texts, start: str, folding: Folding) -> None:
    keys = plain_texts.plain_phrases(texts, folding)
    unshown = Texts.of([""])[np.zeros_like(keys.plain)]
    gathering.add(
        places.picked(keys.plain), gathering.one_form_each(keys.usual.after(start), Standing.LISTED, unshown)
    )
    others = gathering.forms(texts[keys.others].tolist(), partial(sort_terms, folding, start))
    gathering.add(places.picked(keys.others), others)
