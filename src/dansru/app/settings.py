"""The settings. Each comes from a flag, a DANSRU_* variable or a TOML file, in that order."""

import json
import math
import os
import sys
import tomllib
from functools import cached_property
from ipaddress import ip_network
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field, IPvAnyNetwork, ValidationError, field_validator
from pydantic_settings import BaseSettings, PydanticBaseSettingsSource, SettingsConfigDict

from dansru.app.errors import AppError
from dansru.cql.diagnostics import Diagnostic
from dansru.cql.parser import Limits
from dansru.indexes.table.index_table import IndexTable
from dansru.indexes.table.options import Options, SeveralWords, holdings_rules
from dansru.marc.holdings import LayoutError
from dansru.schemas import registry
from dansru.store import CACHE_BYTES, MOVE_SECONDS, Database, Store

_PLAINER = {"extra_forbidden": "there is no such setting"}


class Holdings(BaseModel, extra="forbid"):
    layout: str = "auto"
    libraries: dict[str, str] = {}
    locations: dict[str, str] = {}


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="DANSRU_", extra="forbid")

    store: str = Field("dansru.db", description="The SQLite file, or a postgresql:// URL")
    titles: dict[str, str] = Field({}, description="Each database's title in explain")
    default_schemas: dict[str, str] = Field({}, description="A database's schema when a request names none")
    index: list[dict[str, Any]] = Field([], description="The library's own indexes")
    identity_fields: dict[str, Annotated[str, Field(pattern=r"^(auto|00[1-9]|\w{3}:\w)$")]] = Field(
        {}, description="Where a database's titles have their identity, as 999:c"
    )
    filing: dict[str, Literal["auto", "danish", "unicode"]] = Field(
        {}, description="A database's filing order"
    )
    several_words: dict[str, SeveralWords] = Field(
        {}, description="What a term of several words means in a database"
    )
    holdings: dict[str, Holdings] = Field(
        {}, description="A database's layout of items, and its names for codes"
    )
    layout: list[dict[str, Any]] = Field([], description="The library's own layouts of items")
    hide_private: bool = Field(
        True, description="Whether only accounts see private data and suppressed records"
    )
    public_url: str = Field(
        "", pattern="^(https?://[^/]+.*)?$", description="The address that clients use, behind a proxy"
    )
    proxies: list[IPvAnyNetwork] = Field(
        [ip_network("127.0.0.1"), ip_network("::1")], description="Those whose X-Forwarded-For is believed"
    )
    result_set_seconds: int = Field(3600, ge=0, le=MOVE_SECONDS, description="How long a result set may live")
    result_set_bytes: int = Field(256 << 20, ge=0, description="Space for all result sets")
    default_records: int = Field(10, ge=1, description="Records in a page when a request does not say")
    maximum_records: int = Field(1000, ge=1, description="Records in a page at most")
    default_terms: int = Field(20, ge=1, description="Scan terms when a request does not say")
    maximum_terms: int = Field(1000, ge=1, description="Scan terms at most")
    query_characters: int = Field(Limits.characters, ge=1, description="Length of a query")
    query_booleans: int = Field(Limits.booleans, ge=0, description="Booleans in a query")
    query_nesting: int = Field(Limits.nesting, ge=0, le=150, description="Nested parentheses in a query")
    search_seconds: float = Field(10, gt=0, le=86_400, description="Time for one search")
    body_bytes: int = Field(16 << 20, ge=1, description="Size of a request's body")
    record_bytes: int = Field(8 << 20, ge=1, description="Size of one record")
    head_bytes: int = Field(1 << 20, ge=1, description="Size of a request's URL and headers")
    request_seconds: float = Field(60, gt=0, le=86_400, description="Time to send a request, or to stay idle")
    connections: int = Field(1000, ge=1, description="Connections to one worker")
    long_searches: int = Field(8, ge=1, description="Long searches that one worker runs at a time")
    waiting_requests: int = Field(32, ge=0, description="Long searches, or updates, that wait in one worker")
    writer_seconds: float = Field(30, gt=0, le=86_400, description="How long a writer waits for another")
    cache_bytes: int = Field(CACHE_BYTES, ge=0, description="One worker's cache of the indexes")
    z3950_message_bytes: int = Field(1 << 20, ge=1, description="Size of a Z39.50 request")
    z3950_connections: int = Field(500, ge=1, description="Z39.50 connections to one worker")
    z3950_result_sets: int = Field(32, ge=1, description="Result sets of one Z39.50 connection")
    z3950_idle_seconds: float = Field(1800, gt=0, le=86_400, description="How long one may stay idle")
    z3950_charsets: dict[str, Literal["utf-8", "marc-8"]] = Field(
        {}, description="A database's character set for MARC 21 over Z39.50, unless a client asks"
    )
    keep_at_least: str = Field(
        "0%",
        pattern=r"^(100|[0-9]{1,2}(\.[0-9]+)?) ?%$",
        description="The share that `load --replace` must keep",
    )
    harvest: list[dict[str, Any]] = Field([], description="The OAI-PMH sources that `serve` follows")
    harvest_page_bytes: int = Field(256 << 20, ge=1, description="Size of one OAI-PMH page")
    harvest_page_seconds: float = Field(600, gt=0, le=86_400, description="Time for one OAI-PMH page")
    require_versions: bool = Field(False, description="Whether a replace or delete must name the version")
    request_log: bool = Field(True, description="Whether each request is logged")

    @classmethod
    def settings_customise_sources(
        cls,
        settings_cls: type[BaseSettings],
        init_settings: PydanticBaseSettingsSource,
        env_settings: PydanticBaseSettingsSource,
        dotenv_settings: PydanticBaseSettingsSource,
        file_secret_settings: PydanticBaseSettingsSource,
    ) -> tuple[PydanticBaseSettingsSource, ...]:
        return env_settings, init_settings

    @field_validator(
        "titles",
        "default_schemas",
        "z3950_charsets",
        "identity_fields",
        "filing",
        "several_words",
        "holdings",
    )
    @classmethod
    def _by_database(cls, given: dict[str, Any]) -> dict[str, Any]:
        return {name.casefold(): value for name, value in given.items()}

    @field_validator("default_schemas")
    @classmethod
    def _known_schemas(cls, given: dict[str, str]) -> dict[str, str]:
        for name in given.values():
            if not registry.find(name):
                raise ValueError(f"there is no schema named {name}")
        return given

    def schema_for(self, database: Database, name: str | None = None) -> registry.Schema:
        """The named schema, or the database's default."""
        name = name or self.default_schemas.get(database.name.casefold())
        schema = registry.find(name) if name else registry.default_for(database.main_format)
        if schema is None:
            raise Diagnostic(66, name or "")
        return schema

    def options(self, database: str) -> Options:
        name = database.casefold()
        own = self.holdings[name].model_dump(exclude_defaults=True) if name in self.holdings else {}
        own |= {"layouts": self.layout} if self.layout else {}
        return Options(
            self.identity_fields.get(name, ""),
            self.filing.get(name, ""),
            json.dumps(own, sort_keys=True, default=str) if own or name in self.holdings else "",
            self.hide_private,
            self.several_words.get(name, "auto"),
        )

    def open_store(self, create: bool = False, serving: bool = False) -> Store:
        """A server's store is not touched yet, as a worker must start while it is down or being upgraded."""
        return Store(
            self.store,
            IndexTable(self.index),
            self.options,
            create=create,
            upgrade=None if serving else lambda line: print(line, file=sys.stderr, flush=True),
            writer_seconds=self.writer_seconds,
            statement_seconds=max(self.search_seconds, 2) if serving else math.inf,
            cache_bytes=self.cache_bytes,
        )

    @cached_property
    def limits(self) -> Limits:
        return Limits(self.query_characters, self.query_booleans, self.query_nesting)


def load_settings(config: Path | None = None, store: str | None = None) -> Settings:
    if config is None and (named := os.environ.get("DANSRU_CONFIG")):
        config = Path(named)
    try:
        given: dict[str, Any] = tomllib.loads(config.read_text("utf-8-sig")) if config else {}
        settings = Settings(**given)
        for name in (*settings.holdings, *[""] * bool(settings.layout)):
            holdings_rules(settings.options(name).holdings)
    except LayoutError as error:
        raise AppError(f"Wrong setting of holdings: {error}") from error
    except OSError as error:
        raise AppError(f"Cannot read {config}: {error.strerror}") from error
    except ValidationError as error:
        faults = (
            f"{'.'.join(map(str, fault['loc']))}: {_PLAINER.get(fault['type'], fault['msg'])}"
            for fault in error.errors()
        )
        raise AppError(f"Wrong setting {'; '.join(faults)}") from error
    except ValueError as error:
        raise AppError(f"Cannot read the settings in {config or 'the environment'}: {error}") from error
    return settings.model_copy(update={"store": store}) if store else settings
