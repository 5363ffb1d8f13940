"""Which indexes are there, by which names, and what feeds them?"""

import hashlib
import re
import tomllib
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import cached_property
from importlib.resources import files
from itertools import product
from typing import Any

from rapidfuzz import fuzz

from dansru.indexes.sources import Source, parse_source
from dansru.marc.record import Format

ANYWHERE = "ALL"
OWN = "own"
_ANALYSIS_VERSION = 3  # raise it when a record's terms change without a change to table.toml


_SOURCES = {f"{format.lower()}{part}" for format in Format for part in ("", "_phrase")}


class DefinitionError(Exception):
    """A mistake in a library's own index."""


class Kind(StrEnum):
    TEXT = "text"
    CLASS = "class"
    IDENTIFIER = "identifier"
    URL = "url"
    CODE = "code"
    NUMBER = "number"
    YEAR = "year"
    DAY = "day"
    TIME = "time"


@dataclass
class Index:
    name: str
    kind: Kind
    word_code: str = ""
    phrase_code: str = ""
    aliases: list[str] = field(default_factory=list)
    authority: bool = False
    hidden: bool = False
    bib1: int | None = None
    dan1: int | None = None
    sources: dict[str, str] = field(default_factory=dict)

    @cached_property
    def key(self) -> str:
        return self.word_code or self.phrase_code or self.name

    @property
    def codes(self) -> list[str]:
        return [code for code in (self.word_code, self.phrase_code) if code]

    @property
    def use_attributes(self) -> list[str]:
        return [f"{name} {number}" for name, number in (("Bib-1", self.bib1), ("Dan-1", self.dan1)) if number]

    @property
    def title(self) -> str:
        return re.sub("(?<=[a-z])(?=[A-Z])", " ", self.name.partition(".")[2])


def _check(row: dict[str, Any]) -> None:
    name = row.get("name")
    if name is None:
        raise DefinitionError('An [[index]] has no name; give it one such as name = "local.shelf"')
    if not isinstance(name, str) or not re.fullmatch(r"(?:local|dan2|dc|bath|rec|cql)\.[\w-]+", name):
        raise DefinitionError(f"Index {name}: a name is a context set's prefix and a word, as in local.shelf")
    for key, value in row.items():
        if key not in (allowed := ("name", "kind", "word_code", "phrase_code", *sorted(_SOURCES))):
            raise DefinitionError(f"Index {name}: {key} is none of {', '.join(allowed)}")
        if not isinstance(value, str) or (key.endswith("_code") and not value.isalnum()):
            raise DefinitionError(
                f"Index {name}: {key} must be {'a word' if key.endswith('_code') else 'text'} in quotes"
            )
    if row.get("kind", "text") not in list(Kind):
        raise DefinitionError(f"Index {name}: the kind {row['kind']} is none of {', '.join(Kind)}")


def _check_name(name: str, rows: list[dict[str, Any]], local: list[dict[str, Any]]) -> None:
    if sum(str(row.get("name")).lower() == name.lower() for row in local) > 1:
        raise DefinitionError(f"Index {name} is defined twice")
    for row in rows:
        others = (
            *row.get("aliases", ()),
            *(f"dan2.{row.get(code, '')}" for code in ("word_code", "phrase_code")),
        )
        if name.lower() in map(str.lower, others) and name.lower() != row["name"].lower():
            raise DefinitionError(f"Index {name} is another name of {row['name']}; change it by that one")


def _index(row: dict[str, Any]) -> Index:
    sources = {
        name: row.pop(name) for name in list(row) if name.startswith(("danmarc2", "marc21", "unimarc"))
    }
    return Index(**row | {"kind": Kind(row["kind"])}, sources=sources)


class IndexTable:
    def __init__(self, local: list[dict[str, Any]] | None = None) -> None:
        """`local` rows are as in table.toml. One with a known name changes only the keys that it gives."""
        rows = tomllib.loads(files(__package__).joinpath("table.toml").read_text("utf-8"))["index"]
        for row in local or ():
            _check(row)
            _check_name(row["name"], rows, local or [])
            known = [known for known in rows if known["name"].lower() == row["name"].lower()]
            if known:
                # Phrases follow changed sources, unless they are given too.
                for source in row.keys() & _SOURCES:
                    known[0].pop(f"{source}_phrase", None)
                known[0] |= row | {"name": known[0]["name"]}
            elif not row.keys() & _SOURCES:
                raise DefinitionError(f"Index {row['name']} is new, and has no sources")
            else:
                rows.append({"kind": "text"} | row)
        self.all = [_index(row) for row in rows]
        self._by_code = {code: i for i in self.all for code in i.codes}
        self.by_bib1 = {index.bib1: index.name for index in self.all if index.bib1}
        self.by_dan1 = {index.dan1: index.name for index in self.all if index.dan1}
        for name in (row["name"] for row in local or ()):
            self._check_references(next(index for index in self.all if index.name.lower() == name.lower()))
        what_counts = [(index.key, index.kind.value, index.sources) for index in self.all]
        self.fingerprint = hashlib.sha256(repr((_ANALYSIS_VERSION, what_counts)).encode()).hexdigest()[:16]
        self.indexes, self.authority_indexes = self._offered(False), self._offered(True)
        self._names = [self._named(self.indexes), self._named(self.authority_indexes)]

    def _check_references(self, index: Index) -> None:
        for code in index.codes:
            if sum(code in other.codes for other in self.all) > 1:
                raise DefinitionError(f"Index {index.name}: the code {code} belongs to another index")
        try:
            for format, phrases in product(Format, (False, True)):
                list(self.sources(index, format, False, phrases))
        except KeyError as error:
            raise DefinitionError(f"Index {index.name}: no index has the code @{error.args[0]}") from None
        except RecursionError:
            raise DefinitionError(f"Index {index.name}: its sources refer to themselves") from None
        except ValueError as error:
            raise DefinitionError(f"Index {index.name}: {error}") from None

    def _offered(self, authority: bool) -> list[Index]:
        """Two names have one meaning for authorities and another for other records."""
        by_name: dict[str, Index] = {}
        for index in self.all:
            usable = (
                authority
                or not index.authority
                or any(next(self.sources(index, f, False), None) for f in Format)
            )
            if usable and not index.hidden and (index.name not in by_name or authority):
                by_name[index.name] = index
        return list(by_name.values())

    def _named(self, offered: list[Index]) -> dict[str, tuple[Index, bool]]:
        names: dict[str, tuple[Index, bool]] = {}
        for index in offered:
            for name in (index.name, *index.aliases):
                names[name.lower()] = index, False
                if not name.startswith(("pica.", "alma.")):
                    names.setdefault(name.lower().rpartition(".")[2], (index, False))
        names["identifier"] = names["dc.identifier"]
        for code, index in self._by_code.items():
            if any(index.name == other.name for other in offered):
                names[code.lower()] = names[f"dan2.{code.lower()}"] = index, code == index.phrase_code
        return names

    def find(self, name: str, authority: bool) -> tuple[Index, bool] | None:
        """The index, and whether the name is its phrase code."""
        return self._names[authority].get(name.lower())

    def nearest(self, name: str, authority: bool) -> str:
        """The known name that is most like this one."""
        names, typed = self._names[authority], name.lower()[:100]
        best = max(names, key=lambda known: fuzz.ratio(typed, known))
        index = names[best][0]
        return index.name if best == index.name.lower() else best

    def sources(
        self, index: Index, format: Format, authority: bool, phrases: bool = False
    ) -> Iterator[Source]:
        """The index's sources with every `@` followed. Authorities' own also feed the general indexes."""
        given = index.sources.get(f"{format.lower()}_phrase") if phrases else None
        texts = (given or index.sources.get(format.lower(), "")).split()
        if authority and index.key == "default":
            texts = ["@kv", "@na", "@el", "@et", "@te", "@seefrom"]
        for text in texts:
            if text.startswith("@"):
                if text != "@" + ANYWHERE:
                    yield from self.sources(self._by_code[text[1:]], format, authority, phrases)
                continue
            source = parse_source(text)
            if source.authority == authority or (
                authority and source.tag in ("001", "005") and not index.authority
            ):
                each = phrases and not given and len(source.codes) == 1
                yield replace(source, continuing="") if each else source
