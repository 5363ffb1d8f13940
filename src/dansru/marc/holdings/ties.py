"""The ties between a holding's field and the fields of its items and statements."""

from typing import NamedTuple

from dansru.marc.holdings.layout import Layout
from dansru.marc.holdings.notation import Parsed
from dansru.marc.record import Field


class Tied(NamedTuple):
    holding: Parsed
    parts: list[Parsed]


def tied(layout: Layout, fields: list[Parsed]) -> list[Tied]:
    """Each holding with its parts. Parts that cannot be placed come last, under an empty field."""
    own = [field for field in fields if layout.owns(field)]
    if layout.joined and own:
        own = [Parsed(own[0].field._replace(data="".join(field.field.data for field in own)))]
    groups = {field: Tied(field, []) for field in own}
    link = layout.choices["link"]
    linked: dict[str, Tied | None] = {}
    for field, group in groups.items():
        for number in {number.lower() for number in link.values(field)}:
            linked[number] = None if number in linked else group  # a shared number tells nothing
    # Where fields are sorted by tag, the last 852 is no nearer to an item than the others are.
    first_part = next((n for n, field in enumerate(fields) if field.tag in layout.part_tags), len(fields))
    interleaved = any(field in groups for field in fields[first_part:])
    unplaced = Tied(Parsed(Field(layout.tags[0], "  ", "")), [])
    current = groups[own[0]] if len(own) == 1 else unplaced
    for field in fields:
        if field in groups:
            current = groups[field] if interleaved else current
        elif field.tag in layout.part_tags:
            named = (linked.get(number.lower()) for number in link.values(field))
            next(filter(None, named), current).parts.append(field)
    return [*groups.values(), *([unplaced] if unplaced.parts else [])]
