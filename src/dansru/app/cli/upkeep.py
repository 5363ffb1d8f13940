"""The commands that look after a store."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from dansru.app.cli.options import ConfigOption, DatabaseOption, StoreOption, opened_store, records, tell


def status(
    store: StoreOption = None,
    database: Annotated[str | None, Option(help="Only this database.")] = None,
    config: ConfigOption = None,
) -> None:
    """List the databases in the store."""
    with opened_store(config, store) as opened, opened.snapshot() as snapshot:
        print(f"{opened.location}: {opened.size() / 1e6:,.1f} MB")
        for found in map(snapshot.database, [database] if database else snapshot.names()):
            formats = "".join(f", {count:,} {format}" for format, count in found.formats.items())
            notes = "; closed" * snapshot.access(found.name).closed + "; needs reindex" * found.stale
            print(f"{found.name}: {records(found.count)}{formats}; changed {found.modified}{notes}")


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
            missing = [identity for identity in identities if not writer.delete(identity)]
    if missing:
        tell(f"Not in {database}: {', '.join(missing)}")
        raise Exit(1)


def drop(name: str, store: StoreOption = None, config: ConfigOption = None) -> None:
    """Remove a database and its records."""
    with opened_store(config, store) as opened:
        opened.drop(name)


def reindex(
    store: StoreOption = None, database: DatabaseOption = "default", config: ConfigOption = None
) -> None:
    """Build a database's indexes again from its records."""
    with opened_store(config, store) as opened:
        opened.reindex(database)


def check(
    store: StoreOption = None, database: DatabaseOption = "default", config: ConfigOption = None
) -> None:
    """Prove that a database's indexes agree with its records."""
    with opened_store(config, store) as opened:
        report = opened.check(database)
    print(*report.notes, *(report.faults or [f"{database}: the indexes agree with the records"]), sep="\n")
    if report.faults:
        raise Exit(1)


def backup(file: Path, store: StoreOption = None, config: ConfigOption = None) -> None:
    """Copy the store to a new file, while it is in use if need be."""
    with opened_store(config, store) as opened:
        opened.backup(file)
