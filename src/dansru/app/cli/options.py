"""What do the commands share?"""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from dansru.marc.record import Form, Format

StoreOption = Annotated[str | None, Option("--store", help="The SQLite file; dansru.db unless set.")]
DatabaseOption = Annotated[str, Option("--database", help="The database in the store.")]
ConfigOption = Annotated[Path | None, Option("--config", help="A TOML file of settings.")]
HostOption = Annotated[str, Option("--host", help="The address to listen on.")]
PortOption = Annotated[int, Option("--port", min=0, max=65535, help="The port; 0 takes a free one.")]
FilesArgument = Annotated[
    list[str], Argument(help="Files, folders, zip or gzip archives, URLs, or - for standard input.")
]
FromOption = Annotated[
    Form | None, Option("--from", case_sensitive=False, help="The form; otherwise detected.")
]
FormatOption = Annotated[
    Format | None, Option("--format", case_sensitive=False, help="The format; otherwise detected.")
]
EncodingOption = Annotated[
    str | None, Option("--encoding", help="A code page such as cp850; otherwise detected.")
]


def tell(line: str) -> None:
    print(line, file=sys.stderr)
