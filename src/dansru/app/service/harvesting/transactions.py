"""A harvest's write transactions. Each checks the lease and the database, and saves the progress."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, fields

from dansru.app.service.harvesting.batch import Batch
from dansru.app.service.harvesting.errors import Displaced
from dansru.app.service.harvesting.lease import Lease
from dansru.app.service.harvesting.pace import Pace
from dansru.app.service.harvesting.progress import Progress
from dansru.store import Store, Tally, harvests

_LARGE = 1000  # records; a smaller harvest merges as any update does
_INDEXED_TOGETHER = 4000  # records; past that, a batch is indexed on several cores


@dataclass(slots=True)
class Transactions:
    store: Store
    database: str
    lease: Lease
    progress: Progress
    tally: Tally  # of all that have been committed
    pace: Pace
    record_bytes: int
    warn: Callable[[str], None]

    @contextmanager
    def batch(self) -> Iterator[Batch]:
        with self.store.writer(
            self.database, record_bytes=self.record_bytes, batch=_INDEXED_TOGETHER
        ) as writer:
            self._row(writer.connection)
            yield Batch(writer, self.database, self.lease.source, self.progress, self.warn)
            self._save(writer.connection, 0)
            if sum(tally.added + tally.replaced for tally in (self.tally, writer.tally)) > _LARGE:
                writer.limit_merging(self.pace.merge_limit)
        for name in (field.name for field in fields(Tally)):
            setattr(self.tally, name, getattr(self.tally, name) + getattr(writer.tally, name))

    def save(self, complete_to: float = 0) -> None:
        """The progress alone."""
        with self.store.writing() as connection:
            self._save(connection, complete_to)

    def clear_empty_claims(self) -> None:
        with self.store.writing() as connection:
            harvests.clear_empty_claims(connection, self._row(connection).id)

    def _row(self, connection: harvests.Connection) -> harvests.SourceRow:
        row, stamps = self.lease.row(connection), harvests.stamps(connection, self.database)
        if not self.progress.is_true_of(stamps):
            raise Displaced(f"{row.database} was replaced meanwhile; the next harvest starts afresh")
        self.progress.stamps = {kind: stamps.get(kind, 0) for kind in self.progress.stamps}
        return row

    def _save(self, connection: harvests.Connection, complete_to: float) -> None:
        row = self._row(connection)
        row.progress, row.complete_to = self.progress.written(), complete_to or row.complete_to
        row.save(connection)
