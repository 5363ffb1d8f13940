import json
import re
import socket

import pytest

from tests.app.running import dansru, marcxml, serving


@pytest.fixture
def run(tmp_path):
    def run(*arguments, records=None):
        if records:
            (tmp_path / "in.xml").write_text(f"<collection>\n{''.join(records)}</collection>", "utf-8")
        done = dansru(*arguments, cwd=tmp_path)
        assert "Traceback" not in done.stderr
        return done

    run("load", "in.xml", records=[marcxml(1, "Owls"), marcxml(2, "Bats")])
    return run


def test_loading_again_replaces_and_deletes(run):
    done = run(
        "load",
        "in.xml",
        "--json",
        records=[marcxml(1, "Hawks"), marcxml(2, "", "d"), marcxml(3, "Eels"), marcxml(3, "Cod")],
    )
    assert json.loads(done.stdout) == {"read": 4, "added": 1, "replaced": 2, "deleted": 1, "rejected": 0}
    assert "'Cod' replaces 'Eels'" in done.stderr
    assert run("search", "owls or bats or eels", "--count").stdout == "0\n"
    assert re.search(r"1 +Hawks.*\n +3 +Cod", run("search", "hawks or cod").stdout)
    assert "default: 2 records, 2 MARC21" in run("status").stdout
    assert run("check").returncode == 0


def test_an_unreadable_record_is_named_and_the_others_load(run):
    done = run("load", "in.xml", records=[marcxml(3, "Eels"), marcxml(4, "<b>"), marcxml(5, "Cod")])
    assert done.returncode == 1
    assert "in.xml, record 2 (line 3)" in done.stderr
    assert run("search", "cql.allRecords=1", "--count").stdout == "4\n"


def test_replace_waits_for_a_clean_file_or_force(run):
    assert run("load", "in.xml", "--replace", records=[marcxml(3, "Eels"), marcxml(4, "<b>")]).returncode == 1
    assert run("search", "owls or bats or eels", "--count").stdout == "2\n"
    assert "away: 2" in run("load", "in.xml", "--replace", "--force").stderr
    assert "no record to keep" in run("load", "in.xml", "--replace", records=[marcxml(9, "", "d")]).stderr
    assert run("search", "cql.allRecords=1", "--count").stdout == "1\n"


def test_rejects_keeps_damaged_and_displaced_records(run, tmp_path):
    run(
        "load",
        "in.xml",
        "--rejects",
        "kept",
        records=[marcxml(3, "Eels"), marcxml(4, "<b>"), marcxml(3, "Cod")],
    )
    kept = (tmp_path / "kept").read_text()
    assert marcxml(4, "<b>").strip() in kept
    assert ("Eels" in kept, "Cod" in kept) == (True, False)


def test_export_and_convert(run, tmp_path):
    assert run("export", "--to", "iso2709", "--query", "bats", "-o", "out.mrc").returncode == 0
    [exported] = json.loads(run("convert", "out.mrc", "--to", "json").stdout)
    assert exported["fields"] == [
        {"001": "2"},
        {"245": {"ind1": "0", "ind2": "0", "subfields": [{"a": "Bats"}]}},
    ]
    before = (tmp_path / "out.mrc").read_bytes()
    assert run("convert", "absent", "--to", "line", "-o", "out.mrc").returncode == 1
    assert "is being read" in run("convert", "out.mrc", "--to", "line", "-o", "./out.mrc").stderr
    assert (tmp_path / "out.mrc").read_bytes() == before
    piped = dansru("convert", "-", "--to", "line", input=run("export", "--to", "marcxml").stdout)
    assert re.findall(r"245 00 \*a(.*)", piped.stdout) == ["Owls", "Bats"]


def test_upkeep(run):
    assert run("backup", "copy.db").returncode == 0
    done = run("delete", "1", "9")
    assert (done.returncode, done.stderr) == (1, "default: 1 record deleted\nNot in default: 9\n")
    assert run("reindex").returncode == 0
    assert run("search", "owls or bats", "--count").stdout == "1\n"
    assert run("drop", "default").returncode == 0
    assert "default" not in run("status").stdout
    assert run("search", "owls or bats", "--count", "--store", "copy.db").stdout == "2\n"


def test_errors_name_their_cause(run, tmp_path):
    (tmp_path / "wrong.toml").write_text("maximum_recods = 5")
    with socket.create_server(("127.0.0.1", 0)) as taken:
        for arguments, cause in [
            (["load", "absent.mrc"], "absent.mrc"),
            (["load", "in.xml", "--store", "wrong.toml"], "not a dansru store"),
            (["load", "in.xml", "--store", "host=h password=p"], "postgresql://USER"),
            (["status", "--store", "mysql://host/db"], "not mysql://"),
            (["load", "in.xml", "--database", "a/b"], "cannot name a database"),
            (["status", "--store", "absent.db"], "no store at absent.db"),
            (["status", "--config", "wrong.toml"], "maximum_recods"),
            (["search", "a and (b"], "never closed"),
            (["search", "a", "--database", "other"], "takes default"),
            (["serve", "--port", taken.getsockname()[1]], "in use"),
        ]:
            done = run(*arguments)
            assert (done.returncode, cause in done.stderr) == (1, True), done.stderr


def test_a_running_server_sees_a_load_and_keeps_its_settings(run, tmp_path):
    (tmp_path / "s.toml").write_text('maximum_records = 1\n[default_schemas]\ndefault = "dc"')
    with serving("serve", "--store", tmp_path / "dansru.db", "--config", tmp_path / "s.toml") as server:
        assert server.search("owls or bats").texts("//dc:title") == ["Owls"]
        run("load", "in.xml", records=[marcxml(1, "Hawks")])
        assert (server.hits("owls"), server.hits("hawks")) == ([], ["1"])


def test_a_local_index_needs_a_reindex_and_then_works(run, tmp_path):
    (tmp_path / "s.toml").write_text('[[index]]\nname = "local.proper"\nword_code = "tp"\nmarc21 = "245:a"')
    assert "dansru reindex" in run("search", "owls", "--config", "s.toml").stderr
    assert run("reindex", "--config", "s.toml").returncode == 0
    with serving("serve", "--store", tmp_path / "dansru.db", "--config", tmp_path / "s.toml") as server:
        assert server.hits("local.proper=owls or tp=bats") == ["1", "2"]
        assert server.get("/").texts("//z:name[@set='local']") == ["proper"]
