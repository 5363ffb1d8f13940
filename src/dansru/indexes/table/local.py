"""Local indexes: a library's own changes to the index table."""

import re
from typing import Any

from dansru.indexes.table.definition import DefinitionError, Kind
from dansru.marc.record import Format

_SOURCES = {f"{format.lower()}{part}" for format in Format for part in ("", "_phrase")}
_CODES = ("word_code", "phrase_code")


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
            *(f"dan2.{row.get(code, '')}" for code in _CODES),
        )
        if name.lower() in map(str.lower, others) and name.lower() != row["name"].lower():
            raise DefinitionError(f"Index {name} is another name of {row['name']}; change it by that one")


def _give_way(rows: list[dict[str, Any]], local: dict[str, Any]) -> None:
    """A library's index may be older than a built-in one of the same name or code, and keeps its meaning."""
    name = local["name"].lower()
    taken = {name, *(f"dan2.{local[code].lower()}" for code in _CODES if code in local)}
    for row in [row for row in rows if row.get("added")]:
        if row["name"].lower() == name and local.keys() & _SOURCES:
            rows.remove(row)
        elif row["name"].lower() != name:
            for code in _CODES:
                if f"dan2.{row.get(code)}" in taken:
                    del row[code]


def change(rows: list[dict[str, Any]], local: list[dict[str, Any]]) -> None:
    """A local row with a known name changes only the keys that it gives."""
    for row in local:
        _check(row)
        _give_way(rows, row)
        _check_name(row["name"], rows, local)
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
