"""Which record schemas are there, and by which names?"""

from collections.abc import Callable
from dataclasses import dataclass

from dansru.app.schemas import dublin_core
from dansru.app.schemas.description import describe
from dansru.marc.packing import packed_format, packed_xml, unpack
from dansru.marc.record import Format, Record
from dansru.marc.xml_writer import Dialect

Expand = Callable[[Record], Record]  # adds what a record's head and authorities say


@dataclass(frozen=True)
class Schema:
    name: str
    identifier: str
    title: str
    aliases: tuple[str, ...]
    write: Callable[[bytes, Expand], bytes]
    only: Format | None = None

    def render(self, packed: bytes, expand: Expand) -> bytes | None:
        """One element that declares its namespaces; None if the record has no form in this schema."""
        return None if self.only and packed_format(packed) is not self.only else self.write(packed, expand)


def _marcxchange(packed: bytes, _: Expand) -> bytes:
    return packed_xml(packed, Dialect.MARCXCHANGE)


_MARCXCHANGE = Dialect.MARCXCHANGE.value.namespace
SCHEMAS = (
    Schema("danmarcxchange", _MARCXCHANGE, "danMARC2 in MarcXchange", (), _marcxchange, Format.DANMARC2),
    Schema("marcxchange", _MARCXCHANGE, "MarcXchange", ("info:srw/schema/9/marcxchange",), _marcxchange),
    Schema(
        "marcxml",
        "info:srw/schema/1/marcxml-v1.1",
        "MARC 21 in MARCXML",
        ("marc21-xml", "marc21", "usmarc", "marc"),
        lambda packed, _: packed_xml(packed, Dialect.MARCXML),
        Format.MARC21,
    ),
    Schema(
        "dc",
        "info:srw/schema/1/dc-v1.1",
        "Dublin Core",
        (),
        lambda packed, expand: dublin_core.simple(describe(expand(unpack(packed)))),
    ),
    Schema(
        "dkabm",
        dublin_core.DKABM,
        "DKABM",
        ("dkadm",),
        lambda packed, expand: dublin_core.dkabm(describe(expand(unpack(packed)))),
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
