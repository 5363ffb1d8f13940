"""A database's options: what a library's settings say of how it is indexed and searched."""

import json
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, Literal, NamedTuple

from dansru.indexes.table.index_table import IndexTable
from dansru.marc.holdings import HoldingsRules

SeveralWords = Literal["auto", "phrase", "all"]


@dataclass(frozen=True)
class Options:
    """An empty one is not stated, and a database then keeps what it was last given."""

    identity_field: str = ""  # or auto
    filing: str = ""  # auto, danish or unicode
    holdings: str = ""  # the arguments of HoldingsRules, as JSON
    hide_private: bool = True
    several_words: SeveralWords = "auto"

    def indexing(self) -> dict[str, Any]:
        """Those that the stored indexes depend on."""
        return {
            "identity_field": self.identity_field or "auto",
            "filing": self.filing or "auto",
            "holdings": self.holdings or "{}",
            "hide_private": self.hide_private,
        }

    def over(self, kept: dict[str, Any]) -> "Options":
        """These, with what a database has kept in the place of those that are not stated."""
        return replace(self, **{name: value for name, value in kept.items() if getattr(self, name) == ""})


class Indexes(NamedTuple):
    """The indexes as one database has them: all that its analysis and its query plans depend on."""

    table: IndexTable
    authority: bool = False
    filing: str = "danish"
    holdings: str = "{}"
    hide_private: bool = True
    several_words: SeveralWords = "auto"


@lru_cache(100)
def holdings_rules(arguments: str) -> HoldingsRules:
    """For `Options.holdings`."""
    return HoldingsRules(**json.loads(arguments))
