"""The commands that serve."""

import signal
import sys
from contextlib import closing
from importlib.resources import files
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

from typer import Option

from dansru.app.cli.options import ConfigOption, HostOption, PortOption, StoreOption, records
from dansru.app.settings import Settings, load_settings
from dansru.marc.reader import read_bytes
from dansru.marc.record import Found
from dansru.store import CORES, NoStore

Z3950PortOption = Annotated[
    int | None, Option("--z3950-port", min=0, max=65535, help="Also answer Z39.50, on this port.")
]

_TO_TRY = (
    "query=dc.creator%3Dandersen",
    "query=ti%3Deventyr*&recordSchema=dkabm",
    "query=ma%3Db%C3%A5+and+dc.date%3C1900+sortBy+dc.title&recordSchema=dc",
    "scanClause=dc.creator%3D%3Dblixen",
)


def _make_if_missing(settings: Settings) -> None:
    """A store that exists is left for the workers to upgrade."""
    with closing(settings.open_store(serving=True)) as store:
        try:
            store.is_current()
        except NoStore:
            settings.open_store(create=True).close()


def _serve(
    settings: Settings,
    host: str,
    port: int,
    z3950_port: int | None,
    workers: int,
    to_try: tuple[str, ...] = (),
) -> None:
    from dansru.app.server import (
        process,  # here, as FastAPI is slow to import and the other commands do without
    )

    if settings.harvest:
        _make_if_missing(settings)
    with closing(settings.open_store(serving=True)) as store:
        lines = ["/-/health  (says when the store has been upgraded)"]
        if store.is_current():
            with store.snapshot() as snapshot:
                lines = [f"/{name}  ({records(count)})" for name, count in snapshot.counts().items()]
    lines += [
        f"/?version=1.2&operation={'scan' if q.startswith('scan') else 'searchRetrieve'}&{q}" for q in to_try
    ]

    def announce(address: str, z3950: str) -> None:
        print(
            f"Serving at {address} (Ctrl-C stops)" + f"; Z39.50 at {z3950}" * bool(z3950),
            *(f"  {address}{line}" for line in lines),
            sep="\n",
            file=sys.stderr,
        )

    # uvicorn raises the signal again once it has stopped, which would skip all tidying up.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    process.serve(settings, host, port, z3950_port, workers, announce)


def serve(
    host: HostOption = "127.0.0.1",
    port: PortOption = 8000,
    z3950_port: Z3950PortOption = None,
    workers: Annotated[
        int | None, Option(min=1, help="Processes that answer; unless set, one for each core, up to four.")
    ] = None,
    store: StoreOption = None,
    config: ConfigOption = None,
) -> None:
    """Serve every database in the store: over SRU, as web pages, and if asked over Z39.50."""
    _serve(load_settings(config, store), host, port, z3950_port, workers or CORES)


def demo(
    host: HostOption = "127.0.0.1",
    port: PortOption = 8000,
    z3950_port: Z3950PortOption = None,
    store: Annotated[
        str | None, Option(help="Keep it in this store, unless that has a database already.")
    ] = None,
) -> None:
    """Serve a small Danish catalogue from a temporary store."""
    with TemporaryDirectory(prefix="dansru-demo-") as folder:
        settings = load_settings(store=store or str(Path(folder, "demo.db")))
        with closing(settings.open_store(create=True)) as opened, opened.snapshot() as snapshot:
            is_new = not snapshot.names()
        if is_new:
            _load_demo(settings)
        _serve(settings, host, port, z3950_port, CORES if store else 1, _TO_TRY)


def _load_demo(settings: Settings) -> None:
    if not (settings.holdings or settings.layout):  # the database remembers the demo's own
        own = load_settings(Path(str(files("dansru.app").joinpath("demo/settings.toml"))))
        settings = settings.model_copy(update={"holdings": own.holdings, "layout": own.layout})
    with closing(settings.open_store()) as store, store.writer("default") as writer:
        for item in read_bytes(files("dansru.app").joinpath("demo/catalogue.lin").read_bytes(), "the demo"):
            assert isinstance(item, Found), item
            writer.add(item.record)
