"""The writer of MarcXchange and MARCXML that are valid, whatever faults the record has."""

import re
from enum import Enum
from functools import cache

from dansru.marc.record import Field, Format, Record

_FORBIDDEN = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_NOT_IN_LABEL = re.compile("[^0-9A-Za-z.:_À-ÖØ-öø-ÿ-]")  # the schema wants a name token
_compiled = cache(re.compile)  # quicker than re's own cache


def escape(text: str) -> str:
    """Text for an element or a double-quoted attribute, without the characters that XML forbids."""
    if text.isprintable() and "&" not in text and "<" not in text and ">" not in text and '"' not in text:
        return text
    text = _FORBIDDEN.sub("", text).replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return text.replace('"', "&quot;").replace("\r", "&#13;")


class Grammar:
    """What one of the two XML schemas allows, as regular expressions."""

    control_tag = "00[1-9A-Za-z]"

    def __init__(self, namespace: str, leader: list[str], tag: str, indicator: str, code: str) -> None:
        self.namespace = namespace
        self.tag, self.indicator, self.code = tag, indicator, code
        self._leader = re.compile("".join(leader))
        self._leader_positions = [re.compile(position) for position in leader]

    def leader(self, leader: str) -> str:
        """The leader with each position that the schema refuses set to its usual value."""
        if self._leader.fullmatch(leader):
            return leader
        return "".join(
            given if allowed.fullmatch(given) else usual
            for given, allowed, usual in zip(
                leader.ljust(24), self._leader_positions, "00000na   2200000   4500", strict=False
            )
        )


_DIGIT, _ALNUM, _ASCII = "[0-9]", "[0-9A-Za-z ]", "[ -~]"


class Dialect(Enum):
    MARCXML = Grammar(
        "http://www.loc.gov/MARC21/slim",
        [*[_DIGIT] * 5, _ALNUM, "[0-9A-Za-z]", *[_ALNUM] * 3, *"22", *[_DIGIT] * 5, *[_ALNUM] * 3, *"4500"],
        tag="(?!00)(?:[0-9A-Z]{3}|[0-9a-z]{3})",
        indicator="[0-9a-z ]",
        code="[!-?A-{}~]",
    )
    MARCXCHANGE = Grammar(
        "info:lc/xmlns/marcxchange-v1",
        [*[_DIGIT] * 5, *[_ASCII] * 5, *[_DIGIT] * 7, *[_ASCII] * 3, *[_DIGIT] * 3, _ASCII],
        tag="(?!000)[0-9A-Za-z]{3}",
        indicator=_ASCII,
        code="[ -\xff]",
    )


def opening(dialect: Dialect, format: Format, leader: str, label: str = "") -> str:
    """The start tag of a record, and its leader."""
    grammar = dialect.value
    leader = grammar.leader(leader)
    if format is Format.MARC21:
        leader = f"{leader[:9]}a{leader[10:]}"  # XML is Unicode, whatever the file was
    named = (
        f' format="{_NOT_IN_LABEL.sub("_", label) if label else format}"'
        if dialect is Dialect.MARCXCHANGE
        else ""
    )
    return f'<record xmlns="{grammar.namespace}"{named}><leader>{escape(leader)}</leader>'


def record_xml(record: Record, dialect: Dialect, losses: list[str] | None = None) -> str:
    """One `record` element that declares its namespace.

    What the schema has no place for is left out, and described in `losses` if that is given.
    """
    losses = [] if losses is None else losses
    control, data = [], []
    if dialect is Dialect.MARCXCHANGE and _NOT_IN_LABEL.search(record.label):
        losses.append(
            f"the format's name {record.label!r} has a character that {dialect.name} does not allow"
        )
    for field in record.fields:
        if _FORBIDDEN.search(
            field.data if field.indicators is None else "".join(v for _, v in field.subfields)
        ):
            losses.append(f"field {field.tag} has a character that XML forbids")
        if field.indicators is None and _compiled(Grammar.control_tag).fullmatch(field.tag):
            control.append(f'<controlfield tag="{field.tag}">{escape(field.data)}</controlfield>')
        elif _compiled(dialect.value.tag).fullmatch(field.tag):
            data.append(_datafield(field, dialect, losses))
        else:
            losses.append(f"field {field.tag!r} has a tag that {dialect.name} does not allow")
    return "".join(
        [opening(dialect, record.format, record.leader, record.label), *control, *data, "</record>"]
    )


def _datafield(field: Field, dialect: Dialect, losses: list[str]) -> str:
    grammar = dialect.value
    given = field.indicators if field.indicators is not None else "  "
    indicators = given.ljust(2)[:2] if dialect is Dialect.MARCXML else given[:9]
    if len(given) > len(indicators):
        losses.append(f"field {field.tag} has more indicators than {dialect.name} allows")
    if len(indicators) > len(given) or not _compiled(f"{grammar.indicator}*").fullmatch(indicators):
        losses.append(f"field {field.tag} has an indicator that {dialect.name} does not allow")
    attributes = "".join(
        f' ind{place}="{escape(indicator) if _compiled(grammar.indicator).fullmatch(indicator) else " "}"'
        for place, indicator in enumerate(indicators, 1)
    )
    # Both schemas want a subfield, so text that stands outside any becomes the first.
    loose = field.data if field.indicators is None else field.data.partition("\x1f")[0]
    subfields = [("a", loose), *field.subfields] if loose or not field.data else field.subfields
    if len(subfields) > len(field.subfields):
        losses.append(f"field {field.tag} has no subfield where one must start, and was given $a")
    code_pattern = grammar.code if dialect is Dialect.MARCXML else grammar.code + "{0,8}"
    elements = []
    for code, value in subfields:
        if not _compiled(code_pattern).fullmatch(code):
            losses.append(f"field {field.tag} has the subfield code {code!r}, written as '?'")
            code = "?"
        elements.append(f'<subfield code="{escape(code)}">{escape(value)}</subfield>')
    return f'<datafield tag="{field.tag}"{attributes}>{"".join(elements)}</datafield>'
