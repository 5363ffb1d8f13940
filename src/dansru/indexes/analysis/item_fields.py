"""Terms of a title's holdings and items. Each value is written as a summary field of its own."""

from dansru.indexes.analysis.terms import Form, call_number_terms
from dansru.indexes.plan import Standing, TermList
from dansru.indexes.table.index_table import ANYWHERE, OWN
from dansru.indexes.text import values
from dansru.marc.holdings import Holding, Item, Status

MARK = "+!"  # and then the term itself
KEYS = {
    "+B": {"item.barcode", ANYWHERE},
    "+L": {"item.library", "bath.possessingInstitution", ANYWHERE},
    "+P": {"item.location", ANYWHERE},
    "+C": {"item.callNumber"},
    "+S": {"item.status"},
    "+A": {"item.availableAt"},
    MARK: {OWN},
}


def _places(copy: Holding | Item) -> tuple[str, ...]:
    return (
        f"+L{copy.library}\x1f{copy.library_name}",
        f"+P{copy.location}\x1f{copy.location_name}",
        "+C" + copy.call_number,
    )


def item_fields(holdings: list[Holding]) -> list[str]:
    fields: list[str] = []
    for holding in holdings:
        fields += _places(holding)
        for item in holding.items:
            fields += (*_places(item), "+B" + item.barcode, "+S" + item.status)
            if item.status is Status.AVAILABLE:
                fields.append(f"+A{item.library}\x1f{item.library_name}")
    return list(dict.fromkeys(fields))


def item_terms(field: str) -> list[Form]:
    tag, (text, _, name) = field[:2], field[2:].partition("\x1f")
    if tag == MARK:
        return [(text, Standing.SECOND, "")]
    if tag == "+C":
        return call_number_terms(text)
    if tag == "+B":
        return (
            [(TermList.IDENTIFIER + key, Standing.LISTED, text)]
            if (key := values.identifier_key(text))
            else []
        )
    listed, *others = dict.fromkeys(filter(None, map(values.code_key, (text, name)))) or [""]
    forms: list[Form] = [(TermList.CODE + other, Standing.SECOND, "") for other in others]
    return [(TermList.CODE + listed, Standing.LISTED, name or text), *forms] if listed else []
