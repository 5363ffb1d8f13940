"""The commands that serve."""

import signal
import sys
from contextlib import closing
from importlib.resources import as_file, files
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

from typer import Option

from dansru.app.cli.options import ConfigOption, HostOption, PortOption, StoreOption
from dansru.app.settings import Settings, load_settings
from dansru.marc.reading import read
from dansru.marc.record import Found
from dansru.store.store import Store

_TO_TRY = (
    "query=dc.creator%3Dandersen",
    "query=ti%3Deventyr*&recordSchema=dkabm",
    "query=ma%3Db%C3%A5+and+dc.date%3C1900+sortBy+dc.title&recordSchema=dc",
    "scanClause=dc.creator%3D%3Dblixen",
)


def _serve(settings: Settings, host: str, port: int, workers: int, to_try: tuple[str, ...] = ()) -> None:
    from dansru.app import server  # here, as FastAPI is slow to import and the other commands do without

    with closing(Store(settings.store, settings.index_table())) as store, store.snapshot() as snapshot:
        lines = [f"/{name}  ({snapshot.database(name).count:,} records)" for name in snapshot.names()]
    lines += [
        f"/?version=1.2&operation={'scan' if q.startswith('scan') else 'searchRetrieve'}&{q}" for q in to_try
    ]

    def announce(address: str) -> None:
        print(
            f"Serving at {address} (Ctrl-C stops)",
            *(f"  {address}{line}" for line in lines),
            sep="\n",
            file=sys.stderr,
        )

    # uvicorn raises the signal again once it has stopped, which would skip all tidying up.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    server.serve(settings, host, port, workers, announce)


def serve(
    host: HostOption = "127.0.0.1",
    port: PortOption = 8000,
    workers: Annotated[
        int, Option(min=1, help="Processes that answer; at most one for each core is useful.")
    ] = 1,
    store: StoreOption = None,
    config: ConfigOption = None,
) -> None:
    """Serve every database in the store over SRU."""
    _serve(load_settings(config, store), host, port, workers)


def demo(host: HostOption = "127.0.0.1", port: PortOption = 8000) -> None:
    """Serve a small Danish catalogue from a temporary store."""
    with TemporaryDirectory(prefix="dansru-demo-") as folder:
        location = str(Path(folder, "demo.db"))
        settings = load_settings(store=location)
        with (
            closing(Store(location, settings.index_table(), create=True)) as store,
            store.writer("default") as writer,
            as_file(files("dansru.app") / "demo" / "catalogue.lin") as file,
        ):
            for item in read(str(file)):
                assert isinstance(item, Found), item
                writer.add(item.record)
        _serve(settings, host, port, 1, _TO_TRY)
