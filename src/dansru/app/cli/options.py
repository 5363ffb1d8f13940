"""Which options do the commands share?"""

from pathlib import Path
from typing import Annotated

from typer import Option

StoreOption = Annotated[str | None, Option("--store", help="The SQLite file; dansru.db unless set.")]
DatabaseOption = Annotated[str, Option("--database", help="The database in the store.")]
ConfigOption = Annotated[Path | None, Option("--config", help="A TOML file of settings.")]
HostOption = Annotated[str, Option("--host", help="The address to listen on.")]
PortOption = Annotated[int, Option("--port", min=0, max=65535, help="The port; 0 takes a free one.")]
