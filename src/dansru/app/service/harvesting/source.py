"""A source as the librarian gives it: on the command line, or in the setting `harvest`."""

import hashlib
import json
from datetime import date
from functools import cached_property
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from dansru.app.errors import AppError
from dansru.app.service.harvesting.address import Address
from dansru.app.service.harvesting.errors import HarvestError
from dansru.app.service.harvesting.times import parse_duration, parse_time
from dansru.app.settings import Settings
from dansru.store import StoreError, harvests

_PLAINER = {"extra_forbidden": "there is no such key", "missing": "it must be given"}
_REMEMBERED = {"url", "database", "prefix", "set", "headers", "overlap"}


def _time(given: object) -> int:
    if (found := parse_time(given.isoformat() if isinstance(given, date) else str(given))) is None:
        raise ValueError(f"{given} is no date; write it as 2026-01-31 or 2026-01-31T22:00:00Z")
    return found


Duration = Annotated[float, BeforeValidator(parse_duration)]


class Source(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    url: str = Field(repr=False)
    database: str = "default"
    prefix: str = ""
    set: str = ""
    headers: dict[str, str] = Field({}, repr=False)
    overlap: Duration = 600
    every: Duration = Field(600, gt=0)
    start: Annotated[int | None, BeforeValidator(_time)] = Field(None, alias="from")

    @cached_property
    def address(self) -> Address:
        return Address(self.url, self.headers)

    @property
    def set_spec(self) -> str:
        """A URL copied from a browser has its arguments in it."""
        return self.set or self.address.arguments.get("set", "")

    @property
    def id(self) -> int:
        parts = json.dumps([self.database.casefold(), self.set_spec, *self.address.identity])
        return int.from_bytes(hashlib.sha256(parts.encode()).digest()[:8]) >> 1

    @property
    def shown(self) -> str:
        return self.address.shown + f" set {self.set_spec}" * bool(self.set_spec)

    @property
    def definition(self) -> str:
        """What the store remembers of a source from the command line. Variables stay unexpanded."""
        return json.dumps(self.model_dump(include=_REMEMBERED))


def checked(given: dict[str, Any], where: str) -> Source:
    """`where` is put before the key of each fault."""
    try:
        source = Source(**given)
    except ValidationError as error:
        faults = (
            f"{where}{'.'.join(map(str, fault['loc']))}: "
            + _PLAINER.get(fault["type"], fault["msg"].removeprefix("Value error, "))
            for fault in error.errors()
        )
        raise AppError(f"Wrong {'; '.join(faults)}") from None
    harvests.check_name(source.database)
    _ = source.address  # a wrong one is an error now
    if not (source.set_spec + source.prefix).isprintable():
        raise HarvestError("A set or a prefix cannot hold control characters")
    return source


def configured(settings: Settings) -> list[Source]:
    found: dict[int, Source] = {}
    for number, given in enumerate(settings.harvest, 1):
        where = f"setting harvest, source {number}"
        try:
            source = checked(given, f"{where}, ")
        except (HarvestError, StoreError) as error:
            raise AppError(f"Wrong {where}: {error}") from None
        if found.setdefault(source.id, source) is not source:
            raise AppError(f"Wrong {where}: {source.shown} is given twice for {source.database}")
    return list(found.values())
