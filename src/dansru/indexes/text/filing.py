"""Sort keys: titles and names after their sort mark, non-filing characters or article."""

import re
import unicodedata

from dansru.marc.identity import TITLES
from dansru.marc.record import Field, Format, Record

_MARKED = re.compile("^[^¤]*¤|^\\s*(?:[\x88\x98][^\x89\x9c]*[\x89\x9c]|<<.*?>>)")
_KEYWORD = re.compile(r"\\([^\\\x1f]+)\\")
_ARTICLE = re.compile(
    r"\W*(?:(?:de|den|det|en|et|the|a|an|le|la|les|las|der|die|das) +|l['’] *)(?=\W*\w)", re.IGNORECASE
)
_NONFILING_INDICATOR = {"130": 0, "630": 0, "730": 0, "740": 0} | dict.fromkeys(
    ("222", "240", "242", "243", "245", "440", "830"), 1
)
_CREATOR = {
    Format.DANMARC2: (("100", "110"), ("700", "710"), "ahsec"),
    Format.MARC21: (("100", "110", "111"), ("700", "710", "711"), "abcdq"),
    Format.UNIMARC: (("700", "710", "720"), ("701", "711", "702", "712"), "abcdf"),
}


def may_skip(format: Format, field: Field) -> bool:
    """Whether an unmarked title in this field may file under a later word than its first."""
    return format is not Format.MARC21 or bool(_nonfiling(field))


def _nonfiling(field: Field) -> int:
    skip = (field.indicators or "")[_NONFILING_INDICATOR.get(field.tag, 9) :][:1]
    return int(skip) if skip and skip in "123456789" else 0


def filed(text: str, format: Format, field: Field, is_title: bool) -> str:
    """The text from where filing starts."""
    if (not text.isascii() or "<<" in text) and (marked := _MARKED.match(text)):
        return text[marked.end() :]
    if format is Format.MARC21:
        if skip := _nonfiling(field):
            text = unicodedata.normalize("NFD", text)  # the count takes an accent as a character
            if not text[skip - 1 : skip].isalnum() or not text[:skip].isascii():
                return text[skip:]  # a count that ends inside a word is a slip
        return text
    article = _ARTICLE.match(text) if is_title else None
    return text[article.end() :] if article else text


def filing_forms(subfields: list[tuple[str, str]]) -> list[tuple[str, str]]:
    """The subfields with each danMARC2 upper-case one in the place of the lower-case one after it."""
    before = ["", *(code for code, _ in subfields)]
    return [
        (code.lower(), value)
        for (code, value), previous in zip(subfields, before, strict=False)
        if not (previous.isupper() and previous.lower() == code)
    ]


def _text(record: Record, fields: list[Field], codes: str, is_title: bool) -> str:
    if not fields:
        return ""
    field = fields[0]
    if record.format is not Format.DANMARC2:
        return filed(" ".join(field.values(codes)), record.format, field, is_title)
    subfields = filing_forms(field.subfields)
    if is_title and subfields[:1] and subfields[0][0] == "g" and field.value("a"):
        subfields = subfields[1:]  # the number of a volume whose head is missing
    return filed(
        " ".join([value for code, value in subfields if code in codes]), record.format, field, is_title
    )


def filing_title(record: Record) -> str:
    tag, codes = TITLES[record.format]
    fields = record.tagged(tag)
    own = fields[-1:] if record.format is Format.DANMARC2 else fields  # a volume's head
    return _text(record, own, codes, True)


def filing_creator(record: Record) -> str:
    main, added, codes = _CREATOR[record.format]
    return _text(record, record.tagged(*main) or record.tagged(*added), codes, False)


def without_keyword_marks(record: Record) -> Record:
    """Older danMARC2 records put backslashes round the words that a title may also be found under."""
    if record.format is not Format.DANMARC2 or not any("\\" in field.data for field in record.fields):
        return record
    fields = [f if f.tag == "856" else f._replace(data=_KEYWORD.sub(r"\1", f.data)) for f in record.fields]
    return Record(record.format, record.leader, fields)
