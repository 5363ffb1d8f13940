"""The manual is true: its examples run against the demo, and it leaves out no command or setting."""

import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
import typer

import dansru
from dansru.app.cli import commands
from dansru.app.settings import Settings
from dansru.indexes.table.index_table import IndexTable
from docs import make_indexes
from tests.app import running

ROOT = Path(__file__).parents[1]
PAGES = {path: path.read_text("utf-8") for path in sorted([*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")])}
MANUAL = "\n".join(PAGES.values())


def blocks(language, text=MANUAL):
    return re.findall(rf"(?ms)^```{language}\n(.*?)^```", text)


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo")
    with running.serving("demo", "--store", folder / "dansru.db", "--z3950-port", 0) as server:
        running.dansru("export", "--to", "iso2709", "-o", "export.mrc", cwd=folder)
        server.folder = folder
        yield server


def test_the_queries_find_something(demo):
    examples = re.findall(r"(?m)^\| `(.+?)` \|", PAGES[ROOT / "docs/searching.md"].split("\n## ")[1])
    assert len(examples) > 10
    assert [query for query in examples if not demo.hits(query)] == []


def test_the_demo_shows_the_main_indexes(demo):
    codes = "ti se ut fo pe ko em ep db df ds me fm nb dk ib in id år fl pu sp ou ma no vp ww"
    assert [code for code in codes.split() if not demo.scan(f'{code}=""').texts("//s:value")] == []


@pytest.mark.parametrize(
    "page", [path for path, text in PAGES.items() if blocks("sh", text)], ids=lambda path: path.name
)
def test_the_shell_examples_work(demo, page):
    """One by one, and each must print something that is no failure."""
    script = "".join(blocks("sh", PAGES[page]))
    if re.search("yaz-client|zoomsh", script) and not shutil.which("zoomsh"):
        pytest.skip("YAZ is not installed")
    script = script.replace("http://127.0.0.1:8000", demo.address).replace("127.0.0.1:2100", demo.z3950)
    environment = os.environ | {
        "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}",
        "no_proxy": "*",
    }
    for command in re.split(r"\n(?=[a-z])", script):
        done = subprocess.run(["sh", "-ec", command], cwd=demo.folder, env=environment, capture_output=True)
        printed = (done.stdout + done.stderr).decode(errors="replace")
        assert done.returncode == 0, printed
        assert not re.search(r"(?i)diagnostic|\berror|\b0 hits|hits: 0|numberOfRecords>0", printed), command


def test_the_python_example_works_and_the_public_names_are_listed(demo, monkeypatch, capsys):
    monkeypatch.chdir(demo.folder)
    for example in blocks("python"):
        exec(example, {})
    assert capsys.readouterr().out.count("danMARC2 ") > 140
    assert sorted(re.findall(r"\| `dansru\.(\w+)", PAGES[ROOT / "docs/python.md"])) == dansru.__all__
    Path("cut.mrc").write_bytes(Path("export.mrc").read_bytes()[:-9])
    with pytest.raises(dansru.MarcError, match="ends in the middle"):
        list(dansru.read_records(Path("cut.mrc")))


@pytest.mark.parametrize("example", blocks("toml"), ids=range(len(blocks("toml"))))
def test_the_settings_examples_are_taken(example):
    assert IndexTable(Settings(**tomllib.loads(example)).index).indexes


def test_every_setting_is_documented():
    listed = re.findall(r"(?m)^\| `(\w+)` \|", PAGES[ROOT / "docs/settings.md"])
    assert sorted(listed) == sorted(Settings.model_fields)


def leaves(command, name):
    for part, below in getattr(command, "commands", {}).items():
        yield from leaves(below, f"{name} {part}")
    if not hasattr(command, "commands"):
        yield name, [parameter.opts for parameter in command.params if parameter.opts[0].startswith("-")]


@pytest.mark.parametrize(
    ("name", "options"), list(leaves(typer.main.get_command(commands()), "dansru")), ids=str
)
def test_every_command_and_option_is_documented(name, options):
    assert name in PAGES[ROOT / "docs/loading.md"]
    assert [names for names in options if not any(re.search(rf"[ `\[]{n}\b", MANUAL) for n in names)] == []


def test_the_page_of_indexes_is_up_to_date():
    assert PAGES[ROOT / "docs/indexes.md"] == make_indexes.page(), "run docs/make_indexes.py"


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", PAGES[page]):
        target = (page.parent / path).resolve() if path else page
        assert target.exists(), path
        headings = re.findall(r"(?m)^#+ (.*)", PAGES.get(target, ""))
        assert anchor in ["", *(re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings)], path
