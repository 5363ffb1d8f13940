"""A connection's result sets. The oldest go when there are too many."""

from dataclasses import dataclass

from dansru.cql.rpn import Bib1Diagnostic
from dansru.store import Held


@dataclass(slots=True)
class Space:
    """What is left for the sets of all of a worker's connections."""

    free: int


class HeldSets:
    def __init__(self, most: int, space: Space) -> None:
        self.by_name: dict[str, Held] = {}
        self._most, self._space = most, space

    def get(self, name: str) -> Held:
        if name not in self.by_name:
            raise Bib1Diagnostic(30, name)
        return self.by_name[name]

    def put(self, name: str, held: Held) -> None:
        self.remove(name)
        while self.by_name and (len(self.by_name) >= self._most or held.size > self._space.free):
            self.remove(next(iter(self.by_name)))
        if held.size > self._space.free:
            raise Bib1Diagnostic(31, advice="there is no room for the result set")
        self.by_name[name] = held
        self._space.free -= held.size

    def remove(self, name: str) -> None:
        if name in self.by_name:
            self._space.free += self.by_name.pop(name).size

    def clear(self) -> None:
        for name in list(self.by_name):
            self.remove(name)
