"""The command that searches with no server."""

import sys
from contextlib import closing
from typing import Annotated

from rich.console import Console
from rich.table import Table
from rich.text import Text
from typer import Exit, Option

from dansru.app.cli.options import ConfigOption, DatabaseOption, StoreOption, tell
from dansru.app.errors import AppError
from dansru.app.service.query_types import parse_query
from dansru.app.settings import Settings, load_settings
from dansru.cql.diagnostics import Diagnostic
from dansru.cql.pqf import looks_like_pqf
from dansru.cql.tree import Query
from dansru.indexes.table.index_table import IndexTable
from dansru.schemas.description import describe_packed
from dansru.schemas.dublin_core import simple_pairs

_COLUMNS = {"Title": "dc:title", "Creator": "dc:creator", "Year": "dc:date", "Kind": "dc:type"}


def _parsed(query: str, pqf: bool, table: IndexTable, settings: Settings) -> Query:
    if query.encode(errors="replace").decode() != query:
        raise AppError("The query is not in the terminal's character set")
    try:
        return parse_query(query, "pqf" if pqf or looks_like_pqf(query) else "cql", table, settings.limits)
    except Diagnostic as error:
        if error.position is not None:
            tell(f"{query}\n{' ' * error.position}^")
        raise


def search(
    query: str,
    schema: Annotated[str | None, Option(help="Print records as XML in this schema, not a table.")] = None,
    count: Annotated[bool, Option("--count", help="Print only the number of hits.")] = False,
    pqf: Annotated[
        bool, Option("--pqf", help="The query is PQF, as one that starts with @attr is anyway.")
    ] = False,
    start: Annotated[int, Option(min=1, help="The position of the first record to show.")] = 1,
    limit: Annotated[int, Option(min=0, help="How many records to show.")] = 20,
    store: StoreOption = None,
    database: DatabaseOption = "default",
    config: ConfigOption = None,
) -> None:
    """Search with a query in CQL or PQF."""
    settings = load_settings(config, store)
    with closing(settings.open_store()) as opened, opened.snapshot(settings.search_seconds) as snapshot:
        parsed = _parsed(query, pqf, opened.table, settings)
        if not snapshot.has(database):
            names = ", ".join(snapshot.names()) or "a name once one is loaded"
            raise Diagnostic(235, database, f"--database takes {names}")
        found = snapshot.database(database)
        form, hits = settings.schema_for(found, schema), found.searcher.search(parsed)
        if count:
            print(len(hits))
            return
        records = found.records.fetch(hits.page(start - 1, limit))
        shown = f"; showing {start} to {start + len(records) - 1}" if 0 < len(records) < len(hits) else ""
        past = f"; none at position {start}" * (0 < len(hits) < start)
        tell(f"{len(hits):,} {'hit' if len(hits) == 1 else 'hits'}{shown}{past}")
        if schema:
            rendered = [(record.identity, form.render(record, found.records)) for record in records]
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
                firsts = dict(reversed(simple_pairs(describe_packed(record.packed, found.records.expanded))))
                table.add_row(
                    Text(record.identity), *(Text(firsts.get(element, "")) for element in _COLUMNS.values())
                )
            Console(width=None if sys.stdout.isatty() else 400).print(table)
