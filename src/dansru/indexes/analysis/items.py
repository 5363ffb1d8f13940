"""Items: the terms that a batch's distinct fields have, and where."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from itertools import chain, count
from typing import Any, NamedTuple, TypeVar

import numpy as np

from dansru.indexes.analysis.terms import Form
from dansru.indexes.arrays import Array, array_of, offsets, spans
from dansru.indexes.plan import Standing
from dansru.indexes.texts import Texts, chained

T = TypeVar("T", bound=Hashable)


class Items(NamedTuple):
    """Each item is a field, an offset in it, one of the forms, and a group."""

    terms: Texts  # of the forms
    standings: Array
    displays: Texts
    field: Array
    offset: Array
    form: Array
    group: Array
    words: Array  # for each field, how many it has
    unlisted: Array  # the fields whose terms are all second keys


class Places(NamedTuple):
    """Where some texts stand."""

    field: Array
    offset: Array
    group: Array

    @classmethod
    def of_fields(cls, field: Array, group: Array) -> "Places":
        return cls(field, np.zeros_like(field), group)

    def picked(self, places: Array) -> "Places":
        return Places(self.field[places], self.offset[places], self.group[places])


class Formed(NamedTuple):
    """The forms of some texts: each one's first, and how many it has."""

    first: Array
    sizes: Array

    def picked(self, places: Array) -> "Formed":
        return Formed(self.first[places], self.sizes[places])


class Gathering:
    """Items and forms as they come. Of two items that differ only in their display, the earlier is shown."""

    def __init__(self) -> None:
        self._forms: list[tuple[Texts, Array, Texts]] = []
        self._items: list[tuple[Array, Array, Array, Array]] = []
        self._count = 0

    def one_form_each(self, terms: Texts, standing: Standing, displays: Texts) -> Formed:
        self._forms.append((terms, np.full(len(terms), standing.value, np.uint8), displays))
        self._count += len(terms)
        return Formed(np.arange(self._count - len(terms), self._count), np.ones(len(terms), np.int32))

    def listed_forms(self, lists: list[list[Form]]) -> Formed:
        sizes = array_of(map(len, lists))
        first = offsets(sizes)[:-1] + self._count
        flat: list[Any] = list(chain.from_iterable(chain.from_iterable(lists)))
        if flat:
            standings = np.frombuffer(bytes(flat[1::3]), np.uint8)
            self._forms.append((Texts.of(flat[::3]), standings, Texts.of(flat[2::3])))
            self._count += len(standings)
        return Formed(first, sizes)

    def forms(self, texts: Iterable[T], forms_of: Callable[[T], list[Form]]) -> Formed:
        """A repeated text is analysed once."""
        ids: dict[T, int] = defaultdict(count().__next__)
        which = array_of(map(ids.__getitem__, texts))
        return self.listed_forms(list(map(forms_of, ids))).picked(which)

    def add(self, places: Places, formed: Formed) -> None:
        if (formed.sizes == 1).all():
            self._items.append((places.field, places.offset, formed.first, places.group))
        else:
            field, offset, group = (column.repeat(formed.sizes) for column in places)
            self._items.append((field, offset, spans(formed.first, formed.sizes), group))

    def items(self, words: Array, unlisted: Array) -> Items:
        terms, standings, displays = zip(*self._forms, strict=True)
        field, offset, form, group = (
            np.concatenate(parts, dtype=np.int32) for parts in zip(*self._items, strict=True)
        )
        forms = chained(list(terms)), np.concatenate(standings), chained(list(displays))
        return Items(*forms, field, offset, form, group, words, unlisted)
