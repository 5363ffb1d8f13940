"""The command that loads files."""

import gc
import json
import re
from collections.abc import Iterator
from contextlib import closing
from itertools import chain, islice
from pathlib import Path
from typing import Annotated

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn
from typer import BadParameter, Exit, Option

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
from dansru.marc.record import Item
from dansru.marc.sources import shown


def _percentage(given: str | None) -> str | None:
    """The sign is needed, or 0.9 would pass for nine tenths and guard nothing."""
    if given is not None and not re.fullmatch(r"(100|[0-9]{1,2}(\.[0-9]+)?) ?%", given):
        raise BadParameter("give a percentage from 0% to 100%, as in 90%")
    return given


def load(
    files: FilesArgument,
    replace: Annotated[
        bool, Option("--replace", help="Swap the whole database, unless a record is rejected.")
    ] = False,
    force: Annotated[bool, Option("--force", help="Replace even so.")] = False,
    keep_at_least: Annotated[
        str | None,
        Option(callback=_percentage, help="Refuse a --replace that keeps less than this, as in 90%."),
    ] = None,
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
    if keep_at_least and not replace:
        raise BadParameter("it applies only with --replace", param_hint="--keep-at-least")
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

    def tell(line: str) -> None:
        console.out(line, highlight=False)

    def items() -> Iterator[Item]:
        for file in files:
            bar.update(task, description=shown(file), completed=0)
            yield from read(
                file,
                form=form,
                format=format,
                encoding=encoding,
                progress=lambda done, size: bar.update(task, completed=done, total=size + 1),
                tell=tell,
            )

    def keep(raw: bytes) -> None:
        if rejects:
            with rejects.open("ab") as file:
                file.write(raw)

    gc.freeze()
    gc.set_threshold(100_000)  # records are many objects, and in no cycle
    # A source with no records is an error before any store is made.
    all_items = items()
    first = list(islice(all_items, 1))
    with closing(settings.open_store(create=True)) as opened, bar:
        outcome = loading.load(
            opened,
            database,
            chain(first, all_items),
            tell,
            keep,
            replace=replace,
            force=force,
            record_bytes=settings.record_bytes,
            stage=lambda stage: bar.update(task, description=stage),
            keep_at_least=keep_at_least or settings.keep_at_least,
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
    tell(f"{database}: " + ", ".join(f"{count:,} {what}" for what, count in counts.items()))
    for count, what in (
        (tally.authorities, "Authority records, kept in a database of their own"),
        (tally.others, "Holdings and other records, kept apart from the titles"),
        (tally.swapped_out, "Earlier records that --replace took away"),
        (tally.not_found, "Delete records with nothing to delete"),
    ):
        if count:
            tell(f"{what}: {count:,}")
    if outcome.rejected:
        raise Exit(1)
