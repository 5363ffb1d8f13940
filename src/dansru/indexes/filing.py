"""Where does a title or name file? After its sort mark, its non-filing characters or its article."""

import re
import unicodedata

from dansru.marc.record import Field, Format, Record

_MARKED = re.compile("^[^¤]*¤|^\\s*(?:[\x88\x98][^\x89\x9c]*[\x89\x9c]|<<.*?>>)")
_ARTICLE = re.compile(
    r"\W*(?:(?:de|den|det|en|et|the|a|an|le|la|les|las|der|die|das) +|l['’] *)(?=\W*\w)", re.IGNORECASE
)
_NONFILING_INDICATOR = {"130": 0, "630": 0, "730": 0, "740": 0} | dict.fromkeys(
    ("222", "240", "242", "243", "245", "440", "830"), 1
)
_TITLE = {Format.DANMARC2: ("245", "abcgno"), Format.MARC21: ("245", "abnp"), Format.UNIMARC: ("200", "aehi")}
_CREATOR = {
    Format.DANMARC2: (("100", "110"), ("700", "710"), "ahsec"),
    Format.MARC21: (("100", "110", "111"), ("700", "710", "711"), "abcdq"),
    Format.UNIMARC: (("700", "710", "720"), ("701", "711", "702", "712"), "abcdf"),
}


def filed(text: str, format: Format, field: Field, is_title: bool) -> str:
    """The text from where filing starts."""
    if (not text.isascii() or "<<" in text) and (marked := _MARKED.match(text)):
        return text[marked.end() :]
    if format is Format.MARC21:
        skip = (field.indicators or "")[_NONFILING_INDICATOR.get(field.tag, 9) :][:1]
        if skip and skip in "123456789":
            text = unicodedata.normalize("NFD", text)  # the count takes an accent as a character
            if not text[int(skip) - 1 : int(skip)].isalnum() or not text[: int(skip)].isascii():
                return text[int(skip) :]  # a count that ends inside a word is a slip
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
    subfields = filing_forms(fields[0].subfields) if record.format is Format.DANMARC2 else fields[0].subfields
    return filed(
        " ".join([value for code, value in subfields if code in codes]), record.format, fields[0], is_title
    )


def filing_title(record: Record) -> str:
    tag, codes = _TITLE[record.format]
    fields = record.tagged(tag)
    return _text(
        record, fields[-1:] if record.format is Format.DANMARC2 else fields, codes, True
    )  # a volume's head


def filing_creator(record: Record) -> str:
    main, added, codes = _CREATOR[record.format]
    return _text(record, record.tagged(*main) or record.tagged(*added), codes, False)
