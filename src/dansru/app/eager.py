"""How is a coroutine run with no task, for as long as it need not wait? A task costs as much as a search."""

from collections.abc import Callable, Coroutine, Generator
from typing import Any, Generic, TypeVar

T = TypeVar("T")


class Waiting(Generic[T]):
    """The rest of a coroutine that has come to wait for a future. It must be awaited."""

    def __init__(self, coroutine: Coroutine[Any, Any, T], future: Any) -> None:
        self._coroutine, self._future = coroutine, future

    def __await__(self) -> Generator[Any, Any, T]:
        future = self._future
        step: Callable[[Any], Any]
        while True:
            try:
                step, value = self._coroutine.send, (yield future)
            except BaseException as error:
                step, value = self._coroutine.throw, error
            try:
                future = step(value)
            except StopIteration as end:
                result: T = end.value
                return result


def eagerly(coroutine: Coroutine[Any, Any, T]) -> T | Waiting[T]:
    try:
        return Waiting(coroutine, coroutine.send(None))
    except StopIteration as end:
        result: T = end.value
        return result
