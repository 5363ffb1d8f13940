"""Each source's last success, lag and last error, as `status` shows them."""

from time import time

from dansru.app.service.harvesting.times import datestamp, duration
from dansru.store import Store, harvests


def source_rows(store: Store) -> list[harvests.SourceRow]:
    with store.reading() as connection:
        return list(harvests.sources(connection).values())


def lag_of(row: harvests.SourceRow) -> float:
    """For how long the source may have had changes that the database lacks."""
    return max(time() - row.complete_to, 0)


def status_lines(store: Store, database: str | None = None) -> list[str]:
    lines = []
    for row in source_rows(store):
        if database is None or row.database.casefold() == database.casefold():
            notes = [f"last success {datestamp(row.succeeded) if row.succeeded else 'never'}"]
            notes += [f"lag {duration(lag_of(row))}"] * bool(row.complete_to)
            notes += ["being harvested"] * (row.leased_until > time())
            notes += [f"last error {datestamp(row.tried)}: {row.error}"] * bool(row.error)
            lines.append(f"{row.database} follows {row.shown}: {'; '.join(notes)}")
    return lines
