from dansru.store.search.cache import Cache


def kept(cache, keys):
    return [key for key in keys if cache.get(key)]


def test_the_least_lately_used_goes_first():
    cache = Cache(30)
    for key in "abc":
        cache.put(key, key, 10)
    cache.get("a")
    cache.put("d", "d", 10)
    assert kept(cache, "abcd") == ["a", "c", "d"]


def test_a_favoured_item_outlasts_a_sweep_but_does_not_stay_unused():
    for sweep, expected in ((5, ["dear"]), (50, [])):
        cache = Cache(30)
        for key in ("dear", "cheap"):
            cache.put(key, key, 10)
        cache.favour("dear")
        for number in range(sweep):
            cache.put(number, "column", 10)
        assert kept(cache, ["dear", "cheap"]) == expected


def test_favoured_items_too_keep_within_the_capacity():
    cache = Cache(30)
    for key in "abcdefgh":
        cache.put(key, key, 10)
        cache.favour(key)
    assert len(kept(cache, "abcdefgh")) == 3
    with cache.lending(30):
        assert kept(cache, "abcdefgh") == []
