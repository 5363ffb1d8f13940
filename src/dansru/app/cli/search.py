"""The command that searches with no server."""

import sys
from contextlib import closing
from typing import Annotated

from rich.console import Console
from rich.table import Table
from rich.text import Text
from typer import Exit, Option

from dansru.app.cli.options import ConfigOption, DatabaseOption, StoreOption
from dansru.app.schemas.description import describe
from dansru.app.schemas.dublin_core import simple_pairs
from dansru.app.settings import load_settings
from dansru.app.sru.operations import chosen_schema
from dansru.cql.diagnostics import Diagnostic
from dansru.cql.parser import parse
from dansru.marc.packing import unpack
from dansru.store.store import Store

_COLUMNS = {"Title": "dc:title", "Creator": "dc:creator", "Year": "dc:date", "Kind": "dc:type"}


def search(
    query: str,
    schema: Annotated[str | None, Option(help="Print records as XML in this schema, not a table.")] = None,
    count: Annotated[bool, Option("--count", help="Print only the number of hits.")] = False,
    start: Annotated[int, Option(min=1, help="The position of the first record to show.")] = 1,
    limit: Annotated[int, Option(min=0, help="How many records to show.")] = 20,
    store: StoreOption = None,
    database: DatabaseOption = "default",
    config: ConfigOption = None,
) -> None:
    """Search with a CQL query."""
    settings = load_settings(config, store)
    try:
        parsed = parse(query, settings.limits)
    except Diagnostic as error:
        if error.position is not None:
            print(f"{query}\n{' ' * error.position}^", file=sys.stderr)
        raise
    with (
        closing(Store(settings.store, settings.index_table())) as opened,
        opened.snapshot(settings.search_seconds) as snapshot,
    ):
        if database.casefold() not in map(str.casefold, snapshot.names()):
            raise Diagnostic(
                235,
                database,
                f"--database takes {', '.join(snapshot.names()) or 'a name once one is loaded'}",
            )
        found = snapshot.database(database)
        form, hits = chosen_schema(schema, found, settings), found.search(parsed)
        if count:
            print(len(hits))
            return
        records = found.records(hits.page(start - 1, limit))
        shown = f"; showing {start} to {start + len(records) - 1}" if 0 < len(records) < len(hits) else ""
        print(f"{len(hits):,} {'hit' if len(hits) == 1 else 'hits'}{shown}", file=sys.stderr)
        if schema:
            rendered = [(record.identity, form.render(record.packed, found.describe)) for record in records]
            sys.stdout.buffer.write(
                b"\n".join([b"<records>", *(xml for _, xml in rendered if xml), b"</records>\n"])
            )
            if missing := [identity for identity, xml in rendered if not xml]:
                print(f"Not available as {form.name} (diagnostic 67): {', '.join(missing)}", file=sys.stderr)
                raise Exit(1)
        elif records:
            table = Table("Identity", *_COLUMNS, box=None)
            table.columns[0].no_wrap = True
            for record in records:
                firsts = dict(reversed(simple_pairs(describe(found.describe(unpack(record.packed))))))
                table.add_row(
                    Text(record.identity), *(Text(firsts.get(element, "")) for element in _COLUMNS.values())
                )
            Console(width=None if sys.stdout.isatty() else 400).print(table)
