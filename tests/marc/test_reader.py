import gzip
import random
import re
import unicodedata

import pytest

from dansru.marc.charsets import danmarc
from dansru.marc.reader import read
from dansru.marc.record import Damaged, Field, Format, Found, MarcError
from tests.shared import RECORDS, needs_shared


def iso(*fields, leader="nam a22"):
    directory = body = b""
    for tag, data in fields:
        directory += b"%s%04d%05d" % (tag, len(data) + 1, len(body))
        body += data + b"\x1e"
    base = 25 + len(directory)
    return b"%05d%s%05d   4500%s\x1e%s\x1d" % (base + len(body) + 1, leader.encode(), base, directory, body)


def xml(number, title):
    return (
        f"<m:record><m:leader>00000nam a2200000   4500</m:leader>"
        f'<m:controlfield tag="001">{number}</m:controlfield>'
        f'<m:datafield tag="245" ind1="0" ind2="0">'
        f'<m:subfield code="a">{title}</m:subfield></m:datafield></m:record>\n'
    )


ISO = [iso((b"001", b"%d" % n), (b"245", "00\x1faBlå".encode())) for n in range(3)]
THREE = "".join(xml(n, "Blå") for n in range(3))
XML = f'<m:collection xmlns:m="http://www.loc.gov/MARC21/slim">\n{THREE}</m:collection>'


@pytest.fixture
def items(tmp_path):
    def items(data):
        (tmp_path / "f").write_bytes(data)
        return list(read(str(tmp_path / "f")))

    return items


@pytest.mark.parametrize(
    "data",
    [
        b"".join(ISO),
        b"\r\n".join(ISO) + b"\x1a\x19",
        gzip.compress(b"".join(ISO)),
        XML.encode(),
        XML.encode("utf-8-sig"),
        XML.encode("utf-16"),
        b'<?xml version="1.0" encoding="ISO-8859-1"?>' + XML.encode("latin-1"),
        XML.replace("\n", f"<!-- {xml(9, 'No')} -->", 1).encode(),
        XML.replace("Blå", "B<![CDATA[l]]>&#229;").encode(),
        f"<!-- <a> --><o><record><metadata>{XML}</metadata></record></o>".encode(),
        ISO[0][:-1] + ISO[1] + ISO[2],
        b"".join(record.ljust(2048, b"\0") for record in ISO),
        b'<?xml version="1.0" encoding="ISO-8859-1"?>' + XML.encode(),
        XML.replace("Blå", "B<i>l</i>å").replace("datafield", "dataField").encode(),
    ],
    ids=range(14),
)
def test_the_same_records_however_they_are_saved(items, data):
    assert [found.record.fields for found in items(data)] == [
        [Field("001", None, str(n)), Field("245", "00", "\x1faBlå")] for n in range(3)
    ]


@pytest.mark.parametrize(
    ("data", "kinds", "place"),
    [
        (ISO[0] + ISO[1][:26] + b"xx" + ISO[1][28:] + ISO[2], "FDF", f"record 2 (byte {len(ISO[0])})"),
        (b"".join(ISO)[:-9], "FFD", "record 3"),
        (XML.replace(">1<", ">1 & 2<").encode(), "FDF", "record 2 (line 3)"),
        (XML.replace("</m:record>", "", 1).encode(), "DFF", "record 1 (line 2)"),
        (XML[:-60].encode(), "FFD", "record 3"),
        (XML.removesuffix("</m:collection>").encode(), "FFFD", "record 4"),
        (gzip.compress(b"".join(ISO))[:-4], "FFFD", "f"),
        (ISO[0] + ISO[1][:40] + ISO[2], "FDF", f"record 2 (byte {len(ISO[0])})"),
        (ISO[0] + bytes(900) + ISO[2], "FDF", f"byte {len(ISO[0])}"),
        (ISO[0] + bytes(8192 - len(ISO[0])), "FD", f"byte {len(ISO[0])}"),
        (b"001 00 *a1\n$\n001 00 *a2\n245 00 *aCut he", "FD", "record 2"),
        (XML.replace("m:datafield", "m:field", 2).encode(), "DFF", "record 1"),
    ],
    ids=range(12),
)
def test_damage_costs_one_record_and_is_named(items, data, kinds, place):
    found = items(data)
    assert "".join(type(item).__name__[0] for item in found) == kinds
    assert place in found[kinds.index("D")].place


def test_an_entity_reads_no_file(items, tmp_path):
    (tmp_path / "secret").write_text("hidden")
    [item] = items(f'<!DOCTYPE c [<!ENTITY e SYSTEM "{tmp_path}/secret">]><c>{xml(1, "&e;")}</c>'.encode())
    assert isinstance(item, Damaged)
    assert "hidden" not in item.reason


@pytest.mark.parametrize("data", [b"", b"%PDF-1.7 ...", b"<html><body>Not found</body></html>"])
def test_a_file_with_no_records_is_an_error(items, data):
    with pytest.raises(MarcError, match="holds no records"):
        items(data)


def test_danmarc2_is_known_wherever_its_001_stands(items):
    [found] = items(iso((b"245", b"00\x1faBl\xe5 @02C7Capek"), (b"001", b"00\x1fa1"), leader="nam  22"))
    assert (found.record.format, found.record.value("245", "a"), found.record.value("001", "a")) == (
        Format.DANMARC2,
        "Blå Čapek",
        "1",
    )


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("´^a", "ấ"),
        ("K@åberbøl @@ @* @¤", "K\ua733berbøl @ * ¤"),
        ("195@0332copr", "195_copr"),
        ("http://a/b_c", "http://a/b_c"),
        ("x^", "x^"),
        ("a@b", "a@b"),
        ("@UFCe", "ë"),
    ],
)
def test_the_danmarc2_repertoire(written, meant):
    assert danmarc.decode(f"00\x1fa{written}") == f"00\x1fa{meant}"


@pytest.mark.parametrize(
    "data", [b"".join(ISO), XML.encode(), gzip.compress(XML.encode())], ids=["iso", "xml", "gzip"]
)
def test_mutated_files_give_records_or_a_clear_error(items, data):
    rng, outcomes = random.Random(1), set()
    for _ in range(500):
        mutated = bytearray(data)
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(mutated))
            mutated[at : at + rng.randint(0, 3)] = rng.choice(
                [b"", b"\x1d", b"\x1e", b"\x1f", b"\x1b", b"<", b" ", rng.randbytes(1)]
            )
        try:
            outcomes.update(map(type, items(bytes(mutated))))
        except MarcError:
            outcomes.add(MarcError)
    assert {Found, Damaged} & outcomes


def counted_files():
    """The files that the shared README lists, with the counts that other tools gave."""
    readme = RECORDS / "README.md"
    unread = ("pairs/marcxchange-", "pairs/marc21-", "line-dc", "charset-yaz", "dos-codepage")
    for name, count in re.findall(
        r"^\| `(\S+\.\w+)` .*?\| (\d+) \((?:yaz|lxml|grep|pymarc)\)",
        readme.read_text("utf-8") if readme.exists() else "",
        re.M,
    ):
        if not any(part in name for part in unread):
            # YAZ reads none of the oversize file's three records.
            yield pytest.param(next(RECORDS.glob(f"*/{name}")), int(count) or 3, id=name)


@needs_shared
@pytest.mark.parametrize(("path", "count"), list(counted_files()))
def test_real_files_give_their_count_in_their_format(path, count):
    formats = [item.record.format.lower() for item in read(str(path)) if isinstance(item, Found)]
    # Seventeen of these have UNIMARC's 100 and 200, and no 245.
    strays = 17 * path.name.startswith("pride-and-prejudice")
    assert sorted(formats) == [path.relative_to(RECORDS).parts[0]] * (count - strays) + ["unimarc"] * strays


# MARC 21 allows a mark over two letters as two halves or as one character, and the files use both.
HALVES = str.maketrans("\ufe20\ufe22", "\u0361\u0360", "\ufe21\ufe23")


def composed(path):
    return [
        sorted(
            unicodedata.normalize("NFC", f"{t}{i}{d}".translate(HALVES)) for t, i, d in found.record.fields
        )
        for found in read(str(path))
        if isinstance(found, Found)  # reorder.lin has a line that is no record
    ]


STEMS = {}
for path in sorted(RECORDS.glob("*/pairs/*")):
    STEMS.setdefault(re.sub("-(utf8|marc8)", "", path.stem), []).append(path)

# Records that differ through a fault in the files themselves.
FAULTY = {
    "nist-sp": 5,  # stray escapes in the UTF-8 file
    "nist-misc": 1,  # likewise
    "yaz12": 1,  # control bytes in the East Asian text, which YAZ drops
    "charset-yaz10": 1,  # a diacritic with no letter, which YAZ puts on the blank
    "charset-yaz11": 1,  # the XML has YAZ's reading of the swapped diacritics
}


@needs_shared
@pytest.mark.parametrize("stem", [stem for stem, paths in STEMS.items() if len(paths) > 1])
def test_files_of_the_same_stem_hold_the_same_records(stem):
    first, *others = map(composed, STEMS[stem])
    for other in others:
        differing = [(a, b) for a, b in zip(first, other, strict=True) if a != b]
        assert len(differing) <= FAULTY.get(stem, 0), [
            (x, y) for a, b in differing for x, y in zip(a, b, strict=False) if x != y
        ][:3]


@pytest.mark.parametrize(("lost", "kind"), [(1, Found), (2, Found), (4, Damaged), (7, Damaged)])
def test_a_record_that_runs_into_the_next_is_kept_only_if_its_fields_are_whole(items, lost, kind):
    assert list(map(type, items(ISO[0][:-lost] + ISO[1] + ISO[2]))) == [kind, Found, Found]
