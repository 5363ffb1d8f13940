"""Which terms does a record have?

What a field gives depends on that field alone, so that the store need analyse a repeated one only
once. Whatever depends on the whole record is first turned into a field of its own.
"""

import re
from collections.abc import Iterator

from dansru.indexes import folding, material, values
from dansru.indexes.filing import filed, filing_creator, filing_title, filing_year
from dansru.indexes.plan import SORT_TERMS, Standing, TermList
from dansru.indexes.routing import Route, Router, Value
from dansru.indexes.sources import Condition, holds
from dansru.indexes.table import ANYWHERE, OWN, IndexTable, Kind
from dansru.marc.identity import agency, number, qualified
from dansru.marc.record import Field, Format, Record

Words = tuple[int, list[str], int, int]  # group, tokens, and the groups that they start and end the field for
Term = tuple[int, str, Standing, str]  # group, term, standing, display

_AS_SPELT, _LISTED, _SECOND = Standing
_WORD, _PHRASE = TermList.WORD.value, TermList.PHRASE.value
_NUMBER_KEYS = {"id", "nr", "dc.identifier", ANYWHERE, OWN}
_SORT_LENGTH = 120


def _text_terms(terms: str, as_spelt: str, text: str) -> list[tuple[str, Standing]]:
    first, *others = folding.keys(text)
    if text.isascii() or folding.spelling(text) == folding.shown(first):
        found = [(terms + first, _AS_SPELT)]
    else:
        found = [(terms + first, _LISTED), (as_spelt + folding.spelling(text), _AS_SPELT)]
    return found + [(terms + key, _SECOND) for key in others] if others else found


def word_terms(token: str) -> list[tuple[str, Standing]]:
    return _text_terms(_WORD, TermList.WORD_AS_SPELT, token)


def _add_phrase(terms: list[Term], group: int, words: list[str], display: str) -> None:
    if words:
        for term, standing in _text_terms(_PHRASE, TermList.PHRASE_AS_SPELT, " ".join(words)):
            terms.append((group, term, standing, display))


class Analyzer:
    def __init__(self, table: IndexTable, authority: bool) -> None:
        self._router, self._authority = Router(table, authority), authority
        self._conditions: dict[Format, dict[str, list[Condition]]] = {}
        self._routes: dict[tuple[object, ...], Route] = {}

    @property
    def groups(self) -> list[frozenset[str]]:
        """The sets of indexes that terms so far belong to."""
        return self._router.groups

    def fields(self, record: Record) -> list[Field]:
        """The fields to analyse. The tags of the made-up ones are longer than any real one."""
        if record.format not in self._conditions:
            self._conditions[record.format] = self._router.conditions(record.format)
        indexed = self._conditions[record.format]
        fields = [field for field in record.fields if field[0] in indexed]
        if record.format is Format.MARC21:
            others = (
                field._replace(tag=field.value("6")[:3]) for field in record.fields if field[0] == "880"
            )
            fields += [field for field in others if field.tag in indexed]
        if "LDR" in indexed:
            fields.append(Field("LDR", None, "      " + record.leader[6:8]))
        fields.append(Field("+identity", agency(record), number(record)))
        if not self._authority:
            codes = material.material_codes(record)
            fields += [
                Field(
                    "+material", "\n".join(material.material_names(record, codes)), " ".join(sorted(codes))
                ),
                Field("+sort", "ti", filing_title(record)),
                Field("+sort", "fo", filing_creator(record)),
                Field("+sort", "år", filing_year(record)),
            ]
            if record.format is Format.DANMARC2:
                fields += [Field("+music", f.tag, f.data) for f in record.tagged("005", "039")]
        return fields

    def analyse(self, format: Format, field: Field) -> tuple[list[Words], list[Term]]:
        tag, indicators, data = field
        conditions = self._conditions[format].get(tag)
        if conditions is None:
            return [], self._made_up(field)
        subfields = [("", data)] if indicators is None else field.subfields
        codes = [code for code, _ in subfields]
        holding = [condition for condition in conditions if holds(condition, field)] if conditions else ()
        route = self._routes.get(shape := (format, tag, *codes, *holding))
        if route is None:
            route = self._routes[shape] = self._router.route(format, tag, codes, set(holding))

        tokens = {place: folding.tokens(subfields[place][1]) for place, _, _ in route.words}
        runs, edges = route.words, route.edges
        if not all(tokens.values()):
            runs = [run for run in runs if tokens[run[0]]]
            edges = self._router.edges([keys for _, keys, _ in runs])
        words = [(group, tokens[place], *edge) for (place, _, group), edge in zip(runs, edges, strict=True)]

        terms: list[Term] = []
        for places, kind, is_title, group in route.phrases:
            text = " ".join([subfields[place][1] for place in places])
            if kind is Kind.CLASS:
                if key := values.class_key(text):
                    terms.append(
                        (
                            group,
                            TermList.CLASS_PHRASE + key,
                            _LISTED,
                            _class_display(format, subfields, places),
                        )
                    )
                continue
            display = folding.display(text)
            _add_phrase(terms, group, folding.words(text), display)
            if (is_title or not text.isascii()) and (rest := filed(text, format, field, is_title)) != text:
                _add_phrase(terms, group, folding.words(rest), display)
        for value in route.values:
            text = subfields[value.place][1]
            if value.span:
                text = "" if _is_month_and_day(format, value, text) else text[value.span[0] : value.span[1]]
            terms += [(value.group, *term) for term in _value_terms(value, text.strip())]
        return words, terms

    def _made_up(self, field: Field) -> list[Term]:
        tag, detail, data = field
        group = self._router.group
        terms: list[Term] = []
        if tag == "+sort" and detail:
            if key := folding.key(" ".join(folding.words(data[:_SORT_LENGTH]))):
                terms.append((group({detail}), SORT_TERMS[detail] + key, _LISTED, ""))
        elif tag == "+identity":
            numbers = group(_NUMBER_KEYS)
            terms.append((numbers, TermList.IDENTIFIER + values.identifier_key(data), _LISTED, data))
            if detail:
                terms.append(
                    (
                        numbers,
                        TermList.IDENTIFIER + values.identifier_key(qualified(detail, data)),
                        _SECOND,
                        "",
                    )
                )
        elif tag == "+material":
            self._add_named(terms, "ma", data.split(), (detail or "").splitlines())
        elif detail == "005":
            given = [value.strip() for value in field.values("k")]
            codes = [material.NOTATION_CODES.get(value, "") for value in given]
            self._add_named(terms, "nm", codes, [material.NOTATION_NAMES.get(value, "") for value in given])
        else:
            self._add_named(
                terms,
                "mo",
                [],
                [material.MUSIC_SHELVING.get(v.strip().lower(), v) for v in field.values("a")],
            )
        return terms

    def _add_named(self, terms: list[Term], key: str, codes: list[str], names: list[str]) -> None:
        group = self._router.group({key, ANYWHERE})
        terms += [(group, TermList.CODE + code, _LISTED, code) for code in codes if code]
        for name in names:
            _add_phrase(terms, group, folding.words(name), name)


def _class_display(format: Format, subfields: list[tuple[str, str]], places: tuple[int, ...]) -> str:
    joints = {"v": ":", "z": "-"} if format is Format.DANMARC2 else {}
    return "".join(joints.get(subfields[place][0], " ") + subfields[place][1].strip() for place in places)[1:]


def _is_month_and_day(format: Format, value: Value, text: str) -> bool:
    """Whether the type of date says that the second date is no year."""
    if format is Format.MARC21:
        return value.span == (11, 15) and text[6:7] == "e"
    return value.span == (13, 17) and text[8:9] == "j"


def _value_terms(value: Value, text: str) -> Iterator[tuple[str, Standing, str]]:
    kind = value.kind
    if kind is Kind.YEAR:
        for year in values.YEAR.findall(text):
            yield TermList.YEAR + year, _LISTED, ""
    elif kind is Kind.IDENTIFIER or kind is Kind.URL:
        yield from _identifier_terms(value, text)
    elif kind is Kind.CODE:
        key = values.code_key(text).strip("|# ")
        several = value.keys & {"sp", "ou"} and re.fullmatch(
            "(?:[a-z]{3}){2,}", key
        )  # old records run them together
        for code in re.findall("...", key) if several else [key] if key else []:
            yield TermList.CODE + code, _LISTED, code if several else text
        for word in key.split() if " " in key else ():
            yield TermList.CODE + word, _SECOND, ""
    elif kind is Kind.CLASS:
        for word in values.class_key(text).split():
            yield TermList.CLASS_WORD + word, _LISTED, text if " " not in text else ""
    elif kind is Kind.NUMBER:
        ends = [int(digits) for digits in re.findall(f"[0-9]{{1,{values.NUMBER_DIGITS}}}", text)]
        between = range(ends[0], ends[1]) if len(ends) == 2 and ends[1] - ends[0] < 100 else ()
        for found in {*ends, *between}:
            yield (
                f"{TermList.NUMBER}{found:0{values.NUMBER_DIGITS}}",
                _LISTED if found in ends else _SECOND,
                "",
            )
    else:
        digits = re.sub("[^0-9]", "", text)
        if len(digits) == 6 and value.span == (0, 6):
            digits = ("19" if digits >= "40" else "20") + digits  # converted cards have dates before MARC's
        if len(digits) >= 8 and values.is_date(digits[:8]):
            digits = digits[:14] if values.is_date(digits[:14].ljust(14, "0")) else digits[:8]
            yield (
                (
                    TermList.DAY + digits[:8]
                    if kind is Kind.DAY
                    else TermList.TIME + digits[:14].ljust(14, "0")
                ),
                _LISTED,
                "",
            )


def _identifier_terms(value: Value, text: str) -> Iterator[tuple[str, Standing, str]]:
    is_isbn = "ib" in value.keys
    if is_isbn or "in" in value.keys:
        text = values.bare_number(text, is_isbn)
    key = (
        values.url_key(text) if value.kind is Kind.URL or values.is_url(text) else values.identifier_key(text)
    )
    if key:
        yield TermList.IDENTIFIER + key, _LISTED, "" if key == text else text
        if is_isbn and (other := values.other_isbn(key)):
            yield TermList.IDENTIFIER + other, _SECOND, ""
