"""The commands that write records to a file."""

import os
import sys
from collections.abc import Iterable, Iterator
from contextlib import closing
from itertools import chain
from pathlib import Path
from typing import Annotated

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
    tell,
)
from dansru.app.errors import AppError
from dansru.app.service.loading import tell_faults
from dansru.app.settings import load_settings
from dansru.cql.parser import parse
from dansru.marc.forms.packing import unpack
from dansru.marc.forms.writer import WrittenForm, write
from dansru.marc.identity import is_authority
from dansru.marc.linking import Expand
from dansru.marc.reader import read
from dansru.marc.record import Deleted, Form, Found, Record
from dansru.schemas.marc21 import to_marc21
from dansru.store import AUTHORITIES

ToOption = Annotated[WrittenForm, Option("--to", case_sensitive=False, help="The form to write.")]
OutputOption = Annotated[
    Path | None, Option("-o", "--output", help="The file to write; otherwise standard output.")
]


Marc21Option = Annotated[
    bool, Option("--marc21", help="Convert danMARC2 and UNIMARC to MARC 21, as marcxml always does.")
]


def _as_marc21(record: Record, expand: Expand = lambda record: record) -> Record:
    """Authority records have no conversion, and stay as they are."""
    return record if is_authority(record) else to_marc21(expand(record))


def _write(records: Iterable[Record], form: Form, output: Path | None) -> int:
    """How many were left out. A file appears only once it is whole."""
    if output is None or str(output) == "-":
        written, left_out = write(records, form, sys.stdout.buffer, tell)
    else:
        special = output.exists() and not output.is_file()
        partial = output if special else output.with_name(f".{output.name}.{os.getpid()}")
        try:
            with partial.open("wb") as file:
                written, left_out = write(records, form, file, tell)
            if not special:
                partial.replace(output)
        except OSError as error:
            raise AppError(f"Cannot write {output}: {error.strerror}") from error
        finally:
            if not special:
                partial.unlink(missing_ok=True)
    tell(f"{written:,} written" + f", {left_out:,} left out" * bool(left_out))
    return left_out


def export(
    to: ToOption,
    query: Annotated[str | None, Option(help="Only the records that this CQL query finds.")] = None,
    output: OutputOption = None,
    marc21: Marc21Option = False,
    store: StoreOption = None,
    database: DatabaseOption = "default",
    config: ConfigOption = None,
) -> None:
    """Write records as they were loaded."""
    settings = load_settings(config, store)
    if output:
        refuse_to_overwrite(output, [settings.store])
    with (
        closing(settings.open_store()) as opened,
        opened.snapshot(seconds=float("inf")) as snapshot,
    ):
        found = snapshot.database(database)
        hits = (
            found.searcher.everything()
            if query is None
            else found.searcher.search(parse(query, settings.limits))
        )
        titles = (record for page in hits.pages(1000) for record in found.records.fetch(page))
        stored = chain(titles, found.records.others() if query is None else ())
        records = (unpack(record.packed) for record in stored)
        if marc21 or to is WrittenForm.MARCXML:
            records = (_as_marc21(record, found.records.expanded) for record in records)
        left_out = _write(records, Form(to), output)
        if query is None and snapshot.has(companion := found.name + AUTHORITIES):
            tell(f"The authority records are exported with --database {companion}")
    if left_out:
        raise Exit(1)


def convert(
    files: FilesArgument,
    to: ToOption,
    output: OutputOption = None,
    marc21: Marc21Option = False,
    form: FromOption = None,
    format: FormatOption = None,
    encoding: EncodingOption = None,
) -> None:
    """Write the records of files in another form, with no store."""
    if output:
        refuse_to_overwrite(output, files)
    rejected = 0

    def records() -> Iterator[Record]:
        nonlocal rejected
        for file in files:
            for item in read(file, form=form, format=format, encoding=encoding, tell=tell):
                if isinstance(item, Deleted):
                    tell(f"Passed over {item.place}: the deleted header {item.identifier} has no record")
                    continue
                tell_faults(item, tell)
                if isinstance(item, Found):
                    yield _as_marc21(item.record) if marc21 or to is WrittenForm.MARCXML else item.record
                else:
                    rejected += 1

    if _write(records(), Form(to), output) or rejected:
        raise Exit(1)
