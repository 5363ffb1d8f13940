"""Holdings statements: which volumes are held, from MARC 21 853-868 and danMARC2 980."""

from dansru.marc.holdings.notation import Parsed

# The captions, the values and the text of the main run, of supplements and of indexes.
_KINDS = (
    ("853", "863", "866", ""),
    ("854", "864", "867", "Supplements: "),
    ("855", "865", "868", "Indexes: "),
)
STATEMENT_TAGS = [tag for kind in _KINDS for tag in kind[:3]]
_CAPTIONS = {values: captions for captions, values, _, _ in _KINDS}
_LABELS = {tag: label for _, values, text, label in _KINDS for tag in (values, text)}
_NUMBERING, _DATES = "abcdef", "ijkl"
_MONTHS = {
    "01": "Jan.", "02": "Feb.", "03": "Mar.", "04": "Apr.", "05": "May", "06": "June", "07": "July",
    "08": "Aug.", "09": "Sept.", "10": "Oct.", "11": "Nov.", "12": "Dec.",
    "21": "Spring", "22": "Summer", "23": "Autumn", "24": "Winter",
}  # fmt: skip


def marc21_statements(fields: list[Parsed]) -> list[str]:
    """One for each field 863-868, with its public note."""
    captions = {(field.tag, _link(field)): field for field in fields if field.tag in _CAPTIONS.values()}
    statements = []
    for field in fields:
        if field.tag in _LABELS:
            if field.tag in _CAPTIONS:
                text = _captioned(field, captions.get((_CAPTIONS[field.tag], _link(field))))
            else:
                text = field.text("a")
            if text := _joined(" -- ", text, field.text("z")):
                statements.append(_LABELS[field.tag] + text)
    return statements


def _link(field: Parsed) -> str:
    """The link number. An embedded field may have its holding's long number in another $8."""
    return min((value.partition(".")[0] for value in field.subfields.get("8", ())), key=len, default="")


def _captioned(field: Parsed, captions: Parsed | None) -> str:
    """`v.1:no.2 (1950:Feb.)-v.49:no.4 (1998:Apr.)`"""

    def levels(codes: str, end: int) -> str:
        parts = []
        for code in codes:
            value = field.text(code).split("-")[end].strip()
            caption = captions.text(code) if captions else ""
            if caption.lower() in ("(month)", "(season)"):
                value = "/".join(_MONTHS.get(part.zfill(2), part) for part in value.split("/"))
            if value:
                parts.append(value if caption.startswith("(") else caption + value)
        return ":".join(parts)

    first, last = (_dated(levels(_NUMBERING, end), levels(_DATES, end)) for end in (0, -1))
    if any(field.text(code).endswith("-") for code in _NUMBERING + _DATES):
        return f"{first}-"
    return first if first == last else f"{first}-{last}"


def danmarc2_statement(field: Parsed) -> str:
    """A run of a periodical: `Nr. 1-10 (1985-1990) -- Mgl. nr. 5`."""

    def span(first: str, last: str) -> str:
        start, end = field.text(first), field.text(last)
        return f"{start.rstrip('-')}-{end}" if end else start

    volumes = span("b", "c")
    numbering = _joined(" ", field.text("a"), field.text("v") if volumes else "", volumes)
    return _joined(" -- ", _dated(numbering, span("d", "e")), *map(field.text, "mion"))


def _dated(numbering: str, dates: str) -> str:
    return f"{numbering} ({dates})" if numbering and dates else numbering or dates


def _joined(between: str, *texts: str) -> str:
    return between.join(filter(None, texts))
