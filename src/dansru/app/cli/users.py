"""The commands that say who may read and change a database."""

import re
import sys
from contextlib import closing
from enum import StrEnum
from typing import Annotated

from typer import Argument, BadParameter, Context, Option, prompt

from dansru.app.cli.options import ConfigOption, DatabaseOption, StoreOption, opened_store, tell
from dansru.app.errors import AppError
from dansru.app.service.logins import hashed
from dansru.app.settings import load_settings
from dansru.store import Account, Store


class Reading(StrEnum):
    OPEN = "open"
    CLOSED = "closed"


def _exists(store: Store, database: str) -> bool:
    with store.snapshot() as snapshot:
        return snapshot.has(database)


def add(
    context: Context,
    name: str,
    password_stdin: Annotated[
        bool, Option("--password-stdin", help="Read the password from standard input; otherwise ask.")
    ] = False,
    read_only: Annotated[
        bool, Option("--read-only", help="It may read a closed database, not update.")
    ] = False,
    store: StoreOption = None,
    database: DatabaseOption = "default",
    config: ConfigOption = None,
) -> None:
    """Make an account, or give one a new password."""
    if context.args:  # typer's own message would repeat them
        raise BadParameter("a password is never an argument; it is asked for, or see --password-stdin")
    if not re.fullmatch(r"\w[\w.@-]{0,99}", name) or name == "anonymous":
        raise AppError("An account's name has letters, digits, '_', '-', '.' and '@', and is not anonymous")
    if password_stdin:
        password = sys.stdin.readline().rstrip("\r\n")
    elif sys.stdin.isatty():
        password = prompt("Password", hide_input=True, confirmation_prompt=True, err=True)
    else:
        raise AppError("There is no terminal to ask for the password; use --password-stdin")
    if not password:
        raise AppError("The password is empty")
    account = Account(name, hashed(password), not read_only)
    with closing(load_settings(config, store).open_store(create=True)) as opened:
        with opened.changing_access(database) as access:
            done = "changed" if name in access.accounts else "added"
            access.accounts[name] = account
        if not _exists(opened, database):
            tell(f"Note: there is no database named {database} yet; a load or an update will make it")
    tell(f"{database}: {name} was {done}, and may {'only read' if read_only else 'update'}")


def remove(
    name: str, store: StoreOption = None, database: DatabaseOption = "default", config: ConfigOption = None
) -> None:
    """Remove an account."""
    with opened_store(config, store) as opened, opened.changing_access(database) as access:
        if not access.accounts.pop(name, None):
            raise AppError(f"{database} has no account named {name}")


def list_(
    store: StoreOption = None, database: DatabaseOption = "default", config: ConfigOption = None
) -> None:
    """List a database's accounts."""
    with opened_store(config, store) as opened, opened.snapshot() as snapshot:
        for account in snapshot.access(database).accounts.values():
            print(f"{account.name}\t{'update' if account.may_update else 'read'}")


def access(
    reading: Annotated[Reading, Argument(help="Closed: only its accounts may read.")],
    store: StoreOption = None,
    database: DatabaseOption = "default",
    config: ConfigOption = None,
) -> None:
    """Open or close a database to those who have no account."""
    with opened_store(config, store) as opened:
        exists = _exists(opened, database)
        with opened.changing_access(database) as rules:
            if not exists and not rules.accounts and not rules.closed:
                raise AppError(f"There is no database named {database}, and no account for one")
            rules.closed = reading is Reading.CLOSED
    nobody = ", and has no account yet: see `dansru user add`" * (rules.closed and not rules.accounts)
    tell(f"{database} is {reading}{nobody}")
