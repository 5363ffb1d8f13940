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

from dansru.indexes.analysis import summary_fields
from dansru.indexes.analysis.routing import Joined, Route, Router, Value
from dansru.indexes.analysis.terms import Form, phrase_terms, value_terms, word_terms
from dansru.indexes.arrays import Array, spans
from dansru.indexes.plan import FIELD_END, FIELD_START, Standing, TermList
from dansru.indexes.table.definition import Kind
from dansru.indexes.table.index_table import IndexTable
from dansru.indexes.text import folding, values
from dansru.indexes.text.filing import filed, may_skip
from dansru.marc.forms.packing import field_texts, unpack, unpack_some
from dansru.marc.identity import has_number
from dansru.marc.record import Field, Format

Row = list[Any]  # a field's id, then each code and value in turn

_SUBFIELD = re.compile("\x1f(.)", re.DOTALL)
_LINKED = re.compile("\x1f6(...)")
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


class Analyzer:
    def __init__(self, table: IndexTable, authority: bool) -> None:
        self.router, self._authority = Router(table, authority), authority

    def fields(self, packed: bytes) -> tuple[Format, list[str]]:
        """A record's fields, each as one text."""
        record = unpack_some(packed, summary_fields.TAGS)
        texts = field_texts(packed)
        if record.format is Format.MARC21 and b"880" in packed:  # indexed as the field that $6 names
            texts += [
                tag[1] + text[3:] for text in texts if text[:3] == "880" and (tag := _LINKED.search(text))
            ]
        texts.append(f"LDR      {record.leader[6:8]}".replace("\x1f", " "))
        texts += summary_fields.summary_fields(
            record if has_number(record) else unpack(packed), self._authority
        )
        return record.format, texts

    def items(self, known: dict[Format, dict[str, int]]) -> Items:
        """Of these fields, which have the ids from 0 up."""
        batch = _Batch(self.router)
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
                group = self.router.group(summary_fields.KEYS[tag])
                batch.add_forms(
                    list(of_tag.values()), [group] * len(of_tag), map(summary_fields.summary_terms, of_tag)
                )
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
    def __init__(self, router: Router) -> None:
        self._router = router
        self._forms: list[Form] = [(FIELD_START, Standing.AS_SPELT, ""), (FIELD_END, Standing.AS_SPELT, "")]
        self._items: list[tuple[Array, Array, Array, Array]] = []
        self._words, self._phrases = _Column(), _Column()
        self._starts: list[int] = []  # for each of the words' texts, the group that it is the first for
        self._ends: list[int] = []
        self._displays: list[str] = []  # of the phrases
        self._values: dict[Value, _Column] = defaultdict(_Column)

    def add(self, format: Format, head: str, codes: list[str], route: Route, rows: list[Row]) -> None:
        fields, *columns = list(zip(*rows, strict=True))[::2]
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
            self._values[Value(-1, None, Kind.CLASS, frozenset(), phrase.group)].add(
                shown, fields, phrase.group
            )
            return
        joints = _joints(codes, phrase, {"h": ", "} if danish and head[:3] in _DANISH_NAMES else {})
        texts = list(map(joints.format, *columns)) if len(columns) > 1 else columns[0]
        displays = list(map(folding.display, texts))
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
                column.texts, partial(value_terms, value) if value.place >= 0 else _class_terms
            )
            fields = _array(column.fields).repeat(sizes)
            self._items.append((fields, np.zeros_like(fields), forms, np.full_like(fields, value.group)))

    def _finish_phrases(self) -> None:
        phrases, displays = self._phrases, self._displays
        keys = folding.plain_keys(phrases.texts)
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
            ((phrases.texts[at], displays[at]) for at in others), lambda both: phrase_terms(*both)
        )
        self._items.append(
            (fields[~plain].repeat(sizes), np.zeros_like(forms), forms, groups[~plain].repeat(sizes))
        )

    def _finish_words(self, size: int) -> Array:
        tokens, lengths = folding.all_tokens(self._words.texts)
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

        sizes, forms = self._formed(tokens, word_terms)
        offsets = spans(offset, length)
        self._items.append(
            (
                field.repeat(length).repeat(sizes),
                offsets.repeat(sizes),
                forms,
                group.repeat(length).repeat(sizes),
            )
        )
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
        return Items(terms, standings, displays, field, offset, form, group, words)


def _array(numbers: Iterable[int]) -> Array:
    return np.fromiter(numbers, np.int32)


def _with_empty_ones(field: Array, length: Array, in_order: Array) -> Iterator[Array]:
    """The texts of each field in which one has no words, so that another starts or ends it."""
    ordered = field[in_order]
    for own in np.unique(field[length == 0]):
        yield in_order[ordered.searchsorted(own) : ordered.searchsorted(own, "right")]


def _joints(codes: list[str], phrase: Joined, special: dict[str, str]) -> str:
    return "{}" + "".join(special.get(codes[place], " ") + "{}" for place in phrase.places[1:])


def _class_terms(text: str) -> list[Form]:
    key = values.class_key(text)
    return [(TermList.CLASS_PHRASE + key, Standing.LISTED, text)] if key else []


def _spanned(format: Format, span: tuple[int, int], texts: Sequence[str]) -> list[str]:
    """The second date is left out where the type of date says that it is a month and a day."""
    start, end = span
    kind, mark = (6, "e") if format is Format.MARC21 else (8, "j")
    if span == (kind + 5, kind + 9):
        return [text[start:end] if text[kind : kind + 1] != mark else "" for text in texts]
    return [text[start:end] for text in texts]
