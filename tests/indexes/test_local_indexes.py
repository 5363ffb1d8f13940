import pytest

from dansru.indexes.table.definition import DefinitionError
from dansru.indexes.table.index_table import IndexTable
from dansru.store import Store
from tests.store.building import danish, hits, load


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ({"marc21": "24:a"}, "'24:a'"),
        ({"marc21": "@zz"}, "@zz"),
        ({"marc21": "245:a", "kind": "txt"}, "txt"),
        ({"marc": "245:a"}, "marc is none"),
        ({}, "no sources"),
        ({"marc21": "245:a", "word_code": "ti"}, "code ti"),
        ({"marc21": "@xx", "word_code": "xx"}, "themselves"),
        ({"marc21": ["245:a"]}, "in quotes"),
    ],
)
def test_a_mistake_is_named(row, cause):
    with pytest.raises(DefinitionError, match=f"local.mine.*{cause}"):
        IndexTable([{"name": "local.mine"} | row])


def test_a_changed_index_takes_its_new_sources_for_words_and_phrases(tmp_path):
    store = Store(
        tmp_path / "store.db", IndexTable([{"name": "dc.publisher", "danmarc2": "557:i"}]), create=True
    )
    load(store, [danish(1, "260 00 *b Old"), danish(2, "557 00 *i New house")])
    assert (hits(store, "fl=old"), hits(store, 'fl=house and fl=="new house"')) == ([], ["2"])


@pytest.mark.parametrize(
    ("names", "cause"), [(["dan2.fl"], "another name of dc.publisher"), (["local.x", "local.X"], "twice")]
)
def test_a_name_that_would_have_no_effect_is_refused(names, cause):
    with pytest.raises(DefinitionError, match=cause):
        IndexTable([{"name": name, "marc21": "245:a"} for name in names])
