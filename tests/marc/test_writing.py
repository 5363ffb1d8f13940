import io
import random
import re
import shutil
import subprocess
import unicodedata
from collections import Counter

import pytest

from dansru.marc.charsets import danmarc
from dansru.marc.forms.iso2709_writer import danmarc2_leader
from dansru.marc.forms.writer import WrittenForm, write
from dansru.marc.reader import read, read_bytes
from dansru.marc.record import Field, Form, Format, Found, Record
from tests.shared import RECORDS, needs_shared
from tests.store.building import danish

LETTERS = [*'ab0 @*^_`¨´¤$\\{}<&"æÅéČ東\ua733\t', "q\u0301", "x\u0323\u0302", "@0302", "http://", "    "]


def written(records, form):
    file, told = io.BytesIO(), []
    write(records, form, file, told.append)
    return file.getvalue(), told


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
def test_random_records_round_trip(form):
    rng = random.Random(2)

    def text():
        return "".join(rng.choices(LETTERS, k=rng.choice([0, 1, 5, 90])))

    def record(format):
        number = Field.of("001", "00", [("a", "1")]) if format is Format.DANMARC2 else Field("001", None, "1")
        title = Field.of("200" if format is Format.UNIMARC else "245", "1 ", [("a", text()), ("b", text())])
        return Record(format, "00000nam a2200000   4500", [number, title])

    for format in set(Format) - {Format.DANMARC2 if form is Form.MARCXML else None}:
        records = [record(format) for _ in range(200)]
        data, told = written(records, form)
        assert told == []
        assert [comparable(found.record, form) for found in read_bytes(data, "out")] == [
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


# Records beside their conversions, an option that must be given, bulk, and OAI-PMH answers that are no list.
NOT_READ = ("pairs/marcxchange-", "pairs/marc21-", "line-dc", "dos-codepage", "large/", "191919")
NOT_READ += ("oai/zenodo-", "badtoken", "norecordsmatch")
FILES = [path for path in sorted(RECORDS.glob("*/**/*.*")) if not any(part in str(path) for part in NOT_READ)]


def telling_records(path):
    """A file's first records, and each later one with a tag, indicator, code or character that is new."""
    seen = set()
    for place, record in enumerate(item.record for item in read(str(path)) if isinstance(item, Found)):
        text = "".join(field.data for field in record.fields)
        traits = {*(field[:2] for field in record.fields), *text, *re.findall("\x1f.", text), record.format}
        if place < 30 or not traits <= seen:
            yield record
        seen |= traits


def unreported(records, form):
    return [record for record in records if not written([record], form)[1]]


@needs_shared
def test_real_records_come_back_unless_they_were_reported():
    total, reported = 0, Counter()
    for path in FILES:
        records = list(telling_records(path))
        assert records, path
        total += len(records)
        for form in map(Form, WrittenForm):
            if form is Form.MARCXML and records[0].format is Format.DANMARC2:
                continue
            whole, (data, told) = records, written(records, form)
            if told:
                whole = unreported(records, form)
                data, _ = written(whole, form)
            reported[form] += len(records) - len(whole)
            for found, record in zip(read_bytes(data, "out") if whole else (), whole, strict=True):
                assert comparable(found.record, form) == comparable(record, form), (path, form)
    # The rest have real faults, mostly indicators that MARCXML refuses.
    assert max(reported.values()) < total / 20


@needs_shared
@pytest.mark.parametrize(
    ("name", "charset"),
    [("danmarc2/pairs/74-records-utf8.lin", "danmarc"), ("marc21/pairs/nonlatin-30.xml", "utf8")],
)
def test_yaz_reads_our_iso_2709(name, charset, tmp_path):
    if not shutil.which("yaz-marcdump"):
        pytest.skip("yaz-marcdump is not installed")
    records = [found.record for found in read(str(RECORDS / name))]
    (tmp_path / "out").write_bytes(written(records, Form.ISO2709)[0])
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
