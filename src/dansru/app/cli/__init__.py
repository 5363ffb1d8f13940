"""The command line: its list of commands, and how one fails."""

import sys
from typing import TYPE_CHECKING

from dansru.app.cli.numpy_setup import set_up_numpy

if TYPE_CHECKING:
    import typer


def commands() -> "typer.Typer":
    # Imported here, so that the processes that index, which import this module, start quickly.
    import typer

    from dansru.app.cli import exchange, harvest, load, options, search, serve, upkeep, users

    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,  # the boxed help shows a flag as if it took a value: `--version <bool>`
        context_settings={"max_content_width": 110},
    )
    app.callback()(options.before_any)
    for command in (
        serve.demo,
        load.load,
        harvest.harvest,
        serve.serve,
        search.search,
        exchange.export,
        exchange.convert,
        upkeep.status,
        upkeep.delete,
        upkeep.drop,
        upkeep.check,
        upkeep.reindex,
        upkeep.backup,
        users.access,
    ):
        app.command()(command)
    user = typer.Typer(
        help="Accounts that may update a database, or read a closed one.", no_args_is_help=True
    )
    user.command(context_settings={"allow_extra_args": True})(users.add)
    user.command()(users.remove)
    user.command("list")(users.list_)
    app.add_typer(user, name="user")
    return app


def main() -> None:
    set_up_numpy()
    from dansru.app.errors import AppError
    from dansru.cql.diagnostics import Diagnostic
    from dansru.indexes.table.definition import DefinitionError
    from dansru.marc.record import MarcError
    from dansru.store import StoreError

    try:
        commands()(prog_name="dansru")
    except (AppError, DefinitionError, Diagnostic, MarcError, StoreError, OSError) as error:
        sys.exit(f"Error: {error}")
