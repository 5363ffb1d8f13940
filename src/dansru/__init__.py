"""An SRU search server for danMARC2, MARC 21 and UNIMARC catalogues."""

from collections.abc import Iterator
from os import PathLike, fspath
from pathlib import Path
from typing import TYPE_CHECKING

from dansru.marc.record import Damaged, Field, Found, MarcError, Record

if TYPE_CHECKING:
    from fastapi import FastAPI

__all__ = ["Field", "MarcError", "Record", "create_app", "read_records"]


def create_app(
    store: str | PathLike[str] | None = None, config: str | PathLike[str] | None = None
) -> "FastAPI":
    """The server as an ASGI application. The arguments are as `--store` and `--config`."""
    from dansru.app.server.application import application
    from dansru.app.settings import load_settings

    return application(load_settings(Path(config) if config else None, fspath(store) if store else None))


def read_records(source: str | PathLike[str]) -> Iterator[Record]:
    """The records of a file, folder, archive or URL. Raises MarcError at a damaged one."""
    from dansru.marc.reader import read  # here, so that importing any part of dansru does not pay for it

    for item in read(fspath(source)):
        if isinstance(item, Damaged):
            raise MarcError(f"{item.place}: {item.reason}")
        if isinstance(item, Found):
            record = item.record
            yield Record(record.format, record.leader, record.fields, record.label)  # never a subclass
