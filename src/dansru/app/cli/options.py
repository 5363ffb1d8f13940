"""Options and helpers that the commands share."""

import os
import sys
from contextlib import closing
from importlib import metadata
from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

from dansru.app.errors import AppError
from dansru.app.settings import load_settings
from dansru.marc.record import Form, Format
from dansru.store import Store

StoreOption = Annotated[
    str | None, Option("--store", help="A SQLite file or a postgresql:// URL; dansru.db unless set.")
]
DatabaseOption = Annotated[str, Option("--database", help="The database in the store.")]
ConfigOption = Annotated[Path | None, Option("--config", help="A TOML file of settings.")]
HostOption = Annotated[str, Option("--host", help="The address to listen on.")]
PortOption = Annotated[int, Option("--port", min=0, max=65535, help="The port; 0 takes a free one.")]
FilesArgument = Annotated[
    list[str], Argument(help="Files, folders, zip, tar or gzip archives, URLs, or - for standard input.")
]
FromOption = Annotated[
    Form | None, Option("--from", case_sensitive=False, help="The form; otherwise detected.")
]
FormatOption = Annotated[
    Format | None, Option("--format", case_sensitive=False, help="The format; otherwise detected.")
]
EncodingOption = Annotated[
    str | None, Option("--encoding", help="A code page such as cp850, or iso5426; otherwise detected.")
]


def tell(line: str) -> None:
    print(line, file=sys.stderr)


def records(count: int) -> str:
    return f"{count:,} record{'s' * (count != 1)}"


def opened_store(config: Path | None, store: str | None) -> closing[Store]:
    return closing(load_settings(config, store).open_store())


def refuse_to_overwrite(output: Path, inputs: list[str]) -> None:
    if output.exists() and any(os.path.exists(name) and output.samefile(name) for name in inputs):
        raise AppError(f"{output} is being read; write to another file")


def _show_version(asked: bool) -> None:
    if asked:
        print(f"dansru {metadata.version('dansru')}")
        raise Exit


def before_any(
    version: Annotated[
        bool, Option("--version", callback=_show_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """A search server for danMARC2, MARC 21 and UNIMARC catalogues."""
