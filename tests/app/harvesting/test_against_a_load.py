"""Seeded changes, failures and kills: one more harvest leaves the store equal to a fresh load."""

import random
from contextlib import suppress

import pytest

from dansru.app.service.harvesting import lease, pace
from dansru.app.service.harvesting.transactions import Transactions
from tests.app.harvesting.conftest import Library
from tests.app.harvesting.repository import HANG_UP, Reply, collection, danmarc, marc


class Killed(BaseException):
    pass


def change(source, chance):
    n, word = chance.randrange(30), chance.randrange(1000)
    head = danmarc(100 + n % 3, "Head", "h")
    source.put(
        f"oai:x.example:{n}",
        chance.choice(
            [
                None,
                marc(f"b{n}", f"Book {word}"),
                marc(f"other{n}", f"Book {word}"),
                marc("", f"Book {n} {word}"),
                marc(f"b{n}", "Gone", status="d"),
                collection(head, danmarc(n, f"Volume {word}", "b", above=100 + n % 3)),
            ]
        ),
    )


@pytest.mark.parametrize("seed", [1])
def test_one_more_harvest_makes_the_store_equal_to_the_source(source, location, tmp_path, monkeypatch, seed):
    chance, library, save = random.Random(seed), Library(location, tmp_path), Transactions._save
    troubles, kills = random.Random(seed + 100), random.Random(seed + 200)
    source.page = 4

    def fault(arguments):
        if troubles.random() < 0.1:
            change(source, troubles)
        if troubles.random() < 0.05:
            source.tokens.clear()
        page = source.answer(arguments)
        wrong = [HANG_UP, page[: len(page) // 2], "<html/>", Reply(status=503), Reply(status=500)]
        return troubles.choice(wrong) if troubles.random() < 0.3 else page

    def dying(*arguments):
        save(*arguments)  # all is written, and nothing committed
        if kills.random() < 0.25:
            raise Killed

    library.harvest(source.url)
    for turn in range(3):
        source.by_date = turn % 2 == 0
        with monkeypatch.context() as patch:
            patch.setattr(source, "fault", fault)
            patch.setattr(pace, "BYTES", 1)
            patch.setattr(Transactions, "_save", dying)
            patch.setattr(lease.Lease, "release", lambda *_: None)
            for _ in range(3):
                for _ in range(12):
                    change(source, chance)
                with suppress(Killed):
                    library.run("harvest", *["--full"] * (chance.random() < 0.3))
        library.harvest()
        library.load([metadata for _, metadata, _ in source.records.values() if metadata], "--database", turn)
        assert library.records() == library.records(str(turn))
    assert library.run("check", "--database", "default").returncode == 0
