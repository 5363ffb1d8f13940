"""The list of record schemas, by name and identifier."""

from collections.abc import Callable
from dataclasses import dataclass

from dansru.marc.forms.packing import packed_format, packed_xml, unpack
from dansru.marc.forms.xml_writer import Dialect, record_xml
from dansru.marc.identity import is_authority
from dansru.marc.linking import Expand
from dansru.marc.record import Format
from dansru.schemas import dublin_core
from dansru.schemas.description import describe_packed
from dansru.schemas.marc21 import to_marc21
from dansru.schemas.mods import mods

_MARC21, _MARCXML = Format.MARC21, Dialect.MARCXML  # an enum is slow to give its members


@dataclass(frozen=True)
class Schema:
    name: str
    identifier: str
    title: str
    aliases: tuple[str, ...]
    write: Callable[[bytes, Expand], bytes | None]
    only: Format | None = None

    def render(self, packed: bytes, expand: Expand) -> bytes | None:
        """One element that declares its namespaces; None if the record has no form in this schema."""
        return None if self.only and packed_format(packed) is not self.only else self.write(packed, expand)


def _marcxchange(packed: bytes, _: Expand) -> bytes:
    return packed_xml(packed, Dialect.MARCXCHANGE)


def _marcxml(packed: bytes, expand: Expand) -> bytes | None:
    if packed_format(packed) is _MARC21:
        return packed_xml(packed, _MARCXML)
    record = unpack(packed)
    return None if is_authority(record) else record_xml(to_marc21(expand(record)), Dialect.MARCXML).encode()


def _mods(packed: bytes, expand: Expand) -> bytes | None:
    record = unpack(packed)
    return None if is_authority(record) else mods(to_marc21(expand(record)))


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
        lambda packed, expand: dublin_core.simple(describe_packed(packed, expand)),
    ),
    Schema(
        "dkabm",
        dublin_core.DKABM,
        "DKABM",
        ("dkadm",),
        lambda packed, expand: dublin_core.dkabm(describe_packed(packed, expand)),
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
