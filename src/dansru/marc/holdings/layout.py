"""A layout: a table of layouts.toml or of a library's settings, checked and made ready for use."""

import difflib
import tomllib
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cache
from importlib.resources import files
from typing import Any, TypeVar

from dansru.marc.holdings.model import Status
from dansru.marc.holdings.notation import (
    Choice,
    Condition,
    Parsed,
    Subfield,
    any_holds,
    leading_tags,
    only_tags,
)
from dansru.marc.holdings.statements import STATEMENT_TAGS
from dansru.marc.record import Format, MarcError

AUTO, NONE, STANDARD = "auto", "none", "marc21"
# By tag, the codes of the private subfields. WHOLE among them stands for the field itself.
Private = dict[str, frozenset[str]]
WHOLE = "whole field"

_T = TypeVar("_T")
_CHOICES = (
    "institution", "library", "library_name", "location", "location_name", "call_number", "holding_note",
    "barcode", "copy", "volume", "policy", "note", "due", "temporary_location", "link", "count", "count_out",
)  # fmt: skip
_DETECTION = ("marks", "recognise", "resembles")
_FLAGS = ("shows_loans", "statements", "holdings_records", "joined")
_TEXTS = ("name", "like", "format", "tag", "item_tag", "run_tag", *_CHOICES)
_LISTS = (
    *_DETECTION, "only", "item_if", "unavailable", "reference", "available", "due_formats", "private",
    "suppressed", "suppressed_record",
)  # fmt: skip
KEYS = (*_TEXTS, *_FLAGS, *_LISTS)


class LayoutError(MarcError):
    """A mistake in the settings for holdings."""


class Layout:
    """The keys are explained at the head of layouts.toml."""

    def __init__(self, table: Mapping[str, Any]) -> None:
        self.name: str = table["name"]

        def one(key: str, parse: Callable[[str], _T], text: str | None = None) -> _T:
            try:
                return parse(table.get(key, "") if text is None else text)
            except ValueError as error:
                raise LayoutError(f"layout {self.name!r}, {key}: {error}") from None

        def conditions(key: str, tags: list[str]) -> list[Condition]:
            return [one(key, lambda text: Condition(text, tags), text) for text in table.get(key, ())]

        self.formats = one("format", _formats)
        self.tags, self.item_tags, self.run_tags = (one(k, only_tags) for k in ("tag", "item_tag", "run_tag"))
        if not self.tags:
            raise LayoutError(f"layout {self.name!r} needs a tag: the field that holds a copy")
        self.choices = {key: one(key, Choice) for key in _CHOICES}
        self.shows_loans, self.statements, self.holdings_records, self.joined = (
            bool(table.get(key)) for key in _FLAGS
        )
        self.part_tags = {*self.item_tags, *(STATEMENT_TAGS if self.statements else ())}
        self.due_formats: list[str] = table.get("due_formats", [])
        self.marks, self.recognise, self.resembles = (conditions(key, self.tags) for key in _DETECTION)
        self.only, self.item_if = conditions("only", self.tags), conditions("item_if", self.tags)
        of_items = self.item_tags or self.tags
        self.statuses = [
            (status, conditions(status.value, of_items))
            for status in (Status.UNAVAILABLE, Status.REFERENCE, Status.AVAILABLE)
        ]
        self.suppressed = conditions("suppressed", of_items)
        self.suppressed_record = conditions("suppressed_record", self.tags)
        self.private = _merged(one("private", self._private, text) for text in table.get("private", ()))

    def _private(self, text: str) -> Private:
        tags, rest = leading_tags(text)
        if not (tags or rest) or "[" in rest:
            raise ValueError(f"{text!r} is not a tag or subfields, such as '949' or '852 $x'")
        codes = frozenset([Subfield.parse(word).code for word in rest.split()] or [WHOLE])
        return dict.fromkeys(tags or self.tags, codes)

    def owns(self, field: Parsed) -> bool:
        """Whether this is one of its fields for a copy or a holding."""
        return field.tag in self.tags and (not self.only or any_holds(self.only, field))

    def status(self, field: Parsed) -> Status:
        for status, conditions in self.statuses:
            if any_holds(conditions, field) and (self.shows_loans or status is not Status.AVAILABLE):
                return status
        return Status.UNKNOWN


def _merged(several: Iterable[Private]) -> Private:
    private: Private = {}
    for each in several:
        for tag, codes in each.items():
            private[tag] = private.get(tag, frozenset()) | codes
    return private


def _formats(text: str) -> list[Format]:
    known = {format.lower(): format for format in Format}
    if wrong := [word for word in text.split() if word.lower() not in known]:
        raise ValueError(f"{wrong[0]!r} is not one of {', '.join(Format)}")
    return [known[word.lower()] for word in text.split()] or list(Format)


@cache
def _built_in() -> list[dict[str, Any]]:
    text = files("dansru.marc.holdings").joinpath("layouts.toml").read_text("utf-8")
    return list(tomllib.loads(text)["layout"])


def _checked(given: object) -> dict[str, Any]:
    """The table with a list for each key that takes one."""
    if not isinstance(given, Mapping) or not isinstance(name := given.get("name"), str) or not name:
        raise LayoutError("each layout must be a table with a name")
    if name in (AUTO, NONE):
        raise LayoutError(f"a layout cannot be named {name!r}")
    table = dict(given)
    for key, value in given.items():
        if key not in KEYS:
            near = difflib.get_close_matches(str(key), KEYS, 1)
            advice = f"did you mean {near[0]!r}?" if near else f"the keys are {', '.join(KEYS)}"
            raise LayoutError(f"layout {name!r} has the unknown key {key!r}; {advice}")
        if key in _LISTS:
            table[key] = value = [value] if isinstance(value, str) else value
            good, wanted = (
                isinstance(value, list) and all(isinstance(v, str) for v in value),
                "a list of texts",
            )
        elif key in _FLAGS:
            good, wanted = isinstance(value, bool), "true or false"
        else:
            good, wanted = isinstance(value, str), "a text in quotes"
        if not good:
            raise LayoutError(f"layout {name!r}, {key}: {value!r} is not {wanted}")
    return table


def all_layouts(local: Sequence[Mapping[str, Any]]) -> dict[str, Layout]:
    """The built-in layouts with a library's changes and additions, by name."""
    tables: dict[str, dict[str, Any]] = {}
    for number, given in enumerate(map(_checked, [*_built_in(), *local])):
        name, base = given["name"], {}
        if like := given.get("like"):
            if like not in tables:
                raise LayoutError(f"layout {name!r}, like: {like!r} is not one of {', '.join(tables)}")
            base = {key: value for key, value in tables[like].items() if key not in _DETECTION}
        tables[name] = table = base | tables.get(name, {}) | given
        if number >= len(_built_in()) and given.get("available") and not table.get("shows_loans"):
            raise LayoutError(
                f"layout {name!r} has rules for available, which need shows_loans = true: "
                "set that only if the export tells when a copy is on loan"
            )
    return {name: Layout(table) for name, table in tables.items()}
