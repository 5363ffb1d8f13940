"""Stored records are given the identities, and the place, that today's rules and settings give them."""

from collections.abc import Callable
from copy import copy

from sqlalchemy import bindparam, update

from dansru.marc.detection import is_plainly_marc21
from dansru.marc.forms.packing import Packed, pack, unpack
from dansru.marc.identity import content_number, identity, other_type
from dansru.marc.record import Format, Record
from dansru.store.records.aliases import Aliases
from dansru.store.records.record_store import RecordRow, StoredRecord, record_rows, stored_identity
from dansru.store.sql.connection import Statement
from dansru.store.sql.tables import records, row_id
from dansru.store.write.change import Change
from dansru.store.write.transaction import Transaction

_OWN_ROW = update(records).where(records.c.id == bindparam("row"))
_RENAME = Statement(_OWN_ROW.values(identity=bindparam("identity")))
_REFORMAT = Statement(_OWN_ROW.values({name: bindparam(name) for name in ("format", "dictionary", "data")}))
_NAMED = 10  # of the records that cannot have their identity


def _record(stored: StoredRecord) -> Record:
    return Packed(stored.packed) if stored.packed.startswith(b"m") else unpack(stored.packed)


def identify_again(
    transaction: Transaction,
    change: Change,
    others: Callable[[], Change],
    from_format_1: bool,
    tell: Callable[[str], None],
) -> None:
    """No record is lost: of two that come to have one identity, the earlier keeps the one it had."""
    connection, record_store, meta = transaction.connection, transaction.record_store, change.meta
    aliases, field = Aliases(connection, meta.name), meta.indexing.options["identity_field"]
    former: dict[int, str] = {}
    moved = 0
    for page in record_store.pages(connection, meta.id, meta.live.copy()):
        renamed, gone = [], []
        for number, stored in page:
            record, row = _record(stored), row_id(meta.id, number)
            # Format 1 took MARC 21 with a stray 100 for UNIMARC.
            if mistaken := from_format_1 and record.format is Format.UNIMARC and is_plainly_marc21(record):
                record = copy(record)
                record.format = Format.MARC21
            key = stored_identity(identity(record, field))
            if other_type(record) and not meta.authority:
                others().add(key, record, pack(record), stored.version)
                change.remove([RecordRow(row, stored.identity, _record(stored).format, stored.version)])
                gone.append((stored.identity, key))
            elif mistaken or key != stored.identity:
                # First out of the way, as it may have the identity that another is to get.
                former[number] = stored.identity
                renamed.append({"row": row, "identity": f"\x7f{number}"})
                if mistaken:
                    connection.run(_RENAME, **renamed.pop())
                    data = record_store.compressor(connection, meta.dictionary).compress(pack(record))
                    connection.run(
                        _REFORMAT, row=row, format=str(Format.MARC21), dictionary=meta.dictionary, data=data
                    )
                    meta.formats[Format.UNIMARC] -= 1
                    meta.formats[Format.MARC21] = meta.formats.get(Format.MARC21, 0) + 1
        connection.each(_RENAME, renamed)
        aliases.rename(gone)
        moved += len(gone)
    if moved:
        tell(f"{meta.name}: holdings and other records that are no longer among the titles: {moved:,}")
    _rename(transaction, change, former, tell)


def _rename(
    transaction: Transaction, change: Change, former: dict[int, str], tell: Callable[[str], None]
) -> None:
    connection, meta, doubles = transaction.connection, change.meta, []
    for page in transaction.record_store.pages(connection, meta.id, reversed(former)):
        moves = []
        for number, stored in page:
            record = _record(stored)
            wanted = stored_identity(identity(record, meta.indexing.options["identity_field"]))
            for key in (wanted, former[number], f"{content_number(record)}-{number}"):
                if all(row.format is not record.format for row in record_rows(connection, meta, [key])):
                    break
            connection.run(_RENAME, row=row_id(meta.id, number), identity=key)
            moves.append((former[number], key))
            doubles += [f"{key} (as {wanted})"] * (key != wanted)
        Aliases(connection, meta.name).rename(moves)
    if doubles:
        named = ", ".join(doubles[:_NAMED]) + " and more" * (len(doubles) > _NAMED)
        tell(f"{meta.name}: records that have a later one's number: {len(doubles):,}, namely {named}")
        tell("They are kept. If they are old copies, `dansru delete` removes them")
