"""The index table, loaded: each index, its names and its sources."""

import copy
import hashlib
import tomllib
from collections.abc import Iterator
from dataclasses import replace
from functools import cache
from importlib.resources import files
from itertools import product
from typing import Any

from rapidfuzz import fuzz

from dansru.indexes.table.definition import DefinitionError, Index, Kind
from dansru.indexes.table.local import change
from dansru.indexes.table.notation import Source, parse_source
from dansru.marc.record import Format

DEFAULT, ANYWHERE = "default", "ALL"
OWN, AUTHORITY_LINK = "own", "authorityLink"
ANALYSIS_VERSION = 4  # raise it when a release changes a record's terms: stores then index themselves again


def _index(row: dict[str, Any]) -> Index:
    sources = {
        name: row.pop(name) for name in list(row) if name.startswith(("danmarc2", "marc21", "unimarc"))
    }
    return Index(kind=Kind(row.pop("kind")), sources=sources, **row)


@cache
def _built_in_rows() -> list[dict[str, Any]]:
    return list(tomllib.loads(files(__package__).joinpath("table.toml").read_text("utf-8"))["index"])


def _fingerprint(indexes: list[Index]) -> str:
    what_counts = [(index.key, index.kind.value, index.normal, index.sources) for index in indexes]
    return hashlib.sha256(repr((ANALYSIS_VERSION, what_counts)).encode()).hexdigest()[:16]


class IndexTable:
    def __init__(self, local: list[dict[str, Any]] | None = None) -> None:
        """`local` rows are as in table.toml."""
        self.local, rows = local or [], copy.deepcopy(_built_in_rows())
        self.built_in = _fingerprint([_index(dict(row)) for row in rows])
        change(rows, local or [])
        self.all = [_index(row) for row in rows]
        self._by_code = {code: i for i in self.all for code in i.codes}
        self._referred = {index.name: index for index in self.all} | self._by_code
        self._normal_forms: dict[str, list[str]] = {}
        self.by_bib1 = {index.bib1: index.name for index in self.all if index.bib1}
        self.by_dan1 = {index.dan1: index.name for index in self.all if index.dan1}
        for name in (row["name"] for row in local or ()):
            self._check_references(next(index for index in self.all if index.name.lower() == name.lower()))
        self.fingerprint = _fingerprint(self.all)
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
        by_name = {index.name: index for index in offered}
        for index in sorted(offered, key=lambda index: index.added):
            for name in (index.name, *index.aliases):
                names[name.lower()] = index, False
                if not name.startswith(("pica.", "alma.")):
                    names.setdefault(name.lower().rpartition(".")[2], (index, False))
        names["identifier"] = names["dc.identifier"]
        for code, index in self._by_code.items():
            if index.name in by_name:
                names[f"dan2.{code.lower()}"] = found = by_name[index.name], code == index.phrase_code
                if not index.added or code.lower() not in names:
                    names[code.lower()] = found
        return names

    def normal_forms(self, index: Index) -> list[str]:
        """Those that its values may have."""
        if index.key not in self._normal_forms:
            each = self.all if index.key == ANYWHERE else [index]
            sources = (
                source for one in each for format in Format for source in self.sources(one, format, False)
            )
            self._normal_forms[index.key] = sorted({source.normal for source in sources} - {"", "link"})
        return self._normal_forms[index.key]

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
        if authority and index.key == DEFAULT:
            texts = ["@kv", "@na", "@el", "@et", "@te", "@seefrom", "@ti"]
        for text in texts:
            if text.startswith("@"):
                if text != "@" + ANYWHERE:
                    yield from self.sources(self._referred[text[1:]], format, authority, phrases)
                continue
            source = replace(parse_source(text), normal=index.normal)
            if source.authority == authority or (
                authority and source.tag in ("001", "005") and not index.authority
            ):
                each = phrases and not given and len(source.codes) == 1
                yield replace(source, continuing="") if each else source
