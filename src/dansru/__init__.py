"""An SRU search server for danMARC2, MARC 21 and UNIMARC catalogues."""

from collections.abc import Iterator
from os import PathLike, fspath

from dansru.marc.record import Damaged, Field, MarcError, Record

__all__ = ["Field", "MarcError", "Record", "read_records"]


def read_records(source: str | PathLike[str]) -> Iterator[Record]:
    """The records of a file, folder, archive or URL. Raises MarcError at a damaged one."""
    from dansru.marc.reading import read  # here, so that importing any part of dansru does not pay for it

    for item in read(fspath(source)):
        if isinstance(item, Damaged):
            raise MarcError(f"{item.place}: {item.reason}")
        yield Record(item.record.format, item.record.leader, item.record.fields)  # never a subclass
