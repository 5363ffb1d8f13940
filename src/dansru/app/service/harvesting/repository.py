"""What a repository says of itself, and the choice among its metadata formats."""

import re
from dataclasses import dataclass
from time import time

from dansru.app.service.harvesting.client import Client
from dansru.app.service.harvesting.errors import HarvestError
from dansru.app.service.harvesting.responses import parts, text
from dansru.app.service.harvesting.times import DAY, parse_time

# The best first: those that bring holdings, then a system's own format before one converted from it.
_PREFIXES = (
    "marc21_withholdings",  # FOLIO
    "marcxml_includehold",  # Libris
    "marcx",  # DBC
    "marcxchange",
    "marc21",  # Koha, Alma, FOLIO
    "marcxml",  # Koha, Evergreen
    "marc21-xml",  # the German National Library
    "unimarc",  # Alma
)
_MARC = re.compile(r"(?i)marc(?!h)")
_NOT_READ = re.compile(r"(?i)oai_marc|turbomarc|json")  # MARC, but not as MARCXML


@dataclass(slots=True)
class Repository:
    now: int  # by its own clock
    unit: int  # its granularity, in seconds
    earliest: int
    keeps_deletes: bool


def identify(client: Client) -> Repository:
    response = client.ask("Identify", {})
    body = response.body
    return Repository(
        response.date or int(time()),
        1 if "hh" in text(body, "granularity").lower() else DAY,
        parse_time(text(body, "earliestDatestamp")) or 0,
        text(body, "deletedRecord") == "persistent",
    )


def marc_prefix(client: Client) -> tuple[str, list[str]]:
    """The best of its prefixes for MARC, and the others."""
    formats = {
        text(part, "metadataPrefix"): f"{text(part, 'schema')} {text(part, 'metadataNamespace')}"
        for part in parts(client.ask("ListMetadataFormats", {}).body, "metadataFormat")
    }
    fitting = [
        prefix
        for prefix, names in formats.items()
        if _MARC.search(f"{prefix} {names}") and not _NOT_READ.search(names.strip() or prefix)
    ]
    if not fitting:
        offered = client.quoted(", ".join(formats)) or "none"
        raise HarvestError(f"it offers no MARC format (its prefixes: {offered}); --prefix names one even so")
    best, *others = sorted(fitting, key=lambda prefix: (*_PREFIXES, prefix.lower()).index(prefix.lower()))
    return best, others
