"""The analyzer: the terms of a batch of records.

What a field gives depends on that field alone, so a repeated one is analysed once.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import count
from operator import itemgetter

import numpy as np

from dansru.indexes.analysis import item_fields, summary_fields
from dansru.indexes.analysis.document import Document
from dansru.indexes.analysis.items import Gathering, Items, Places
from dansru.indexes.analysis.phrase_items import add_classes, add_phrases, add_sort_keys
from dansru.indexes.analysis.routing import Router, Value
from dansru.indexes.analysis.subfields import Shape, Subfields, tags
from dansru.indexes.analysis.terms import value_terms
from dansru.indexes.analysis.word_items import add_words
from dansru.indexes.arrays import Array, array_of, concatenated, offsets, stable_order
from dansru.indexes.plan import PRIVATE, SUPPRESSED
from dansru.indexes.table.notation import DANMARC3_MARK
from dansru.indexes.table.options import Indexes, holdings_rules
from dansru.indexes.text import years
from dansru.indexes.text.folding import FOLDINGS
from dansru.indexes.texts import Texts
from dansru.marc.detection import is_danmarc3
from dansru.marc.forms.packing import field_texts, pack, unpack, unpack_some
from dansru.marc.identity import has_number
from dansru.marc.record import Field, Format

_LINKED = re.compile("\x1f6(...)")
_UNLISTED = "\x1f\0"  # a last, empty subfield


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
        gathering, unlisted = Gathering(), []
        words = np.zeros(sum(map(len, known.values())), np.int32)
        for format, fields in filter(itemgetter(1), known.items()):
            texts, ids = Texts.of(list(fields)), array_of(fields.values())
            is_summary = texts.data[texts.starts] == ord("+")
            names, tag = tags(texts).distinct()
            is_indexed = np.array(list(map(self.router.rules(format).__contains__, names.tolist())))[tag]
            if is_indexed.any():
                subfields = Subfields(self.router, format, texts[is_indexed], ids[is_indexed])
                words[subfields.ids] = add_words(gathering, subfields, self.router, self._folding)
                add_phrases(gathering, subfields, self._folding, self._authority)
                add_classes(gathering, subfields)
                _add_values(gathering, subfields, format)
                [marked] = subfields.applied(0, lambda shape: [()] * (shape.codes[-1] == _UNLISTED[1]))
                unlisted.append(subfields.ids[marked])
            self._add_summaries(gathering, texts[is_summary], ids[is_summary])
        return gathering.items(words, concatenated(unlisted))

    def _add_summaries(self, gathering: Gathering, fields: Texts, ids: Array) -> None:
        letters = fields.data[fields.starts + 1]
        for letter in np.unique(letters).tolist():
            tag, own = f"+{letter:c}", letters == letter
            is_of_items, texts = tag in item_fields.KEYS, fields[own]
            group = self.router.group((item_fields.KEYS if is_of_items else summary_fields.KEYS)[tag])
            places = Places.of_fields(ids[own], np.full(len(texts), group))
            if tag in summary_fields.SORTS:
                texts.starts += len(tag)
                add_sort_keys(gathering, places, texts, summary_fields.SORTS[tag], self._folding)
                continue
            terms = (
                item_fields.item_terms
                if is_of_items
                else partial(summary_fields.summary_terms, self._folding)
            )
            gathering.add(places, gathering.listed_forms(list(map(terms, texts.tolist()))))


def _add_values(gathering: Gathering, subfields: Subfields, format: Format) -> None:
    kinds: dict[Value, int] = defaultdict(count().__next__)

    def rows(shape: Shape) -> Iterator[tuple[int, int]]:
        return ((value.place, kinds[Value(0, *value[1:])]) for value in shape.route.values)

    field, place, kind = subfields.applied(2, rows)
    by_kind, bounds = stable_order(kind), offsets(np.bincount(kind, minlength=len(kinds))).tolist()
    field = field[by_kind]
    all_texts, ids = subfields.values(field, place[by_kind]).tolist(), subfields.ids[field]
    for value, start, end in zip(kinds, bounds, bounds[1:], strict=False):
        texts = _spanned(format, value.span, all_texts[start:end]) if value.span else all_texts[start:end]
        places = Places.of_fields(ids[start:end], np.full(end - start, value.group))
        gathering.add(places, gathering.forms(map(str.strip, texts), value_terms(value)))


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
