"""A document: one record as it is indexed, with what the store knows of it besides."""

from typing import NamedTuple

from dansru.marc.record import Field


class Document(NamedTuple):
    packed: bytes
    identities: tuple[str, ...] = ()  # the one that it is stored by, and those that it has had
    holdings_records: tuple[bytes, ...] = ()
    see_from: tuple[Field, ...] = ()  # from its authorities
