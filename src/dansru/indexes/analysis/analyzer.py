"""The analyzer: the terms of a batch of records.

What a field gives depends on that field alone, so a repeated one is analysed once. Fields of one
shape (tag, indicators and codes) feed the same indexes, so their subfields are handled as columns.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain, compress, count
from typing import Any, NamedTuple

import numpy as np

from dansru.indexes.analysis import item_fields, summary_fields
from dansru.indexes.analysis.document import Document
from dansru.indexes.analysis.routing import Joined, Route, Router, Value
from dansru.indexes.analysis.terms import (
    Form,
    class_terms,
    compound_terms,
    phrase_terms,
    value_terms,
    word_terms,
)
from dansru.indexes.arrays import Array, spans
from dansru.indexes.plan import (
    AMPERSAND,
    FIELD_END,
    FIELD_START,
    PRIVATE,
    SUPPRESSED,
    WIDTHS,
    Standing,
    TermList,
)
from dansru.indexes.table.definition import Kind
from dansru.indexes.table.notation import DANMARC3_MARK
from dansru.indexes.table.options import Indexes, holdings_rules
from dansru.indexes.text import tokenizing, years
from dansru.indexes.text.filing import filed, may_skip
from dansru.indexes.text.folding import FOLDINGS, Folding
from dansru.indexes.text.folding import display as display_form
from dansru.marc.detection import is_danmarc3
from dansru.marc.forms.packing import field_texts, pack, unpack, unpack_some
from dansru.marc.identity import has_number
from dansru.marc.record import Field, Format

Row = list[Any]  # a field's id, then each code and value in turn

_SUBFIELD = re.compile("\x1f(.)", re.DOTALL)
_LINKED = re.compile("\x1f6(...)")
_UNLISTED = "\x1f\0"  # a last, empty subfield
_SUBDIVISIONS = {Format.MARC21: dict.fromkeys("vxyz", " -- "), Format.UNIMARC: dict.fromkeys("jxyz", " -- ")}
_DANISH_NAMES = ("100", "239", "400", "500", "600", "652", "700", "720", "739", "770", "900")


class Items(NamedTuple):
    """The terms of some fields. Each item is a field, an offset in it, one of the forms, and a group."""

    terms: Sequence[str]
    standings: Sequence[Standing]
    displays: Sequence[str]
    field: Array
    offset: Array
    form: Array
    group: Array
    words: Array  # for each field, how many it has
    unlisted: Array  # the fields whose terms are all second keys


class Analyzer:
    def __init__(self, indexes: Indexes) -> None:
        self.router, self._authority = Router(indexes.table, indexes.authority), indexes.authority
        self._folding, self._hide_private = FOLDINGS[indexes.filing], indexes.hide_private
        self._rules = holdings_rules(indexes.holdings)

    def _public(self, document: Document) -> tuple[bytes, list[str]]:
        """The record as anyone may see it, and the fields that stand for its items."""
        packed, rules = document.packed, self._rules
        if not (document.holdings_records or rules.may_apply(packed)):
            return packed, []
        record = unpack(packed)
        fields = item_fields.item_fields(rules.holdings(record, list(map(unpack, document.holdings_records))))
        if self._hide_private:
            fields += [item_fields.MARK + SUPPRESSED] * rules.is_suppressed(record)
            if (public := rules.public(record)) is not record:
                return pack(public), [*fields, item_fields.MARK + PRIVATE]
        return packed, fields

    def fields(self, document: Document) -> tuple[Format, list[str]]:
        """A record's fields, each as one text."""
        packed, of_items = self._public(document)
        record = unpack_some(packed, summary_fields.TAGS)
        texts = field_texts(packed)
        if record.format is Format.MARC21 and b"880" in packed:  # indexed as the field that $6 names
            linked = [
                tag[1] + text[3:] for text in texts if text[:3] == "880" and (tag := _LINKED.search(text))
            ]
            record.fields += [
                Field(text[:3], text[3:5], text[5:]) for text in linked if text[:3] in ("260", "264")
            ]
            texts += linked
        elif record.format is Format.DANMARC2 and is_danmarc3(record):
            texts = [f"{text}\x1f{DANMARC3_MARK}" if "\x1f" in text else text for text in texts]
        if foreign := years.foreign_years(record):
            texts = _without_years(texts, record.format, foreign)
        texts += [
            f"{tag}{indicators or '':2.2}{data}{_UNLISTED}" for tag, indicators, data in document.see_from
        ]
        texts.append(f"LDR      {record.leader[6:8]}".replace("\x1f", " "))
        texts += of_items + summary_fields.summary_fields(
            record if has_number(record) else unpack(document.packed), self._authority, document.identities
        )
        return record.format, texts

    def items(self, known: dict[Format, dict[str, int]]) -> Items:
        """Of these fields, which have the ids from 0 up."""
        batch = _Batch(self.router, self._folding)
        summary_terms = partial(summary_fields.summary_terms, self._folding)
        for format, fields in known.items():
            shapes: dict[tuple[str, ...], list[Row]] = defaultdict(list)
            summaries: dict[str, dict[str, int]] = defaultdict(dict)
            indexed = self.router.rules(format) if fields else {}
            for text, id in fields.items():
                if text[:3] in indexed:
                    row: Row = _SUBFIELD.split(text)
                    if len(row) == 1:
                        row = [text[:3], "", text[3:]]
                    shapes[row[0], *row[1::2]].append(row)
                    row[0] = id
                elif text[0] == "+":
                    summaries[text[:2]][text] = id
            for (head, *codes), rows in shapes.items():
                for route, alike in self.router.routes(format, head, codes, rows):
                    batch.add(format, head, codes, route, alike)
            for tag, of_tag in summaries.items():
                is_of_items = tag in item_fields.KEYS
                group = self.router.group((item_fields.KEYS if is_of_items else summary_fields.KEYS)[tag])
                forms = map(item_fields.item_terms if is_of_items else summary_terms, of_tag)
                batch.add_forms(list(of_tag.values()), [group] * len(of_tag), forms)
        return batch.items(sum(map(len, known.values())))


class _Column:
    """Texts, each with its field and its group."""

    def __init__(self) -> None:
        self.texts: list[str] = []
        self.fields: list[int] = []
        self.groups: list[int] = []

    def add(self, texts: Iterable[str], fields: Sequence[int], group: int) -> None:
        self.texts += texts
        self.fields += fields
        self.groups += [group] * len(fields)


class _Batch:
    def __init__(self, router: Router, folding: Folding) -> None:
        self._router, self._folding = router, folding
        self._unlisted: list[int] = []
        self._forms: list[Form] = [
            (FIELD_START, Standing.AS_SPELT, ""),
            (FIELD_END, Standing.AS_SPELT, ""),
            (AMPERSAND, Standing.WIDTH_0, ""),
        ]
        self._items: list[tuple[Array, Array, Array, Array]] = []
        self._words, self._phrases = _Column(), _Column()
        self._starts: list[int] = []  # for each of the words' texts, the group that it is the first for
        self._ends: list[int] = []
        self._displays: list[str] = []  # of the phrases
        self._values: dict[Value, _Column] = defaultdict(_Column)

    def add(self, format: Format, head: str, codes: list[str], route: Route, rows: list[Row]) -> None:
        fields, *columns = list(zip(*rows, strict=True))[::2]
        if codes[-1] == _UNLISTED[1]:
            self._unlisted += fields
        for (place, _, group), (start, end) in zip(route.words, route.edges, strict=True):
            self._words.add(columns[place], fields, group)
            self._starts += [start] * len(rows)
            self._ends += [end] * len(rows)
        for phrase in route.phrases:
            self._add_phrases(
                format, head, codes, phrase, fields, [columns[place] for place in phrase.places]
            )
        for value in route.values:
            texts = _spanned(format, value.span, columns[value.place]) if value.span else columns[value.place]
            self._values[value._replace(place=0)].add(texts, fields, value.group)

    def _add_phrases(
        self,
        format: Format,
        head: str,
        codes: list[str],
        phrase: Joined,
        fields: Sequence[int],
        columns: list[Any],
    ) -> None:
        danish = format is Format.DANMARC2
        if phrase.kind is Kind.CLASS:
            joints = _joints(codes, phrase, {"v": ":", "z": "-"} if danish else {})
            shown = map(joints.format, *(map(str.strip, column) for column in columns))
            self._values[Value(-1, None, Kind.CLASS, phrase.normal, frozenset(), phrase.group)].add(
                shown, fields, phrase.group
            )
            return
        if danish:
            joints = _joints(codes, phrase, {"h": ", "} if head[:3] in _DANISH_NAMES else {})
        else:
            joints = _joints(
                codes, phrase, _SUBDIVISIONS[format] if head[0] == "6" or self._router.authority else {}
            )
        texts = list(map(joints.format, *columns)) if len(columns) > 1 else columns[0]
        displays = list(map(display_form, texts))
        self._phrases.add(texts, fields, phrase.group)
        self._displays += displays
        shape = Field(head[:3], head[3:], "")
        every = phrase.is_title and may_skip(format, shape)
        for text, field, display in zip(texts, fields, displays, strict=True):
            marked = not text.isascii() or (phrase.is_title and "<<" in text)
            if (every or marked) and (rest := filed(text, format, shape, phrase.is_title)) != text:
                self._phrases.add([rest], [field], phrase.group)
                self._displays.append(display)

    def add_forms(self, fields: Sequence[int], groups: Sequence[int], forms: Iterable[list[Form]]) -> None:
        """For each field, its forms."""
        first, lists = len(self._forms), list(forms)
        self._forms += chain.from_iterable(lists)
        sizes, added = _array(map(len, lists)), np.arange(first, len(self._forms), dtype=np.int32)
        self._items.append(
            (_array(fields).repeat(sizes), np.zeros_like(added), added, _array(groups).repeat(sizes))
        )

    def _formed(self, texts: Iterable[Any], forms_of: Callable[[Any], list[Form]]) -> tuple[Array, Array]:
        """How many forms each text has, and the forms laid end to end. A repeated text is analysed once."""
        ids: dict[Any, int] = defaultdict(count().__next__)
        which, first = _array(map(ids.__getitem__, texts)), len(self._forms)
        lists = list(map(forms_of, ids))
        self._forms += chain.from_iterable(lists)
        sizes = _array(map(len, lists))
        return sizes[which], spans((first + np.cumsum(sizes) - sizes)[which], sizes[which])

    def _finish_values(self) -> None:
        for value, column in self._values.items():
            sizes, forms = self._formed(
                column.texts, partial(value_terms if value.place >= 0 else class_terms, value)
            )
            fields = _array(column.fields).repeat(sizes)
            self._items.append((fields, np.zeros_like(fields), forms, np.full_like(fields, value.group)))

    def _finish_phrases(self) -> None:
        phrases, displays = self._phrases, self._displays
        is_own_key = self._folding.is_own_key
        keys = [key if is_own_key(key) else "" for key in tokenizing.plain_phrases(phrases.texts)]
        plain, first = np.array(list(map(bool, keys)), bool), len(self._forms)
        terms = map(TermList.PHRASE.value.__add__, filter(None, keys))
        self._forms += zip(terms, [Standing.AS_SPELT] * len(keys), compress(displays, keys), strict=False)
        forms, fields, groups = (
            np.arange(first, len(self._forms)),
            _array(phrases.fields),
            _array(phrases.groups),
        )
        self._items.append((fields[plain], np.zeros_like(forms), forms, groups[plain]))
        others = np.flatnonzero(~plain).tolist()
        sizes, forms = self._formed(
            ((phrases.texts[at], displays[at]) for at in others),
            lambda both: phrase_terms(self._folding, *both),
        )
        self._items.append(
            (fields[~plain].repeat(sizes), np.zeros_like(forms), forms, groups[~plain].repeat(sizes))
        )

    def _add_tokens(self, places: Sequence[Array], sizes: Array, forms: Array) -> None:
        field, offset, group = (column.repeat(sizes) for column in places)
        self._items.append((field, offset, forms, group))

    def _finish_words(self, size: int) -> Array:
        tokens, lengths, joined, after_ampersand = tokenizing.all_tokens(self._words.texts)
        length, field, group = (
            lengths.astype(np.int32),
            _array(self._words.fields),
            _array(self._words.groups),
        )
        start, end = _array(self._starts), _array(self._ends)
        in_order = np.argsort(field, kind="stable")  # each field's texts together, as they stand in it
        words = np.bincount(field, length, size).astype(np.int32)
        offset = np.empty_like(length)
        offset[in_order] = (
            np.cumsum(length[in_order]) - length[in_order] - (np.cumsum(words) - words)[field[in_order]]
        )
        for texts in _with_empty_ones(field, length, in_order):
            start[texts] = end[texts] = -1
            if len(texts := texts[length[texts] > 0]):
                keys = [self._router.groups[own] for own in group[texts].tolist()]
                start[texts], end[texts] = zip(*self._router.edges(keys), strict=True)

        places = field.repeat(length), spans(offset, length), group.repeat(length)  # of each token
        self._add_tokens(places, *self._formed(tokens, partial(word_terms, self._folding)))
        compounds = _compounds(tokens, joined.tolist())
        self._add_tokens(
            [column[joined] for column in places],
            *self._formed(compounds, partial(compound_terms, self._folding)),
        )
        ones = np.ones_like(after_ampersand)
        self._add_tokens([column[after_ampersand] for column in places], ones, ones * 2)
        for form, groups, at in ((0, start, offset), (1, end, offset + length - 1)):
            edge = groups >= 0
            self._items.append((field[edge], at[edge], np.full(edge.sum(), form), groups[edge]))
        return words

    def items(self, size: int) -> Items:
        self._finish_values()
        self._finish_phrases()
        words = self._finish_words(size)
        field, offset, form, group = (
            np.concatenate(parts, dtype=np.int32) for parts in zip(*self._items, strict=True)
        )
        terms, standings, displays = zip(*self._forms, strict=True)
        return Items(terms, standings, displays, field, offset, form, group, words, _array(self._unlisted))


def _array(numbers: Iterable[int]) -> Array:
    return np.fromiter(numbers, np.int32)


def _with_empty_ones(field: Array, length: Array, in_order: Array) -> Iterator[Array]:
    """The texts of each field in which one has no words, so that another starts or ends it."""
    ordered = field[in_order]
    for own in np.unique(field[length == 0]):
        yield in_order[ordered.searchsorted(own) : ordered.searchsorted(own, "right")]


def _joints(codes: list[str], phrase: Joined, special: dict[str, str]) -> str:
    return "{}" + "".join(special.get(codes[place], " ") + "{}" for place in phrase.places[1:])


def _compounds(tokens: list[str], joined: list[int]) -> Iterator[tuple[str, ...]]:
    """For each token that is joined to the next, the few that it is joined to."""
    is_joined, widest = set(joined), max(WIDTHS)
    for start in joined:
        last = start + 1
        while last in is_joined and last - start + 1 < widest:
            last += 1
        yield tuple(tokens[start : last + 1])


def _without_years(texts: list[str], format: Format, foreign: set[str]) -> list[str]:
    tags, code = years.IMPRINTS[format]
    year, date = re.compile("|".join(foreign)), re.compile(f"\x1f{code}[^\x1f]*")
    return [
        date.sub(lambda found: year.sub("", found[0]), text) if text[:3] in tags else text for text in texts
    ]


def _spanned(format: Format, span: tuple[int, int], texts: Sequence[str]) -> list[str]:
    """The second date is left out where the type of date says that it is a month and a day."""
    start, end = span
    kind, mark = (6, "e") if format is Format.MARC21 else (8, "j")
    if span == (kind + 5, kind + 9):
        return [text[start:end] if text[kind : kind + 1] != mark else "" for text in texts]
    return [text[start:end] for text in texts]
