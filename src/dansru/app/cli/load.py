"""The command that loads files."""

import gc
import json
from collections.abc import Iterator
from contextlib import closing
from itertools import chain
from pathlib import Path
from typing import Annotated

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn
from typer import Exit, Option

from dansru.app.cli.options import (
    ConfigOption,
    DatabaseOption,
    EncodingOption,
    FilesArgument,
    FormatOption,
    FromOption,
    StoreOption,
    refuse_to_overwrite,
)
from dansru.app.service import loading
from dansru.app.settings import load_settings
from dansru.marc.reader import read
from dansru.marc.record import Damaged, Found
from dansru.marc.sources import shown


def load(
    files: FilesArgument,
    replace: Annotated[
        bool, Option("--replace", help="Swap the whole database, unless a record is rejected.")
    ] = False,
    force: Annotated[bool, Option("--force", help="Replace even so.")] = False,
    as_json: Annotated[bool, Option("--json", help="Print the counts as one JSON object.")] = False,
    rejects: Annotated[Path | None, Option(help="Add rejected and displaced records to this file.")] = None,
    form: FromOption = None,
    format: FormatOption = None,
    encoding: EncodingOption = None,
    store: StoreOption = None,
    database: DatabaseOption = "default",
    config: ConfigOption = None,
) -> None:
    """Add, replace and delete records by their identity."""
    settings, console = load_settings(config, store), Console(stderr=True)
    if rejects:
        refuse_to_overwrite(rejects, [*files, settings.store])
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
            bar.update(task, description=shown(file), completed=0)
            yield from read(
                file,
                form=form,
                format=format,
                encoding=encoding,
                progress=lambda done, size: bar.update(task, completed=done, total=size + 1),
            )

    def keep(raw: bytes) -> None:
        if rejects:
            with rejects.open("ab") as file:
                file.write(raw)

    gc.freeze()
    gc.set_threshold(100_000)  # records are many objects, and in no cycle
    # A source with no records is an error before any store is made.
    all_items = items()
    first = next(all_items)
    with closing(settings.open_store(create=True)) as opened, bar:
        outcome = loading.load(
            opened,
            database,
            chain([first], all_items),
            lambda line: console.out(line, highlight=False),
            keep,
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
        (tally.swapped_out, "Earlier records that --replace took away"),
        (tally.not_found, "Delete records with nothing to delete"),
    ):
        if count:
            console.out(f"{what}: {count:,}", highlight=False)
    if outcome.rejected:
        raise Exit(1)
