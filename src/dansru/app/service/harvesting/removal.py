"""The removals that must wait until a round's lists have ended."""

from dansru.app.service.harvesting import dump
from dansru.app.service.harvesting.progress import Round
from dansru.app.service.harvesting.times import DAY
from dansru.app.service.harvesting.transactions import Transactions
from dansru.store import harvests


def match_deletes(writes: Transactions) -> list[str]:
    """Deletes of records that came in a dump, as is only now known. Gives those that match none."""
    store, source, tally, size = writes.store, writes.lease.source, writes.tally, writes.pace.records
    with store.reading() as connection:
        identifiers = harvests.unmatched_deletes(connection, source)
        samples = harvests.some_claims(connection, source) if identifiers else []
    before, unmatched = tally.deleted, []
    if identifiers and writes.progress.after_dump:
        with store.snapshot(DAY) as snapshot:
            meant = dump.meant_by(snapshot, writes.database, identifiers, samples)
        keys, unmatched = list(meant.values()), [each for each in identifiers if each not in meant]
        for start in range(0, len(keys), size):
            with writes.batch() as batch:
                batch.delete_unclaimed(keys[start : start + size])
    tally.not_found += len(identifiers) - (tally.deleted - before)
    writes.clear_empty_claims()
    return unmatched


def remove_unlisted(writes: Transactions, round: Round, force: bool) -> str:
    """The source's records that a full round did not have. Gives the reason, if it will not."""
    with writes.store.reading() as connection:
        count = harvests.count_before(connection, writes.lease.source, round.first_mark)
        identifiers = harvests.identifiers_before(connection, writes.lease.source, round.first_mark)
    if not identifiers or round.position.gaps:
        return ""
    is_short = round.position.shortfall or round.nameless
    if not force and (2 * count > round.held or is_short):
        why = "the list was not complete" if is_short else "that is more than half"
        return (
            f"{count:,} of its {round.held:,} records are not in its list; "
            f"as {why}, none was removed (--full --force removes them)"
        )
    for start in range(0, len(identifiers), size := writes.pace.records):
        with writes.batch() as batch:
            batch.remove(identifiers[start : start + size])
    return ""
