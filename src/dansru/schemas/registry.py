"""The list of record schemas, by name and identifier."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

from dansru.marc.forms.packing import packed_format, packed_xml, unpack
from dansru.marc.forms.xml_writer import Dialect, record_xml
from dansru.marc.holdings import Holding
from dansru.marc.identity import is_authority, number, other_type
from dansru.marc.record import Format, Record
from dansru.schemas import dublin_core
from dansru.schemas.description import describe_packed
from dansru.schemas.isohold import isohold
from dansru.schemas.marc21 import to_marc21
from dansru.schemas.mods import mods
from dansru.schemas.opac import opac_xml

_MARC21, _MARCXML = Format.MARC21, Dialect.MARCXML  # an enum is slow to give its members


class Stored(Protocol):
    @property
    def identity(self) -> str: ...

    @property
    def packed(self) -> bytes: ...


S = TypeVar("S", bound=Stored)
S_contra = TypeVar("S_contra", bound=Stored, contravariant=True)


class Source(Protocol[S_contra]):
    """What a record's database knows of it beyond its own fields."""

    def expanded(self, record: Record) -> Record: ...

    def holdings(self, title: S_contra) -> tuple[list[Holding], str]: ...


@dataclass(frozen=True)
class Schema:
    name: str
    identifier: str
    title: str
    aliases: tuple[str, ...]
    write: Callable[[Stored, Source[Any]], bytes | None]
    only: Format | None = None
    echoed: bool = False  # a response calls it what the request did, as CrossLink refuses any other name

    def render(self, stored: S, source: Source[S]) -> bytes | None:
        """One element that declares its namespaces; None if the record has no form in this schema."""
        if self.only and packed_format(stored.packed) is not self.only:
            return None
        return self.write(stored, source)


def _marcxchange(stored: Stored, _: Source[Any]) -> bytes:
    return packed_xml(stored.packed, Dialect.MARCXCHANGE)


def _marcxml(stored: Stored, source: Source[Any]) -> bytes | None:
    packed = stored.packed
    if packed_format(packed) is _MARC21:
        return packed_xml(packed, _MARCXML)
    record = unpack(packed)
    return None if is_authority(record) else record_xml(to_marc21(source.expanded(record)), _MARCXML).encode()


def _mods(stored: Stored, source: Source[Any]) -> bytes | None:
    record = unpack(stored.packed)
    return None if is_authority(record) else mods(to_marc21(source.expanded(record)))


def _opacxml(stored: Stored, source: Source[Any]) -> bytes | None:
    title = _marcxml(stored, source)
    return title and opac_xml(title, *source.holdings(stored))


def _isohold(stored: Stored, source: Source[Any]) -> bytes | None:
    record = unpack(stored.packed)
    if is_authority(record) or other_type(record):
        return None
    # The identity without its agency, unless the database takes its identities from another field.
    own = number(record)
    local = own if stored.identity.endswith(f":{own}") else stored.identity
    return isohold(local, *source.holdings(stored))


_MARCXCHANGE = Dialect.MARCXCHANGE.value.namespace
SCHEMAS = (
    Schema("danmarcxchange", _MARCXCHANGE, "danMARC2 in MarcXchange", (), _marcxchange, Format.DANMARC2),
    Schema("marcxchange", _MARCXCHANGE, "MarcXchange", ("info:srw/schema/9/marcxchange",), _marcxchange),
    Schema(
        "marcxml",
        "info:srw/schema/1/marcxml-v1.1",
        "MARC 21 in MARCXML",
        ("marc21-xml", "marc21", "usmarc", "marc"),
        _marcxml,
    ),
    Schema(
        "mods",
        "info:srw/schema/1/mods-v3.3",
        "MODS",
        tuple(f"info:srw/schema/1/mods-v3.{n}" for n in range(9)),
        _mods,
    ),
    Schema(
        "dc",
        "info:srw/schema/1/dc-v1.1",
        "Dublin Core",
        (),
        lambda stored, source: dublin_core.simple(describe_packed(stored.packed, source.expanded)),
    ),
    Schema(
        "dkabm",
        dublin_core.DKABM,
        "DKABM",
        ("dkadm",),
        lambda stored, source: dublin_core.dkabm(describe_packed(stored.packed, source.expanded)),
    ),
    # No URI is registered for it.
    Schema("opacxml", "opacxml", "OPAC record: MARC 21 with holdings", ("opac",), _opacxml, echoed=True),
    Schema(
        "isohold",
        "info:srw/schema/5/iso20775-v1.0",
        "ISO 20775 holdings",
        ("1.2.840.10003.13.11",),  # its name in Z39.50
        _isohold,
        echoed=True,
    ),
)
# The two MarcXchange schemas share an identifier, which names the later, wider one.
_BY_NAME = {
    name.lower(): schema for schema in SCHEMAS for name in (schema.name, schema.identifier, *schema.aliases)
}
_DEFAULTS = {Format.DANMARC2: "danmarcxchange", Format.MARC21: "marcxml", Format.UNIMARC: "marcxchange"}


def find(name: str) -> Schema | None:
    return _BY_NAME.get(name.lower())


def default_for(format: Format) -> Schema:
    return _BY_NAME[_DEFAULTS[format]]
