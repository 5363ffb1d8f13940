"""Privacy: what a reader with no account is shown of a database's records."""

from pyroaring import AbstractBitMap

from dansru.marc.forms.packing import pack, unpack
from dansru.marc.holdings import HoldingsRules
from dansru.store.records.record_store import StoredRecord


class Privacy:
    def __init__(self, rules: HoldingsRules, marked: AbstractBitMap | None) -> None:
        """`marked` are the titles with anything to hide, if the index can tell; no other is looked into."""
        self.rules, self.marked = rules, marked

    def shown(self, stored: StoredRecord) -> StoredRecord | None:
        """None if it is suppressed."""
        if not self.rules.may_apply(stored.packed):
            return stored
        record = unpack(stored.packed)
        if self.rules.is_suppressed(record):
            return None
        public = self.rules.public(record)
        return stored if public is record else stored._replace(packed=pack(public), version=0)

    def titles(self, titles: list[StoredRecord | None]) -> list[StoredRecord | None]:
        marked = self.marked
        if marked is not None and not marked:
            return titles
        return [
            self.shown(one) if one and (marked is None or one.number in marked) else one for one in titles
        ]
