"""The command that loads files."""

import json
from collections.abc import Iterator
from contextlib import closing
from typing import Annotated

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn
from typer import Argument, BadParameter, Exit, Option

from dansru.app import loading
from dansru.app.cli.options import ConfigOption, DatabaseOption, StoreOption
from dansru.app.settings import load_settings
from dansru.marc.reading import read
from dansru.marc.record import Damaged, Format, Found
from dansru.store.store import Store

_FORMATS = {format.lower(): format for format in Format}


def load(
    files: Annotated[
        list[str], Argument(help="ISO 2709, MarcXchange or MARCXML, plain or gzipped; - is standard input.")
    ],
    replace: Annotated[
        bool, Option("--replace", help="Swap the whole database, unless a record is rejected.")
    ] = False,
    force: Annotated[bool, Option("--force", help="Replace even so.")] = False,
    as_json: Annotated[bool, Option("--json", help="Print the counts as one JSON object.")] = False,
    format: Annotated[
        str | None, Option("--format", help="danmarc2, marc21 or unimarc; otherwise detected.")
    ] = None,
    encoding: Annotated[
        str | None, Option("--encoding", help="A code page such as cp850; otherwise detected.")
    ] = None,
    store: StoreOption = None,
    database: DatabaseOption = "default",
    config: ConfigOption = None,
) -> None:
    """Add, replace and delete records by their identity."""
    if format and format.lower() not in _FORMATS:
        raise BadParameter(f"choose one of {', '.join(_FORMATS)}", param_hint="--format")
    settings, console = load_settings(config, store), Console(stderr=True)
    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TaskProgressColumn(),
        TimeElapsedColumn(),
    )
    bar = Progress(
        *columns, console=console, transient=True, disable=not console.is_terminal, refresh_per_second=4
    )
    task = bar.add_task("Reading", total=None)

    def items() -> Iterator[Found | Damaged]:
        for file in files:
            bar.update(task, description=file, completed=0)
            yield from read(
                file,
                format=_FORMATS.get((format or "").lower()),
                encoding=encoding,
                progress=lambda done, size: bar.update(task, completed=done, total=size + 1),
            )

    with closing(Store(settings.store, create=True)) as opened, bar:
        outcome = loading.load(
            opened,
            database,
            items(),
            lambda line: console.out(line, highlight=False),
            replace=replace,
            force=force,
            record_bytes=settings.record_bytes,
            stage=lambda stage: bar.update(task, description=stage),
        )
    tally = outcome.tally
    counts = {
        "read": outcome.read,
        "added": tally.added,
        "replaced": tally.replaced,
        "deleted": tally.deleted,
        "rejected": outcome.rejected,
    }
    if as_json:
        print(json.dumps(counts))
    console.out(
        f"{database}: " + ", ".join(f"{count:,} {what}" for what, count in counts.items()), highlight=False
    )
    for count, what in (
        (tally.authorities, "Authority records, kept in a database of their own"),
        (tally.not_found, "Delete records with nothing to delete"),
    ):
        if count:
            console.out(f"{what}: {count:,}", highlight=False)
    if outcome.rejected:
        raise Exit(1)
