"""Writes indexes.md from the index table. A test fails when that page is out of date."""

from pathlib import Path

from dansru.indexes.table.definition import Index
from dansru.indexes.table.index_table import IndexTable
from dansru.marc.record import Format

HEAD = """\
# Indexes

Made by `docs/make_indexes.py` from [`table.toml`](../src/dansru/indexes/table/table.toml), which has the
whole notation and the fields of whole values. `245:ab` is subfields a and b of field 245, `@ti` the fields
of the index `ti`, and `aut.` a field of an authority record. Of two Danish codes, the first finds words and
the second whole values. The danMARC2 fields are [modelled on](profile.md#what-is-only-modelled) the Danish
search rules. `cql.allRecords` and `cql.resultSetId` work too. `cql.serverChoice` also finds a year, a
record's number and standard numbers, and `lcc` a call number with its $b.
"""


def table(indexes: list[Index]) -> str:
    rows = [["Index", "Codes", "Z39.50", "Kind", *Format], ["---"] * 7]
    for index in indexes:
        names = ", ".join(f"`{name}`" for name in (index.name, *index.aliases))
        sources = (" ".join(index.sources.get(format.lower(), "").split()) for format in Format)
        cells = [names, " ".join(index.codes), ", ".join(index.use_attributes), index.kind]
        rows.append([*cells, *(text and f"`{text}`" for text in sources)])
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def page() -> str:
    offered = [index for index in IndexTable().all if not index.hidden]
    return (
        f"{HEAD}\n## Of bibliographic records\n\n{table([i for i in offered if not i.authority])}\n"
        "## Of authority records\n\n"
        "Those that list other fields than `aut.` also work on bibliographic records.\n\n"
        + table([index for index in offered if index.authority])
    )


if __name__ == "__main__":
    Path(__file__).with_name("indexes.md").write_text(page(), "utf-8")
