"""Every index against the sheet of sources that the table was made from."""

import csv
import re

import pytest

from dansru.marc.record import Field, Format, Record
from tests.shared import SHARED, needs_shared
from tests.store.building import danish, hits, load

SHEET = SHARED / "reference/indexes.tsv"
ROWS = list(csv.DictReader(SHEET.read_text("utf-8").splitlines(), delimiter="\t")) if SHEET.exists() else []
BY_CODE = {code: row for row in ROWS for code in (row["word_code"], row["phrase_code"]) if code}
DATES = {"år": "1987", "op": "19870412", "aj": "19870412101500", "ix": "37"}


def sources(row, column):
    for source in row[column].split():
        yield from sources(BY_CODE[source[1:]], column) if source[0] == "@" and source != "@ALL" else [source]


def records_for(source, format, value):
    """For each subfield of the source, a record with the value there and nowhere else."""
    authority, tag, codes, start, end, subject, test, text = re.fullmatch(
        r"(aut\.)?(\w{3})(?::([\w*]+)(?:\+\w*)?)?(?:/(\d\d)(?:-(\d\d))?)?(?:\?(\w+?)(=|\^|!\^|\$)(.+))?",
        source,
    ).groups()
    value = "k" if tag == "LDR" else value  # a q there makes it community information
    if start:
        width = int(end or start) - int(start) + 1
        value = value[-width:].ljust(width, "q") if width != 6 else value[2:]
    data = " " * int(start or 0) + value
    for code in (codes or " ").replace("*", "a"):
        subfields = [(code, data)] + ([(text[0], "-")] if subject == "has" and code not in text else [])
        subfields += [(subject, text)] if subject and len(subject) == 1 and test != "!^" else []
        indicators = "".join(text if subject == f"ind{n}" else " " for n in (1, 2))
        fields = [Field.of(tag, indicators, subfields) if codes else Field(tag, None, data)]
        kind = {Format.MARC21: "z", Format.UNIMARC: "x"}.get(format, "a") if authority else "a"
        fields += [Field.of("004", "00", [("x", "n")])] if authority and format is Format.DANMARC2 else []
        leader = f"00000n{kind}m a2200000   4500"
        if tag == "LDR":
            leader, fields = (
                leader[: int(start)] + value + leader[int(start) + 1 :],
                [Field("009", None, start)],
            )
        yield bool(authority), Record(format, leader, fields), "19" + value if start and width == 6 else value


@needs_shared
@pytest.mark.parametrize("column", ["danmarc2", "danmarc2_phrase", "marc21", "unimarc"])
def test_a_word_in_a_source_is_found_there_and_not_in_an_unrelated_index(store, column):
    format = next(format for format in Format if column.startswith(format.lower()))
    cases = []
    for row in ROWS:
        code = row["word_code"] or row["phrase_code"]
        if code == "ALL" or (format is Format.DANMARC2 and code in ("ma", "nm")):
            continue  # tested through all the others; translated, and tested below
        for source in sources(row, column):
            for authority, record, value in records_for(source, format, DATES.get(code, f"q{len(cases)}q")):
                if not source.startswith("001") or (
                    format is Format.DANMARC2 and not source.startswith("001:a")
                ):
                    number = f"r{len(cases)}"
                    record.fields.insert(
                        0,
                        Field.of("001", "00", [("a", number)])
                        if format is Format.DANMARC2
                        else Field("001", None, number),
                    )
                else:
                    number = value
                cases.append((row, source, "d-authorities" if authority else "d", record, number, value))
    load(store, [case[3] for case in cases])
    assert len(cases) > 500
    opening = {}  # a later subfield may only continue a phrase
    for row, source, database, _, number, value in cases:
        if row["word_code"] == "na" and database == "d":
            continue
        unrelated = (
            "fl"
            if row["word_code"] != "fl"
            and source[:3] not in ("247", "248", "260", "264", "538", "533", "028", "071", "210", "214")
            else "fv"
        )
        names = (
            [row["phrase_code"] or row["index"]]
            if column.endswith("phrase")
            else [row["index"], row["word_code"] or row["index"], "cql.anywhere"]
        )
        for name in names:
            assert number in hits(store, f"{name} = {value}", database), (name, source)
        # The phrases of these follow rules of their own, which the danmarc2_phrase column tests.
        ruled = row["danmarc2_phrase"] or "@" in row["danmarc2"]
        if row["kind"] == "text" and column != "danmarc2_phrase" and not (column == "danmarc2" and ruled):
            first, word = opening.setdefault((row["index"], source, database), (number, value))
            assert first in hits(store, f"{row['index']} == {word}", database), (row["index"], source)
        assert number not in hits(store, f"{unrelated} = {value}", database), (unrelated, source)


RECORD = danish(
    "1 *c 20240331120000 *d 20230102",
    "005 00 *k d",
    "008 00 *t m *d å *j f *a 201? *z 1999",
    "009 00 *a a *g xx",
    "021 00 *a 87-02-12345-2",
    "039 00 *a jaa",
    "042 00 *a 10-20",
    "100 00 *A lacour *a La Cour *h Paul",
    "245 00 *a Den ¤store by *c [en] roman *e måske for Isaac",
    "504 00 *a Göteborg blå K\ua733berbøl 東京大学",
    "652 00 *m 78.61 *v 3",
    "856 00 *u http://example.org/a-b",
)
FOUND = [
    "ma=bå",
    "ma=så",
    "ma=ro",
    "lma=bog",
    "dc.type=bog",
    "nm=bc",
    'lnm="tekst med becifring"',
    'lmo="jazz. antologier"',
    "ix=15",
    "ix>9",
    "år=1999",
    "aj=2024-03-31",
    "aj>20240330",
    "op=202301",
    "ib=978870212*",
    'lfo="lacour paul"',
    'lfo="La Cour, Paul"',
    'lti="store by en roman"',
    'lti="den store by*"',
    "bl?",
    "blaa",
    "goteborg",
    "gøteborg",
    "kaaberbøl",
    "kåberbøl",
    "fb=isa*",
    "京大",
    "dk=78.61",
    "ldk=78.61:3",
    'ww="*a-b"',
    'dc.identifier="http://example.org/a-b"',
    'anywhere all "1999 78.61 roman"',
    "bath.name=cour",
    "8702123452",
    "isaac",
]
NOT_FOUND = [
    "ma=sa",
    "år=2010",
    "aj>20240331",
    "ix>20",
    "bla",
    "fb=för",
    "fb=ma*",
    "大京",
    "dk=78",
    'lti="store by"',
    'ti="^store"',
    'cql.serverChoice adj "paul den"',
]


def test_danish_matching(store):
    load(store, [RECORD])
    assert [query for query in FOUND if not hits(store, query)] == []
    assert [query for query in NOT_FOUND if hits(store, query)] == []


def test_an_880_is_indexed_as_the_field_that_it_names(store):
    fields = [Field("001", None, "1"), Field.of("880", "10", [("6", "245-01/(N"), ("a", "Война и мир")])]
    load(store, [Record(Format.MARC21, "00000nam a2200000   4500", fields)])
    assert (hits(store, "ti=ВОЙНА"), hits(store, "fo=война")) == (["1"], [])
