"""The test of whether a replacement was made from a copy that had lost its private data."""

from dansru.marc.holdings.rules import HoldingsRules
from dansru.marc.record import Record


def _values(record: Record) -> set[tuple[str, str, str]]:
    return {(field.tag, code, value) for field in record.fields for code, value in field.subfields}


def seems_censored(replacement: Record, stored: Record, rules: HoldingsRules) -> bool:
    """No private field is as stored; but it has one just as it was censored, or little of that data."""
    if (public := rules.public(stored)) is stored:
        return False
    stored_fields, public_fields = set(stored.fields), set(public.fields)
    if (stored_fields - public_fields).intersection(replacement.fields):
        return False
    if (public_fields - stored_fields).intersection(replacement.fields):
        return True
    private = _values(stored) - _values(public)
    if 2 * len(private & _values(replacement)) > len(private):
        return False
    return rules.public(replacement) is replacement or len(public.fields) < len(stored.fields)
