from contextlib import ExitStack, closing

import pytest

from dansru.marc.record import Field, Format, Record
from dansru.store import Store
from tests.app.running import serving
from tests.store.building import danish, load


def marc21(number, title, *fields, nonfiling="0", status="n"):
    title = Field.of("245", "0" + nonfiling, [("a", title)])
    return Record(
        Format.MARC21, f"00000{status}am a2200000   4500", [Field("001", None, number), title, *fields]
    )


def field(tag, value):
    return Field.of(tag, "  ", [("a", value)])


DATABASES = {
    "default": [
        marc21("owls", "Owls"),
        marc21("bats", "Bats"),
        marc21("both", "Owls and bats"),
        marc21("fjord", "Fjord of the north sea"),
        marc21("ives", "North St.Ives"),
        marc21("berries", "Blåbær på øen"),
        marc21("hi", 'Say "hi"'),
        marc21("why", "Why?"),
        marc21("whys", "Whys"),
        marc21("dir", "dir\\"),
        marc21("salt", "Salt & pepper, Anna's way!"),
        marc21("decomposed", "Mu\u0308ller"),
        marc21("composed", "M\u00fcller"),
        marc21("cites", "Online edition", Field.of("776", "08", [("z", "9788702123456")])),
        marc21("isbn10", "Ten", field("020", "87-02-12345-2")),
        marc21("qualified", "Thirteen", field("020", "9780306406157 (paperback)")),
        marc21("sailing", "First", field("650", "Sailing")),
        marc21("ships", "Second", field("650", "Sailing ships")),
        Record(
            Format.MARC21,
            "0000\x00nam a2200000   45  ",
            [
                Field("001", None, "faulty"),
                Field("008", None, "2001\x1f01"),
                Field.of("245", "\x140", [("a", "Faulty\x0b"), ("<", "x")]),
            ],
        ),
    ],
    "many": [
        marc21(f"n{n}", f"every {'seven' * (n < 7)} {'forty' * (n < 40)} {'eighty' * (n < 80)}")
        for n in range(25_000)
    ],
    "mixed": [
        marc21("1", "Same"),
        danish(2, "245 00 *a Same"),
        marc21("3", "Same"),
    ],
    "filing": [
        marc21("boats", "Boats"),
        marc21("port", "\x98Le \x9cport"),
        marc21("anchor", "The anchor", nonfiling="4"),
        marc21("m", "Masts"),
    ],
    "scripts": [marc21("1", "Écoles"), marc21("2", "Eels"), marc21("3", "東京")],
    "deleted": [marc21("r1", "Gone"), marc21("r2", "Kept"), marc21("r1", "Gone", status="d")],
}


@pytest.fixture(scope="session")
def _servers():
    """Pytest ends a fixture whenever the tests turn to the other database, and these take long to make."""
    with ExitStack() as stack:
        yield stack, {}


@pytest.fixture(scope="session")
def server(new_location, _servers):
    location, (stack, running) = new_location(), _servers
    if (is_remote := "://" in location) not in running:
        with closing(Store(location, create=True)) as store:
            for name, records in DATABASES.items():
                load(store, records, name)
        running[is_remote] = stack.enter_context(serving("serve", "--store", location))
    return running[is_remote]
