import io
import random
import shutil
import subprocess
import unicodedata

import pytest

from dansru.marc.charsets import danmarc
from dansru.marc.forms.iso2709_writer import danmarc2_leader
from dansru.marc.forms.writer import WrittenForm, write
from dansru.marc.reader import read
from dansru.marc.record import Field, Form, Format, Found, Record
from tests.shared import RECORDS, needs_shared
from tests.store.building import danish

LETTERS = [*'ab0 @*^_`¨´¤$\\{}<&"æÅéČ東\ua733\t', "q\u0301", "x\u0323\u0302", "@0302", "http://", "    "]


def written(records, form, path):
    told = []
    with path.open("wb") as file:
        write(records, form, file, told.append)
    return told


def comparable(record, form):
    """The danMARC2 repertoire composes letters, and XML moves control fields up."""
    if form is Form.ISO2709 and record.format is Format.DANMARC2:
        return record.format, [
            field._replace(data=unicodedata.normalize("NFC", field.data)) for field in record.fields
        ]
    return record.format, sorted(
        record.fields, key=lambda field: field.indicators is not None and "marcx" in form
    )


def test_the_danmarc2_repertoire_round_trips():
    rng = random.Random(1)
    for _ in range(3000):
        text = unicodedata.normalize("NFC", "00\x1få" + "".join(rng.choices(LETTERS, k=8)))
        assert danmarc.decode(danmarc.encode(text).decode("latin-1")) == text
    assert danmarc.encode("00\x1faK\ua733 é_*q\u0301") == b"00\x1faK@\xe5 \xe9@0332@*\xb4q"


@pytest.mark.parametrize("form", [Form(form) for form in WrittenForm])
def test_random_records_round_trip(form, tmp_path):
    rng = random.Random(2)

    def text():
        return "".join(rng.choices(LETTERS, k=rng.choice([0, 1, 5, 90])))

    def record(format):
        number = Field.of("001", "00", [("a", "1")]) if format is Format.DANMARC2 else Field("001", None, "1")
        title = Field.of("200" if format is Format.UNIMARC else "245", "1 ", [("a", text()), ("b", text())])
        return Record(format, "00000nam a2200000   4500", [number, title])

    for format in set(Format) - {Format.DANMARC2 if form is Form.MARCXML else None}:
        records = [record(format) for _ in range(200)]
        assert written(records, form, tmp_path / "out") == []
        assert [comparable(found.record, form) for found in read(str(tmp_path / "out"))] == [
            comparable(r, form) for r in records
        ]


@pytest.mark.parametrize(
    ("lines", "reason"),
    [
        ([f"504 00 *a {'x' * 9996}"], "9,999"),
        ([f"504 00 *a {'x' * 9000}"] * 12, "99,999"),
        (["245 00 *a \U0001d11e"], "U+1D11E"),
    ],
    ids=["field", "record", "character"],
)
def test_what_iso_2709_cannot_hold_is_reported_by_record(lines, reason):
    told = []
    assert write([danish(7, *lines), danish(8)], Form.ISO2709, io.BytesIO(), told.append) == (1, 1)
    assert told[0].startswith("Left out 7:")
    assert reason in told[0]


def test_the_danmarc2_leader():
    assert (
        danmarc2_leader(danish(1, "004 00 *r c *a i", "008 00 *t m *v 7", "009 00 *a a"))
        == "00000caai 22000007  450 "
    )
    assert danmarc2_leader(danish(1, "008 00 *t s *v 5")) == "00000n m  2200000   450 "


FILES = [
    path
    for path in sorted(RECORDS.glob("*/**/*.*"))
    if not any(
        part in str(path)
        for part in ("pairs/marcxchange-", "pairs/marc21-", "line-dc", "dos-codepage", "large/", "191919")
    )
]


@needs_shared
@pytest.mark.parametrize("form", [Form(form) for form in WrittenForm])
def test_real_records_come_back_unless_they_were_reported(form, tmp_path):
    total = reported = 0
    for path in FILES:
        records = [item.record for item in read(str(path)) if isinstance(item, Found)]
        if form is Form.MARCXML and records[0].format is Format.DANMARC2:
            continue
        whole = [record for record in records if not written([record], form, tmp_path / "one")]
        total, reported = total + len(records), reported + len(records) - len(whole)
        if whole:
            written(whole, form, tmp_path / "out")
            for found, record in zip(read(str(tmp_path / "out")), whole, strict=True):
                assert comparable(found.record, form) == comparable(record, form), path
    # The rest have real faults, mostly indicators that MARCXML refuses.
    assert reported < total / 40


@needs_shared
@pytest.mark.parametrize(
    ("name", "charset"),
    [("danmarc2/pairs/74-records-utf8.lin", "danmarc"), ("marc21/pairs/nonlatin-30.xml", "utf8")],
)
def test_yaz_reads_our_iso_2709(name, charset, tmp_path):
    if not shutil.which("yaz-marcdump"):
        pytest.skip("yaz-marcdump is not installed")
    records = [found.record for found in read(str(RECORDS / name))]
    written(records, Form.ISO2709, tmp_path / "out")
    dumped = subprocess.run(
        ["yaz-marcdump", "-f", charset, "-t", "utf8", "-o", "marcxml", tmp_path / "out"],
        capture_output=True,
        check=True,
    )
    (tmp_path / "yaz.xml").write_bytes(dumped.stdout)
    titles = [found.record.value("245", "a") for found in read(str(tmp_path / "yaz.xml"))]
    assert [unicodedata.normalize("NFC", t) for t in titles] == [
        unicodedata.normalize("NFC", r.value("245", "a")) for r in records
    ]
