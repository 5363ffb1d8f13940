"""What does loading some files do, and what is the librarian told?"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from dansru.marc.identity import identity, title
from dansru.marc.record import Damaged, Found, Record
from dansru.store.errors import RecordRefused, StoreError
from dansru.store.store import Store
from dansru.store.writer import Tally


@dataclass(slots=True)
class Outcome:
    read: int
    rejected: int
    tally: Tally


def load(
    store: Store,
    database: str,
    items: Iterable[Found | Damaged],
    tell: Callable[[str], None],
    *,
    replace: bool,
    force: bool,
    record_bytes: int,
    stage: Callable[[str], None],
) -> Outcome:
    def displaced(earlier: Record, later: Record) -> None:
        if title(earlier) != title(later):
            tell(f"Warning: {identity(later)} comes twice; {title(later)!r} replaces {title(earlier)!r}")

    read = rejected = 0
    with store.writer(
        database, replace=replace, stage=stage, displaced=displaced, record_bytes=record_bytes
    ) as writer:
        for item in items:
            read += 1
            if isinstance(item, Found):
                try:
                    writer.add(item.record)
                    continue
                except RecordRefused as error:
                    item = Damaged(item.place, str(error))
            rejected += 1
            tell(f"Rejected {item.place}: {item.reason}")
        if replace and rejected and not force:
            raise StoreError(
                f"{database} was not replaced, as {rejected} of {read} records were rejected; --force goes on"
            )
    return Outcome(read, rejected, writer.tally)
