"""What can be set? Each setting comes from a flag, a DANSRU_* variable or a TOML file, in that order."""

import tomllib
from pathlib import Path
from typing import Any

from pydantic import Field, ValidationError, field_validator
from pydantic_settings import BaseSettings, PydanticBaseSettingsSource, SettingsConfigDict

from dansru.app.errors import AppError
from dansru.app.schemas import registry
from dansru.cql.parser import Limits
from dansru.indexes.table import IndexTable


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="DANSRU_", extra="forbid")

    store: str = Field("dansru.db", description="The SQLite file")
    titles: dict[str, str] = Field({}, description="Each database's title in explain")
    default_schemas: dict[str, str] = Field({}, description="A database's schema when a request names none")
    index: list[dict[str, Any]] = Field([], description="The library's own indexes")
    public_url: str = Field(
        "", pattern="^(https?://[^/]+.*)?$", description="The address that clients use, behind a proxy"
    )
    result_set_seconds: int = Field(3600, ge=0, description="How long a result set may live")
    result_set_bytes: int = Field(256 << 20, ge=0, description="Space for all result sets")
    default_records: int = Field(10, ge=1, description="Records in a page when a request does not say")
    maximum_records: int = Field(1000, ge=1, description="Records in a page at most")
    default_terms: int = Field(20, ge=1, description="Scan terms when a request does not say")
    maximum_terms: int = Field(1000, ge=1, description="Scan terms at most")
    query_characters: int = Field(Limits.characters, ge=1, description="Length of a query")
    query_booleans: int = Field(Limits.booleans, ge=0, description="Booleans in a query")
    query_nesting: int = Field(Limits.nesting, ge=0, le=150, description="Nested parentheses in a query")
    search_seconds: float = Field(10, gt=0, description="Time for one search")
    body_bytes: int = Field(16 << 20, ge=1, description="Size of a request's body")
    record_bytes: int = Field(8 << 20, ge=1, description="Size of one record")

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

    @field_validator("titles", "default_schemas")
    @classmethod
    def _by_database(cls, given: dict[str, str]) -> dict[str, str]:
        return {name.casefold(): value for name, value in given.items()}

    @field_validator("default_schemas")
    @classmethod
    def _known_schemas(cls, given: dict[str, str]) -> dict[str, str]:
        for name in given.values():
            if not registry.find(name):
                raise ValueError(f"there is no schema named {name}")
        return given

    def index_table(self) -> IndexTable:
        return IndexTable(self.index)

    @property
    def limits(self) -> Limits:
        return Limits(self.query_characters, self.query_booleans, self.query_nesting)


def load_settings(config: Path | None = None, store: str | None = None) -> Settings:
    try:
        given: dict[str, Any] = tomllib.loads(config.read_text("utf-8-sig")) if config else {}
        settings = Settings(**given)
    except OSError as error:
        raise AppError(f"Cannot read {config}: {error.strerror}") from error
    except ValidationError as error:
        faults = (f"{'.'.join(map(str, fault['loc']))}: {fault['msg']}" for fault in error.errors())
        raise AppError(f"Wrong setting {'; '.join(faults)}") from error
    except ValueError as error:
        raise AppError(f"Cannot read the settings in {config or 'the environment'}: {error}") from error
    return settings.model_copy(update={"store": store}) if store else settings
