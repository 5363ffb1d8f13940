"""Deletes for records that came in a dump, and so were never seen with their OAI identifiers.

The end of an identifier is the library system's number for the record, which often is not its 001.
"""

import re
from urllib.parse import unquote

from dansru.app.service.harvesting.batch import Key
from dansru.cql.diagnostics import Diagnostic
from dansru.cql.parser import parse
from dansru.cql.printer import literal
from dansru.marc.forms.packing import unpack
from dansru.marc.identity import agency, is_authority, number, system_numbers
from dansru.marc.record import Record
from dansru.store import AUTHORITIES, Database, Snapshot, harvests, main_name

_DBC = re.compile(r"([0-9]{6})[-:](\w+)")  # the agency and the number
_MOST = 50  # records with one number that are looked at


def _agency_and_number(identifier: str) -> tuple[str, str]:
    if found := _DBC.fullmatch(identifier):
        return found[1], found[2]
    return "", unquote(re.split("[:/]", identifier)[-1])


def _is_named(record: Record, named_agency: str, named: str) -> bool:
    numbers = [own for _, own in system_numbers(record)] or [number(record)]
    return named in numbers and named_agency in ("", agency(record))


def _candidates(database: Database, identifier: str) -> list[Key]:
    named_agency, named = _agency_and_number(identifier)
    try:
        hits = database.searcher.search(parse(f'rec.id = "{literal(named)}"'))
    except Diagnostic:
        return []
    return [
        (stored.identity, str(record.format), "authority" * is_authority(record))
        for stored in database.records.fetch(hits.page(0, min(len(hits), _MOST)))
        if _is_named(record := unpack(stored.packed), named_agency, named)
    ]


def meant_by(
    snapshot: Snapshot, name: str, identifiers: list[str], samples: list[harvests.Claim]
) -> dict[str, Key]:
    """The one record that each identifier names. `samples` show whether this source's can be read so."""
    samples = [claim for claim in samples if claim.kind in ("", "authority")]
    names = {main_name(name) + AUTHORITIES if claim.kind else name for claim in samples} or {name}
    databases = [snapshot.database(each) for each in names if snapshot.has(each)]

    def candidates(identifier: str) -> list[Key]:
        return [key for database in databases for key in _candidates(database, identifier)]

    if 2 * sum(claim.key in candidates(claim.identifier) for claim in samples) < len(samples):
        return {}
    return {identifier: found[0] for identifier in identifiers if len(found := candidates(identifier)) == 1}
