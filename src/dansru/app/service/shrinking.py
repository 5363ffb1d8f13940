"""The guard against a `load --replace` that swaps in only a part of the catalogue."""

from collections.abc import Callable
from fractions import Fraction

from dansru.marc.identity import is_authority, is_deletion, other_type
from dansru.marc.record import Format, Record
from dansru.store import AUTHORITIES, Store, StoreError


class Sizes:
    """Of a database, its authorities and its holdings, each replaced only if it is given records."""

    def __init__(self, store: Store, database: str) -> None:
        self._titles = database
        self._authorities = database if database.casefold().endswith(AUTHORITIES) else database + AUTHORITIES
        self._others = f"{database} (holdings and other records)"
        with store.snapshot() as snapshot:
            self._before = {name.casefold(): count for name, count in snapshot.counts().items()}
            if snapshot.has(database):
                self._before[self._others.casefold()] = snapshot.database(database).records.count_of_others
        self._after: dict[str, set[tuple[Format, str]]] = {}

    def _home(self, record: Record) -> str:
        if other_type(record):
            return self._others
        return self._authorities if is_authority(record) else self._titles

    def note(self, record: Record, identity: str) -> None:
        name = self._home(record)
        if is_deletion(record):
            self._after.get(name, set()).discard((record.format, identity))
        elif self._before.get(name.casefold()):
            self._after.setdefault(name, set()).add((record.format, identity))

    def note_gone(self, format: Format, identity: str) -> None:
        self._after.get(self._titles, set()).discard((format, identity))

    def check(self, keep_at_least: str, tell: Callable[[str], None]) -> None:
        """`keep_at_least` is a percentage, as in `90%`."""
        share = Fraction(keep_at_least.rstrip("% ")) / 100
        sizes = [(name, self._before[name.casefold()], len(kept)) for name, kept in self._after.items()]
        for name, before, after in sizes:
            if after < before * share:
                raise StoreError(
                    f"Nothing was replaced, as {name} would shrink from {before:,} to {after:,} records,"
                    f" and {keep_at_least} must be kept; --keep-at-least 0% goes on"
                )
        for name, before, after in sizes:
            if after * 2 < before:
                tell(
                    f"Warning: {name} shrinks from {before:,} to {after:,} records;"
                    " --keep-at-least 90% refuses an export that may be cut short"
                )
