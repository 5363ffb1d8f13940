import gzip
import json
import random
import ssl
import subprocess
import tarfile
import threading
import zipfile
from base64 import b64encode
from functools import partial
from http.server import HTTPServer, SimpleHTTPRequestHandler

import pytest
from pyftpdlib.authorizers import DummyAuthorizer
from pyftpdlib.handlers import FTPHandler
from pyftpdlib.ioloop import IOLoop
from pyftpdlib.servers import FTPServer

from dansru.marc.reader import read
from dansru.marc.record import Damaged, Found, MarcError
from tests.marc.test_reader import iso
from tests.shared import RECORDS, needs_shared

LINE = "001 00 *a1\n245 00 *aBlå b\n    ær\n$\n001 00 *a 2\n245 00 *a Blå bær \n\n"
LINE += "001 00*a3\n245 00*aBl@00E5 bær\n"
MRK = "".join(f"=LDR  00000nam\n=001  {n}\n=245  00$aBl{{ring}}a b{{aelig}}r\n\n" for n in (1, 2, 3))
OBJECTS = [
    {"leader": "", "fields": [{"245": {"ind1": "0", "ind2": "0", "subfields": [{"a": "Blå bær"}]}}]}
] * 3
TEXTS = {
    "line": LINE,
    "mrk": MRK,
    "list": json.dumps(OBJECTS, indent=1),
    "lines": "\n".join(map(json.dumps, OBJECTS)),
}
THREE = ["Blå bær"] * 3


def titles(source, **options):
    return [found.record.value("245", "a") for found in read(str(source), **options)]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    (tmp_path / "a.lin").write_bytes(LINE.encode("latin-1"))
    return tmp_path


@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_text_forms_however_they_are_saved(tmp_path, name, encoding, line_end):
    (tmp_path / "f").write_bytes(TEXTS[name].replace("\n", line_end).encode(encoding))
    assert titles(tmp_path / "f") == THREE


def test_a_stray_byte_does_not_turn_utf_8_into_latin_1(tmp_path):
    (tmp_path / "f").write_bytes(LINE.encode().replace(b"*a1", b"*a1\xff"))
    assert [type(item) for item in read(str(tmp_path / "f"))] == [Damaged, Found, Found]


def test_archives_and_folders(folder):
    with zipfile.ZipFile(folder / "b.zip", "w") as archive:
        archive.writestr("inner/c.gz", gzip.compress(MRK.encode()))
        archive.writestr("__MACOSX/._c", "not records")
    with tarfile.open(folder / "c.tgz", "w:gz") as archive:
        archive.add(folder / "a.lin", "inner/a.lin")
    (folder / ".hidden").write_text("not records")
    assert titles(folder) == THREE * 3


def test_http(folder):
    with HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=folder)) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        address = f"127.0.0.1:{server.server_port}"
        assert titles(f"http://{address}/a.lin") == THREE
        for path, cause in (("absent", "404"), ("", "an HTML page")):
            with pytest.raises(MarcError, match=cause) as raised:
                titles(f"http://me:secret@{address}/{path}")
            assert "secret" not in str(raised.value)
        server.shutdown()


def test_a_login_with_any_path_and_no_answer_in_part(folder):
    class Handler(SimpleHTTPRequestHandler):
        def do_GET(self):
            known = self.headers["Authorization"] == "Basic " + b64encode("mø:p@".encode()).decode()
            self.send_response(401 if not known else 206 if self.path == "/part" else 200)
            self.send_header("WWW-Authenticate", 'Basic realm="x"')
            self.send_header("Content-Length", len(LINE.encode()) + (self.path == "/short"))
            self.end_headers()
            self.wfile.write(LINE.encode())

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        site = f"http://mø:p%40@127.0.0.1:{server.server_port}"
        assert titles(f"{site}/bøger 1.mrc") == THREE
        for path, cause in (("part", "only a part"), ("short", "broke off")):
            with pytest.raises(MarcError, match=cause):
                titles(f"{site}/{path}")
        server.shutdown()


def test_a_file_that_is_still_being_written(folder):
    items = read(str(folder / "a.lin"))
    next(items)
    (folder / "a.lin").write_bytes(b"")
    with pytest.raises(MarcError, match="changed while"):
        list(items)


def test_ftp(folder):
    class Handler(FTPHandler):
        authorizer = DummyAuthorizer()

        def respond(self, response, *arguments, **options):
            super().respond(last_word if response.startswith("226") else response, *arguments, **options)

    last_word = "226 Done"
    (folder / "ø").mkdir()
    (folder / "a.lin").rename(folder / "ø/bøger 1.lin")
    Handler.authorizer.add_user("me", "secret", str(folder))
    server, stop = FTPServer(("127.0.0.1", 0), Handler, IOLoop()), threading.Event()

    def serve():
        while not stop.is_set():
            server.serve_forever(timeout=0.01, blocking=False, handle_exit=False)
        server.close_all()

    thread = threading.Thread(target=serve)
    thread.start()
    try:
        url = f"ftp://me:secret@127.0.0.1:{server.address[1]}/ø/bøger 1.lin"
        assert titles(url) == THREE
        last_word = "426 Transfer aborted"
        for given, cause in ((url, "426"), (url + "x", "550")):
            with pytest.raises(MarcError, match=cause) as raised:
                titles(given)
            assert "secret" not in str(raised.value)
    finally:
        stop.set()
        thread.join()


@pytest.mark.parametrize("name", TEXTS)
def test_mutated_text_gives_records_or_a_clear_error(tmp_path, name):
    rng, outcomes = random.Random(1), set()
    for _ in range(600):
        mutated = bytearray(TEXTS[name].encode())
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(mutated))
            mutated[at : at + rng.randint(0, 3)] = rng.choice(
                [b"", b"\n", b"{", b'"', b"*", b"@", b"$", rng.randbytes(1)]
            )
        (tmp_path / "f").write_bytes(mutated)
        try:
            outcomes.update(map(type, read(str(tmp_path / "f"))))
        except MarcError:
            outcomes.add(MarcError)
    assert {Found, Damaged} <= outcomes


@needs_shared
def test_the_two_real_files_that_need_an_option_name_it():
    dos, twice = (
        RECORDS / "danmarc2/iso2709/three-indicators-dos-codepage.iso",
        RECORDS / "unimarc/bnr-books.mrc",
    )
    assert all("--encoding" in item.reason for item in read(str(dos)))
    assert "ö" in str([found.record for found in read(str(dos), encoding="cp850")])
    assert any(
        "--encoding utf-8-twice" in warning for found in read(str(twice)) for warning in found.warnings
    )
    assert "Bucureşti" in str([found.record for found in read(str(twice), encoding="utf-8-twice")])


def in_code_page(folder, form, title, encoding):
    data = title.encode(encoding)
    written = {
        "iso2709": iso((b"001", b"1"), (b"245", b"00\x1fa" + data), leader="nam  22"),
        "line": b"001 00 *a 1\n245 00 *a %s\n" % data,
    }
    (path := folder / f"{encoding}.{form}").write_bytes(written[form])
    return str(path)


@pytest.mark.parametrize("form", ["iso2709", "line"])
@pytest.mark.parametrize(
    ("title", "encoding"),
    [
        ("Преступление и наказание", "cp1251"),
        ("Мёртвые души", "koi8-r"),
        ("Οδύσσεια", "iso8859-7"),
        ("ИДИОТ", "cp1251"),
        ("שלום עולם", "cp1255"),
        ("活着", "gbk"),
        ("中国文学史", "gbk"),
        ("한국의 역사", "cp949"),
    ],
)
def test_another_script_is_not_read_as_latin_without_a_word(tmp_path, form, title, encoding):
    [found] = read(path := in_code_page(tmp_path, form, title, encoding))
    assert "--encoding" in found.warnings[0]
    [found] = read(path, encoding=encoding)
    assert (found.record.value("245", "a"), list(found.warnings)) == (title, [])


@pytest.mark.parametrize("form", ["iso2709", "line"])
@pytest.mark.parametrize("title", ["Óþýðanleg ljóð", "Hääyöaie på Ærø"])
def test_latin_1_with_many_accents_gets_no_warning(tmp_path, form, title):
    [found] = read(in_code_page(tmp_path, form, title, "latin-1"))
    assert (found.record.value("245", "a"), list(found.warnings)) == (title, [])


@pytest.mark.parametrize("form", ["iso2709", "line", "mrk"])
@pytest.mark.parametrize(("coding", "title"), [("a", "Анна"), (" ", "Анна".encode().decode("cp1251"))])
def test_utf_8_in_a_file_of_another_encoding_is_named_and_kept_if_declared(tmp_path, form, coding, title):
    leader = f"00065nam {coding}2200049   4500"
    written = {
        "iso2709": f"{leader}001000200000245001300002\x1e1\x1e00\x1faАнна\x1e\x1d",
        "line": f"{leader}\n001 1\n245 00 *aАнна\n",
        "mrk": f"=LDR  {leader}\n=001  1\n=245  00$aАнна\n",
    }
    (tmp_path / "mixed").write_bytes(written[form].encode())
    [found] = read(str(tmp_path / "mixed"), encoding="cp1251")
    assert (found.record.value("245", "a"), "UTF-8" in found.warnings[0]) == (title, True)


@pytest.mark.parametrize(
    "leader", ["00000dam a2200000 a 4500", "     dam a22      a 4500", "00000dam0 2200000   450 "]
)
@pytest.mark.parametrize("around", ["{}", "\n    {}\n  ", "\n\t{}\n"])
def test_a_leader_on_a_line_of_its_own(tmp_path, leader, around):
    field = '<datafield tag="245" ind1="0" ind2="0"><subfield code="a">Owls</subfield></datafield>'
    (tmp_path / "a.xml").write_text(f"<record><leader>{around.format(leader)}</leader>{field}</record>")
    [found] = read(str(tmp_path / "a.xml"))
    assert found.record.leader == leader


def test_https_needs_a_trusted_certificate(folder, monkeypatch):
    request = "req -x509 -newkey rsa:2048 -nodes -subj /CN=test -addext subjectAltName=IP:127.0.0.1"
    subprocess.run(
        ["openssl", *request.split(), "-keyout", "key", "-out", "cert"],
        cwd=folder,
        check=True,
        capture_output=True,
    )
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(folder / "cert", folder / "key")
    (folder / "a.lin").rename(folder / "bøger 1.lin")
    with HTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=folder)) as server:
        server.socket = context.wrap_socket(server.socket, server_side=True)
        threading.Thread(target=server.serve_forever, daemon=True).start()
        url = f"https://127.0.0.1:{server.server_port}/bøger 1.lin"
        with pytest.raises(MarcError, match="certificate"):
            titles(url)
        monkeypatch.setenv("SSL_CERT_FILE", str(folder / "cert"))
        assert titles(url) == THREE
        server.shutdown()
