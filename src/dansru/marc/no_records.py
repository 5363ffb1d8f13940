"""Files that hold no records: what they are instead, and which of them are no fault."""

import re

from dansru.marc.record import MarcError

_OTHER_THINGS = (
    (rb"\s*\Z", "empty"),
    (rb"%PDF", "a PDF"),
    (rb"SQLite format", "a SQLite database; a store is named with --store"),
    (rb"(?is).{0,500}<(?:!doctype )?html", "an HTML page"),
    (rb"\s*<", "XML with no MARC records in it"),
    (rb"\s*[\[{]", "JSON with no MARC records in it"),
    (rb"\xd0\xcf\x11\xe0", "an Office document"),
    (rb"[^\0-\x08]*\Z", "text in no form that MARC comes in"),
    (rb"", "binary data in no form that MARC comes in"),
)
_OAI_ERROR = re.compile(rb"""(?s).{0,2000}?OAI-PMH.*?<(?:[\w.-]+:)?error\s[^>]*code=["'](\w+)""")
# What suppliers put beside records, by the start of its name or by its ending.
_NAMES = "read.?me l(?:æ|ae)s.?mig lies.?mich lisez.?moi l[eé]eme licen[cs]e copying notice changelog"
_NAMES += " manifest checksums? md5sums? sha[0-9]+sums?"
_ENDINGS = "md rst pdf rtf doc md5 sha[0-9]+"
_PAPERWORK = re.compile(
    rf"(?i)[/\\][0-9_-]*(?:{'|'.join(_NAMES.split())})(?![a-z])[^/\\]*\Z"
    rf"|\.(?:{'|'.join(_ENDINGS.split())})\Z|\.(?:docx|odt)/"
)
_DOCUMENT = re.compile(rb"%PDF|\xd0\xcf\x11\xe0|\x89PNG|\xff\xd8\xff")
# Binary data, or a scrap of ISO 2709, XML, JSON, .mrk or line format.
_LIKE_MARC = re.compile(
    rb'[\0-\x08\x1d-\x1f]|\A\s*[0-9]{5}[a-z]|[<:](?:leader|controlfield|datafield|subfield)\b|"(?:sub)?fields"'
    rb"|(?m:^=(?:LDR|[0-9]{3}) |^00[0-9] [0-9 ]{2}|^[0-9]{3} .{2,3} ?[*$]\w)"
)


class NoRecords(MarcError):
    """Made from a file's name and first bytes."""

    def __init__(self, name: str, start: bytes) -> None:
        code = oai[1].decode() if (oai := _OAI_ERROR.match(start)) else ""
        what = next(what for sign, what in _OTHER_THINGS if re.match(sign, start))
        super().__init__(f"{name} holds no records: it is {f'the OAI-PMH answer {code}' if code else what}")
        self.is_empty_list = code == "noRecordsMatch"
        unlike_marc = not code and bool(_DOCUMENT.match(start) or not _LIKE_MARC.search(start))
        self.is_paperwork = unlike_marc and bool(_PAPERWORK.search(name))
        # Records come in .txt files too, so it takes the rest of the source to tell.
        self.may_be_a_note = unlike_marc and name.lower().endswith(".txt") and what.startswith("text")
