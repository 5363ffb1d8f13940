"""A browser's request: its parameters and language, and links to other views."""

import shlex
import tomllib
from dataclasses import dataclass
from importlib.resources import files
from typing import Any
from urllib.parse import parse_qsl, quote, urlencode

from dansru.app.service.http import HttpRequest, preferred
from dansru.app.settings import Settings
from dansru.store import main_name

_TEXTS = tomllib.loads(files(__package__).joinpath("texts.toml").read_text("utf-8"))
LANGUAGES = ("en", "da")


def _in_language(texts: dict[str, Any], place: int) -> dict[str, Any]:
    return {
        key: _in_language(text, place) if isinstance(text, dict) else text[place]
        for key, text in texts.items()
    }


_BY_LANGUAGE = {language: _in_language(_TEXTS, place) for place, language in enumerate(LANGUAGES)}


def index_called(word: str) -> str:
    """The index that has this everyday name, in either language."""
    names = ((index, name) for index, both in _TEXTS["index_names"].items() for name in both)
    return next(
        (index for index, name in names if word.lower() in name.lower().replace(",", "").split()[:3]), ""
    )


def language_called(name: str) -> str:
    return next((code for code, both in _TEXTS["languages"].items() if name.capitalize() in both), "")


@dataclass(frozen=True)
class SruRequest:
    url: str
    curl: str


class Visit:
    def __init__(self, http: HttpRequest, settings: Settings) -> None:
        self.settings, self.database = settings, http.database
        self.of_authorities = main_name(self.database) != self.database
        self._pairs = parse_qsl(http.query_string.decode(errors="replace"), keep_blank_values=True)
        self._address = f"{http.base_url(settings.public_url)}/{quote(http.database)}"
        self._login = "-u NAME " if http.credentials() else ""
        self.root = "../" * (http.path.count("/") - 1) or "./"  # relative, as a proxy may add a path
        accepted = ",".join(
            f"{part[:2]};{part.partition(';')[2]}"
            for part in http.header(b"accept-language").replace(" ", "").split(",")
        )
        self._chosen = self.get("lang") if self.get("lang") in LANGUAGES else ""
        self.language = self._chosen or preferred(accepted, LANGUAGES) or LANGUAGES[0]
        self.texts = _BY_LANGUAGE[self.language]

    def all(self, name: str) -> list[str]:
        return [value for given, value in self._pairs if given == name]

    def get(self, name: str) -> str:
        return next(iter(self.all(name)), "")

    def number(self, count: int) -> str:
        return f"{count:,}".replace(",", self.texts["thousands"])

    @property
    def kept(self) -> dict[str, str]:
        """What every link and form passes on."""
        return {"lang": self._chosen} if self._chosen else {}

    def link(self, **parameters: Any) -> str:
        given = {name: value for name, value in (self.kept | parameters).items() if value}
        return "?" + urlencode(given, doseq=True, errors="replace")

    @property
    def search(self) -> dict[str, list[str]]:
        """The parameters of the page of hits that this is, or was reached from."""
        given = {
            name: [value for value in self.all(name) if value] for name in ("q", "filter", "sort", "page")
        }
        return given if self.get("q").strip() else {}

    def record_link(self, identity: str) -> str:
        """It carries the search, as the pages send no referrer to go back by."""
        return self.link(record=identity, **self.search)

    def changed(self, **parameters: Any) -> str:
        """This view, with some of its parameters changed."""
        return self.link(
            **{name: [value for value in self.all(name) if value] for name, _ in self._pairs} | parameters
        )

    def sru(self, operation: str = "explain", **parameters: Any) -> SruRequest:
        given = {"version": "1.2", "operation": operation} | parameters
        url = f"{self._address}?{urlencode(given, quote_via=quote, errors='replace')}"
        return SruRequest(url, f"curl {self._login}{shlex.quote(url)}")
