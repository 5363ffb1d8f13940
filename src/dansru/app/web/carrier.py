"""A record's carrier, which tells an online or microform edition from the printed one."""

from dansru.marc.record import Format, Record

# MARC 21's form of item, in 008.
_FORMS_OF_ITEM = {"o": "online", "q": "electronic", "s": "electronic", "d": "large_print", "f": "braille"}
_FORMS_OF_ITEM |= dict.fromkeys("abc", "microform")
# UNIMARC's, in 106.
_FORMS_OF_RESOURCE = {"s": "electronic", "t": "microform", "d": "large_print", "f": "braille"}
_RDA_ONLINE = {"cr", "online resource"}


def _marc21(record: Record) -> str:
    """007 and 856 alone say nothing, as a printed book's record may have them for its online copy."""
    at = 29 if record.leader[6:7] in ("e", "f", "g", "k", "o", "r") else 23
    form = _FORMS_OF_ITEM.get(record.control("008")[at : at + 1], "")
    rda = [{value.strip(" .").lower() for value in field.values("ab")} for field in record.tagged("338")]
    if rda and all(terms & _RDA_ONLINE for terms in rda):
        return "online"
    if not form and "online resource" in record.value("300", "a").lower():
        return "online"
    if not form and "electronic resource" in record.value("245", "h").lower():
        form = "electronic"
    remote = any(field.data.startswith("cr") for field in record.tagged("007"))
    return "online" if form == "electronic" and remote else form


def _unimarc(record: Record) -> str:
    if record.value("135", "a")[1:2] == "r" or record.value("183", "a") in ("cr", "ceb"):
        return "online"
    electronic = record.leader[6:7] == "l" or record.value("135", "a")
    return _FORMS_OF_RESOURCE.get(record.value("106", "a"), "electronic" if electronic else "")


def carrier(record: Record) -> str:
    """A key of `carriers` in texts.toml, or none for print. danMARC2's kinds name the other carriers."""
    if record.format is Format.DANMARC2:
        return "online" if any("xe" in field.values("g") for field in record.tagged("009")) else ""
    return _marc21(record) if record.format is Format.MARC21 else _unimarc(record)
