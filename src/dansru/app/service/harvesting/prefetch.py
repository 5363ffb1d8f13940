"""Prefetching: a thread waits for the source, while the pages that have come are parsed and stored."""

import queue
import threading
from collections.abc import Generator, Iterator
from contextlib import suppress
from typing import TypeVar

T = TypeVar("T")
_AHEAD, _TICK = 2, 0.2


def prefetched(items: Iterator[T]) -> Generator[T | None, None, None]:
    """The items, with None now and then while none comes. Their error is raised after the last."""
    waiting: queue.Queue[tuple[T] | Exception | None] = queue.Queue(_AHEAD)
    abandoned = threading.Event()

    def hand_over(message: tuple[T] | Exception | None) -> bool:
        while not abandoned.is_set():
            with suppress(queue.Full):
                waiting.put(message, timeout=_TICK)
                return True
        return False

    def fetch() -> None:
        try:
            if all(hand_over((item,)) for item in items):
                hand_over(None)
        except Exception as error:
            hand_over(error)

    threading.Thread(target=fetch, daemon=True).start()
    try:
        while True:
            try:
                message = waiting.get(timeout=_TICK)
            except queue.Empty:
                yield None
                continue
            if isinstance(message, Exception):
                raise message
            if message is None:
                return
            yield message[0]
    finally:
        abandoned.set()
