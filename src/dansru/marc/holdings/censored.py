"""The test of whether a replacement was made from a copy that had lost its private data."""

from dansru.marc.holdings.rules import HoldingsRules
from dansru.marc.record import Record


def _values(record: Record) -> set[tuple[str, str, str]]:
    return {(field.tag, code, value) for field in record.fields for code, value in field.subfields}


def seems_censored(replacement: Record, stored: Record, rules: HoldingsRules) -> bool:
    """It has none of the stored private data, and either no other, or a field just as it was censored."""
    public = rules.public(stored)
    if public is stored or (_values(stored) - _values(public)) & _values(replacement):
        return False
    censored_fields = set(public.fields) - set(stored.fields)
    return rules.public(replacement) is replacement or not censored_fields.isdisjoint(replacement.fields)
