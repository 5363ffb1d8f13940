"""Years of publication: those that a record gives, and the span of one that is uncertain or open."""

import re

from dansru.marc.record import Format, Record

OPEN = 9999
YEAR = re.compile(r"(?<![0-9])(?!9999|0000)[0-9]{4}(?![0-9])")
IMPRINTS = {
    Format.DANMARC2: (("260", "264"), "c"),
    Format.MARC21: (("260", "264"), "c"),
    Format.UNIMARC: (("210", "214"), "d"),
}

_UNCERTAIN = re.compile(r"(?<![0-9])(1[0-9]|20)([0-9][u?xX. -]|[u?xX.-]{2})(?![0-9])")
_MAY_BE_FOREIGN = re.compile(r"(?<![0-9])(?:1[0-4]|2[1-9]|[45][0-9])[0-9]{2}|[0-9]{4}.*[\[=(].*[0-9]{4}")
_EQUIVALENT = re.compile(r"([0-9]{4})[^0-9,;]*[\[=(][^0-9c©]*([0-9]{4})")
# What is added to a year to give the Gregorian one, give or take one.
_FAR_ERAS = (621, -543, -660, -2333, -3760)  # Persian, Buddhist, Japanese imperial, Korean, Hebrew
_NEAR_ERAS = (78, -57)  # Saka and Vikram, which only the cataloguer's brackets tell from a reprint


def coded_dates(record: Record) -> tuple[str, str, bool]:
    """The two dates of the coded field, and whether they are the ends of a guess."""
    if record.format is Format.DANMARC2:
        return (
            record.value("008", "a").strip(),
            record.value("008", "z").strip(),
            record.value("008", "u") == "?",
        )
    marc21 = record.format is Format.MARC21
    coded = record.control("008")[6:15] if marc21 else record.value("100", "a")[8:17]
    is_day = coded[:1] == ("e" if marc21 else "j")
    return coded[1:5], "" if is_day else coded[5:9], coded[:1] == ("q" if marc21 else "f")


def _ends(text: str) -> tuple[int, int] | None:
    if found := YEAR.search(text):
        return int(found[0]), int(found[0])
    if found := _UNCERTAIN.search(text):
        known = found[1] + found[2][0] * found[2][0].isdigit()
        return int(known.ljust(4, "0")), int(known.ljust(4, "9"))
    return None


def _imprint(record: Record) -> str:
    tags, code = IMPRINTS[record.format]
    return " ; ".join([value for field in record.tagged(*tags) for value in field.values(code)])


def span(record: Record) -> tuple[int, int] | None:
    """The earliest and latest year that it may have; None if it has only the years that it gives."""
    first, second, is_guess = coded_dates(record)
    if first.isdigit() and not second.strip() and first > "0000":
        return None
    start, end = _ends(first), _ends(second)
    if start is None and end is None:
        start = _ends(_imprint(record))
    if start and second == str(OPEN):
        return start[0], OPEN
    ends = [one for one in (start, end) if one and (is_guess or one[0] < one[1])]
    return (min(low for low, _ in ends), max(high for _, high in ends)) if ends else None


def foreign_years(record: Record) -> set[str]:
    """The years of the imprint that are in another calendar, as in `1420 [1999]`."""
    if not _MAY_BE_FOREIGN.search(imprint := _imprint(record)):
        return set()
    years = set(YEAR.findall(imprint))
    coded = {year for year in coded_dates(record)[:2] if YEAR.fullmatch(year)}
    known = [int(year) for year in coded | years if "1500" <= year <= "2100"]
    foreign = {
        year
        for year in years
        for gregorian in (int(year) * 0.9702 + 621.6, *(int(year) + era for era in _FAR_ERAS))  # first, Hijri
        if any(abs(gregorian - other) <= 2 for other in known) and not "1500" <= year <= "2100"
    }
    foreign.update(
        year
        for year, same in _EQUIVALENT.findall(imprint)
        if any(abs(int(year) + era - int(same)) <= 1 for era in _NEAR_ERAS)
    )
    return foreign - coded


def filing_year(record: Record) -> str:
    """The first that the record gives: the coded one before the imprint's, a volume's before its head's."""
    first = coded_dates(record)[0]
    if YEAR.fullmatch(first) and record.format is not Format.DANMARC2:
        return first
    tags, code = IMPRINTS[record.format]
    foreign, guess = foreign_years(record), None
    for field in record.fields:
        if field.tag == ("100" if record.format is Format.UNIMARC else "008"):
            text = " ".join(field.values("az")) if record.format is Format.DANMARC2 else first
        else:
            text = " ".join(field.values(code)) if field.tag in tags else ""
        if year := next((year for year in YEAR.findall(text) if year not in foreign), ""):
            return year
        guess = guess or _ends(YEAR.sub("", text))
    return str(guess[0]) if guess else ""
