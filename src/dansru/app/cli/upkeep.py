"""The commands that look after a store."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from dansru.app.cli.options import ConfigOption, DatabaseOption, StoreOption, opened_store, records, tell
from dansru.app.service.harvesting.status import status_lines
from dansru.store import Store

OnlyOption = Annotated[str | None, Option("--database", help="Only this database; otherwise all.")]


def status(
    store: StoreOption = None,
    database: OnlyOption = None,
    config: ConfigOption = None,
) -> None:
    """List the databases in the store."""
    with opened_store(config, store) as opened, opened.snapshot() as snapshot:
        print(f"{opened.location}: {opened.size() / 1e6:,.1f} MB")
        for found in map(snapshot.database, [database] if database else snapshot.names()):
            formats = "".join(f", {count:,} {format}" for format, count in found.formats.items())
            notes = "; closed" * snapshot.access(found.name).closed + "; needs reindex" * found.stale
            if others := found.records.count_of_others:
                formats += f"; {others:,} holdings and other records"
            print(f"{found.name}: {records(found.count)}{formats}; changed {found.modified}{notes}")
        for line in status_lines(opened, database):
            print(line)


def delete(
    identities: Annotated[list[str], Argument(help="As `search` shows them, such as 870970:12345678.")],
    store: StoreOption = None,
    database: DatabaseOption = "default",
    config: ConfigOption = None,
) -> None:
    """Delete records."""
    with opened_store(config, store) as opened:
        with opened.snapshot() as snapshot:
            snapshot.database(database)  # a writer would make a missing one
        with opened.writer(database) as writer:
            missing = [identity for identity in dict.fromkeys(identities) if not writer.delete(identity)]
    tell(f"{database}: {records(writer.tally.deleted)} deleted")
    if missing:
        tell(f"Not in {database}: {', '.join(missing)}")
        raise Exit(1)


def drop(name: str, store: StoreOption = None, config: ConfigOption = None) -> None:
    """Remove a database and its records."""
    with opened_store(config, store) as opened:
        opened.drop(name)
    tell(f"{name} was dropped")


def _names(store: Store, only: str | None) -> list[str]:
    with store.snapshot() as snapshot:
        return [only] if only else snapshot.names()


def reindex(store: StoreOption = None, database: OnlyOption = None, config: ConfigOption = None) -> None:
    """Build each database's indexes again from its records."""
    with opened_store(config, store) as opened:
        for name in _names(opened, database):
            opened.reindex(name, tell)
            tell(f"{name} was indexed again")


def check(store: StoreOption = None, database: OnlyOption = None, config: ConfigOption = None) -> None:
    """Prove that each database's indexes agree with its records."""
    sound = True
    with opened_store(config, store) as opened:
        for name in _names(opened, database):
            report = opened.check(name)
            for line in (*report.notes, *(report.faults or ["the indexes agree with the records"])):
                print(f"{name}: {line}")
            sound &= not report.faults
    if not sound:
        raise Exit(1)


def backup(file: Path, store: StoreOption = None, config: ConfigOption = None) -> None:
    """Copy a SQLite store to a new file, while it is in use if need be."""
    with opened_store(config, store) as opened:
        opened.backup(file)
    tell(f"{file} was written")
