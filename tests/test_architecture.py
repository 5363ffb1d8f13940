"""ARCHITECTURE.md and CONTRIBUTING.md are true: their paths exist, and the worked example is what happens."""

import re
from contextlib import closing
from pathlib import Path

import pytest

from dansru.indexes.arrays import offsets
from dansru.indexes.plan import Standing
from dansru.marc.forms import line_format
from dansru.store import Store
from tests.store.building import hits, load

ROOT = Path(__file__).parents[1]
SOURCE = ROOT / "src/dansru"
PAGE = (ROOT / "ARCHITECTURE.md").read_text("utf-8")
PATH = re.compile(r"`([\w./]+(?:/|\.py|\.toml|\.md))`")


@pytest.mark.parametrize("name", ["ARCHITECTURE.md", "CONTRIBUTING.md"])
def test_every_path_exists(name):
    for line in (ROOT / name).read_text("utf-8").splitlines():
        paths = [path for path in PATH.findall(line) if path != "app.py"]  # a user's own
        homes = [ROOT, SOURCE, *(SOURCE / path for path in paths[:1])]
        assert [path for path in paths if not any((home / path).exists() for home in homes)] == []


def test_every_package_is_on_the_map():
    packages = {f"{path.parent.relative_to(SOURCE)}/" for path in SOURCE.glob("*/**/__init__.py")}
    assert {name for name in packages if f"| `{name}` |" not in PAGE} == {"schemas/mods/"}


def test_the_worked_example(tmp_path):
    [text] = re.findall(r"(?s)```danmarc2\n(.*?)```", PAGE)
    rows = re.findall(r"(?m)^\| `(.+?)` \| `(\w+)` \| `(\w+)` \| ([\d, ]+) \|", PAGE)
    with closing(Store(tmp_path / "s.db", create=True)) as store:
        load(store, [found.record for found in line_format.read([text.encode()], "page", None, "utf-8")])
        with store.snapshot() as snapshot:
            matcher = snapshot.database("d").searcher.matcher
            [segment] = matcher.segments
            [entries] = segment.run(matcher.reader.connection).chunks
        assert hits(store, re.search("The query `(.+?)`", PAGE)[1]) == ["2"]
    assert (segment.numbers().tolist(), segment.slots.tolist()) == ([0, 1], [1, 1])
    starts = offsets(entries.counts)
    stored = {
        (
            term,
            key,
            Standing(standing).name,
            ", ".join(map(str, entries.positions[starts[n] : starts[n + 1]])),
        )
        for n, (term, label) in enumerate(zip(entries.terms.tolist(), entries.labels, strict=True))
        for keys, standing in [segment.labels[label]]
        for key in keys
    }
    assert len(rows) == 9
    assert set(rows) <= stored
