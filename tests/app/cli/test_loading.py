"""A load never takes a part for the whole."""

import gzip
import io
import json
import os
import tarfile
import zipfile
from contextlib import closing
from html import escape

import pytest

from dansru import create_app, read_records
from dansru.marc.identity import identity
from dansru.marc.record import Format
from dansru.store import Store
from tests.app.running import dansru, marcxml
from tests.app.server.test_application import client
from tests.marc.test_reader import iso
from tests.shared import RECORDS, needs_shared
from tests.store.building import hits, load, marc

CODED = "20200101d2020    k  y0frey0103    ba"  # UNIMARC 100 $a, declaring ISO 5426


def books(*numbers, type="a"):
    fields = ([(b"001", b"%d" % n), (b"245", b"00\x1faBook")] for n in numbers)
    return b"".join(iso(*each, leader=f"n{type}m a22") for each in fields)


@pytest.fixture
def run(tmp_path, monkeypatch):
    """In a folder whose store has the records 0 to 9."""
    monkeypatch.chdir(tmp_path)

    def run(data, *options):
        if isinstance(data, bytes):
            (tmp_path / "export").write_bytes(data)
        return dansru("load", "export", *options)

    (tmp_path / "first").write_bytes(books(*range(10)))
    assert dansru("load", "first").returncode == 0
    return run


def numbers():
    records = json.loads(dansru("export", "--to", "json").stdout)
    return sorted(int(record["fields"][0]["001"]) for record in records)


def zipped(files):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return file.getvalue()


def tarred(files):
    """A text is the target of a link."""
    file = io.BytesIO()
    with tarfile.open(fileobj=file, mode="w") as archive:
        for name, data in files.items():
            member = tarfile.TarInfo(name)
            if isinstance(data, str):
                member.type, member.linkname, data = tarfile.SYMTYPE, data, b""
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))
    return file.getvalue()


TWO = {"a.mrc": books(20), "b.mrc": books(21)}
TAR, ZIP = tarred(TWO), zipped(TWO)
COMMENT = ZIP.index(b"PK\x01\x02") + 32  # its length, in the directory's first entry
NESTED = zipped({"a.zip": ZIP, "c.mrc": books(22)})
PARTS = {
    "tar header damaged": TAR[:1030] + b"x" + TAR[1031:],
    "tar header zeroed": TAR[:1024] + bytes(512) + TAR[1536:],
    "tar header cut": TAR[:1100],
    "tar cut between files": TAR[:1024],
    "tar cut in a file": TAR[:1550],
    "tar with a link out": tarred(TWO | {"more": "../more"}),
    "tgz with no end": gzip.compress(TAR)[:-4],
    "gzip cut": gzip.compress(books(20)) + gzip.compress(books(21))[:12],
    "zip directory damaged": ZIP[:COMMENT] + b"\xff" + ZIP[COMMENT + 1 :],
    "zip cut after a zip inside": NESTED[: NESTED.index(b"c.mrc")],
    "zip content damaged": ZIP.replace(b"Book", b"Look", 1),
    "empty file": zipped(TWO | {"c.mrc": b""}),
    "error page": zipped(TWO | {"c.xml": b"<html>Bad gateway</html>"}),
    "message among .txt records": zipped({"a.txt": b"Access denied", "b.txt": books(20)}),
    "scrap of MARC": zipped(TWO | {"README": books(22)[:30]}),
    "only a README": zipped({"README": b"Our records"}),
}


def test_a_source_that_is_not_whole_changes_nothing(run):
    for name, data in PARTS.items():
        for options in [], ["--replace", "--force"]:
            done = run(data, *options)
            assert (done.returncode, " read, " in done.stderr) == (1, False), name
            assert "export" in done.stderr, name
    assert numbers() == [*range(10)]


def test_a_folder_that_cannot_be_listed_changes_nothing(run, tmp_path, monkeypatch):
    (tmp_path / "export/shut").mkdir(parents=True)
    (tmp_path / "export/a.mrc").write_bytes(books(20))

    def refusing(listing):  # no mode stops root
        def listed(path):
            if str(path).endswith("shut"):
                raise PermissionError(13, "Permission denied", str(path))
            return listing(path)

        return listed

    with monkeypatch.context() as patch:
        for name in ("listdir", "scandir"):
            patch.setattr(os, name, refusing(getattr(os, name)))
        assert "export/shut: Permission denied" in run(None, "--replace").stderr
    (tmp_path / "export/link").symlink_to("unmounted")
    assert "export/link: No such file" in run(None, "--replace").stderr
    assert numbers() == [*range(10)]


def test_linked_folders_are_read_once(run, tmp_path):
    for name in ("export", "elsewhere"):
        (tmp_path / name).mkdir()
    (tmp_path / "elsewhere/a.mrc").write_bytes(books(20))
    (tmp_path / "export/linked").symlink_to("../elsewhere")
    (tmp_path / "elsewhere/back").symlink_to("../export")
    assert "1 read, 1 added" in run(None).stderr


@pytest.mark.parametrize("packed", [zipped, tarred])
def test_paperwork_is_named_and_passed_over(run, packed):
    papers = {
        "README.md": b"[Our library](x)\n\n100 records",
        "x/LÆSMIG": "Blå bøger".encode("latin-1"),
        "terms.pdf": b"%PDF-1.7\0\x1e\x1d",
        "om eksporten.txt": b"Made on Monday",
    }
    done = run(packed(papers | {"../a.mrc": books(20), "./b.mrc": books(21)}))
    assert (done.returncode, numbers()[10:]) == (0, [20, 21])
    assert all(f"Passed over: export/{name} " in done.stderr for name in papers)


def test_a_database_that_shrinks(run, monkeypatch):
    refused = run(books(*range(8), 7, 7) + books(30, 31, type="z"), "--replace", "--keep-at-least", "90%")
    assert (refused.returncode, "from 10 to 8 records" in refused.stderr) == (1, True)
    assert "authorities" not in dansru("status").stdout
    assert run(books(1), "--replace", "--keep-at-least", "0.9").returncode == 2
    monkeypatch.setenv("DANSRU_KEEP_AT_LEAST", "90%")
    assert run(books(1), "--replace", "--force").returncode == 1
    assert numbers() == [*range(10)]
    assert run(books(30, 31, type="z"), "--replace").returncode == 0
    assert "default-authorities would shrink from 2 to 1" in run(books(30, type="z"), "--replace").stderr
    assert "shrink" not in run(books(*range(9)), "--replace").stderr
    warned = run(books(*range(4)), "--replace", "--keep-at-least", "0%")
    assert (warned.returncode, "Warning: default shrinks from 9 to 4" in warned.stderr) == (0, True)
    assert numbers() == [*range(4)]


def test_holdings_that_shrink(run):
    assert run(books(20, 21, 22, type="x")).returncode == 0
    refused = run(books(*range(10)) + books(20, type="x"), "--replace", "--keep-at-least", "90%")
    assert (refused.returncode, "other records) would shrink from 3 to 1" in refused.stderr) == (1, True)


@pytest.mark.parametrize("cut", [books(1, 2)[:-9], f"<c>{marcxml(1, 'Book')}".encode()])
def test_a_cut_file_replaces_nothing_even_by_force(run, cut):
    assert (run(cut, "--replace", "--force").returncode, numbers()) == (1, [*range(10)])


@pytest.mark.parametrize(
    ("fields", "leader", "misread", "word"),
    [
        ([(b"245", b"00\x1faQ&#x0259;bala")], "nam  22", marc("", "245 00$aQ&#x0259;bala"), "Qəbala"),
        (
            [(b"100", b"  \x1fa" + CODED.encode()), (b"200", b"1 \x1faLe ch\xc3ateau")],
            "nam  22",
            marc("", f"100 $a{CODED}", "200 1$aLe ch©ateau", format=Format.UNIMARC),
            "château",
        ),
    ],
    ids=["references", "iso5426"],
)
def test_a_record_that_was_known_by_its_misread_text_is_not_doubled(run, fields, leader, misread, word):
    with closing(Store("dansru.db")) as store:
        load(store, [misread], "default")
        done = run(iso(*fields, leader=leader), "--json")
        assert (json.loads(done.stdout)["added"], json.loads(done.stdout)["replaced"]) == (0, 1)
        assert len(hits(store, "cql.allRecords=1", "default")) == 11
        assert (
            hits(store, f"ti={word}", "default")
            == hits(store, f"rec.id={identity(misread)}", "default")
            != []
        )


def page(*records):
    return f"<OAI-PMH><ListRecords>{''.join(records)}</ListRecords></OAI-PMH>".encode()


def oai(identifier, metadata="", status=' status="deleted"'):
    header = f"<header{status}><identifier>{identifier}</identifier></header>"
    return f"<record>{header}{metadata and f'<metadata>{metadata}</metadata>'}</record>"


def test_deleted_headers(run):
    done = run(
        page(
            oai("oai:x.org:1"),
            oai("oai:x.org:20", marcxml(20, "New"), status=""),
            oai("oai:x.org/books/%32"),
            oai("oai:x.org:3", marcxml(3, "Sent all the same")),
            oai("oai:x.org:other", marcxml(4, "A delete record", "d")),
            oai("oai:x.org:99"),
            oai("oai:x.org:21", marcxml(21, "New"), status=""),
        )
    )
    assert (done.returncode, numbers()) == (0, [0, 5, 6, 7, 8, 9, 20, 21])
    assert "7 read, 2 added, 0 replaced, 4 deleted" in done.stderr
    assert "oai:x.org:99 matches no record" in done.stderr
    assert [record.control("001") for record in read_records("export")] == ["20", "4", "21"]
    converted = dansru("convert", "export", "--to", "json")
    assert (converted.returncode, len(json.loads(converted.stdout))) == (0, 3)
    assert "1 deleted" in run(page(oai("oai:x.org:5"))).stderr
    assert "1 deleted" in run(page(oai("oai:x.org:6")).replace(b"record>", b"x>")).stderr


def test_a_header_that_fits_two_records_deletes_neither(run):
    run(b"001 00 *a 1\n245 00 *a Bog\n")
    assert "matches 2 records" in run(page(oai("oai:x.org:1"))).stderr
    assert len(json.loads(dansru("export", "--to", "json").stdout)) == 11


@needs_shared
def test_saved_oai_pmh_answers(run):
    def answer(name):
        return (RECORDS / f"systems/oai/{name}.xml").read_bytes()

    assert "matches no record" in run(answer("pod-deleted-token")).stderr
    assert run(answer("zenodo-norecordsmatch")).returncode == 0
    assert run(answer("pod-norecordsmatch"), "--replace").returncode == 1
    assert list(read_records("export")) == []
    done = run(zipped(TWO | {"3.xml": answer("zenodo-badtoken")}))
    assert (done.returncode, "badResumptionToken" in done.stderr) == (1, True)


@pytest.mark.parametrize(
    "pack", [escape, "<![CDATA[{}]]>".format, lambda xml: escape(xml).replace("&lt;", "&#60;")]
)
def test_sru_responses_with_string_packing(tmp_path, pack):
    declared = '<?xml version="1.0" encoding="ISO-8859-1"?>'
    records = (pack(declared + marcxml(n, "Blå &amp; grå")) for n in (1, 2))
    body = "".join(f"<z:record><z:recordData>\n{record}</z:recordData></z:record>" for record in records)
    (tmp_path / "f").write_text(f'<z:response xmlns:z="urn:z">{body}</z:response>', "utf-8")
    assert [record.value("245", "a") for record in read_records(tmp_path / "f")] == ["Blå & grå"] * 2


def test_a_declared_format_is_served_and_exported(run):
    done = run(page(*(marcxml(n, "Libro").replace("<record", '<record format="Ibermarc"') for n in (20, 21))))
    assert done.stderr.count("Ibermarc, which is indexed as MARC21") == 1
    assert dansru("export", "--to", "marcxchange").stdout.count('format="Ibermarc"') == 2
    get = client(create_app("dansru.db"))
    answer = get("/?version=1.2&operation=searchRetrieve&query=libro&recordSchema=marcxchange")
    assert answer.text.count('format="Ibermarc"') == 2
    assert dansru("check").returncode == 0


def test_danmarc3_is_named_once(run):
    assert "danMARC3" not in run(b"001 00 *a 1 *f a\n").stderr
    assert run(b"001 00 *a 1 *f e\n$\n001 00 *a 2 *f e\n$\n").stderr.count("danMARC3") == 1


@pytest.mark.parametrize("number", [[], [(b"001", b"77"), (b"003", "РГБ".encode("cp1251"))]])
def test_a_load_with_the_encoding_that_was_advised_doubles_no_record(run, number):
    data = iso(*number, (b"245", "00\x1faВойна и мир".encode("cp1251")), leader="nam  22")
    assert "--encoding" in run(data).stderr
    for _ in range(2):
        counts = json.loads(run(data, "--encoding", "cp1251", "--json").stdout)
        assert (counts["added"], counts["replaced"]) == (0, 1)
    with closing(Store("dansru.db")) as store:
        assert [len(hits(store, query, "default")) for query in ("ti=война", "cql.allRecords=1")] == [1, 11]
