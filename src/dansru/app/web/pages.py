"""The choice and rendering of a page for a browser."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from dansru.app.service.http import CHALLENGE, HttpRequest, Reply
from dansru.app.service.request_log import LogEntry
from dansru.app.service.service import Service
from dansru.app.web import index_views
from dansru.app.web.record_view import record_view
from dansru.app.web.results import results
from dansru.app.web.summary import kind_name
from dansru.app.web.visit import Visit
from dansru.cql.diagnostics import Diagnostic
from dansru.marc.record import Format
from dansru.store import Database

View = Callable[[Visit, Database], dict[str, Any]]

_HTML = b"text/html; charset=UTF-8"
_HEADERS = [
    (
        b"content-security-policy",
        b"default-src 'none'; style-src 'self'; script-src 'self'; connect-src 'self'; img-src 'self'; "
        b"form-action 'self'; base-uri 'none'; frame-ancestors 'none'",
    ),
    (b"x-content-type-options", b"nosniff"),
    (b"referrer-policy", b"no-referrer"),
    (b"vary", b"Accept-Language"),
]
_STATUS = {3: 401, 65: 404, 235: 404, 1: 500}
_VIEWS: dict[str, View] = {
    "record": record_view,
    "browse": index_views.browser,
    "results": results,
    "builder": index_views.builder,
    "indexes": index_views.index_list,
    "home": lambda _, database: {"count": database.count},
}
_TEMPLATES = Environment(
    loader=PackageLoader(__package__),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)


def compile_templates() -> None:
    for name in _TEMPLATES.list_templates():
        _TEMPLATES.get_template(name)


def _view_name(visit: Visit) -> str:
    for parameter, name in (("record", "record"), ("browse", "browse"), ("q", "results")):
        if visit.get(parameter).strip():
            return name
    return visit.get("view") if visit.get("view") in ("builder", "indexes") else "home"


def _page(name: str, visit: Visit, shown: dict[str, Any], status: int = 200) -> Reply:
    title = visit.settings.titles.get(visit.database.casefold()) or (
        visit.texts["catalogue"] if visit.database.casefold() == "default" else visit.database
    )
    usual = {
        "visit": visit,
        "t": visit.texts,
        "view": name,
        "title": title,
        "sru": visit.sru(),
        "mistake": None,
    }
    html = _TEMPLATES.get_template(f"{name}.html").render(usual | shown, kind_name=kind_name, formats=Format)
    return Reply(_HTML, html.encode(errors="replace"), status, [*_HEADERS, *[CHALLENGE] * (status == 401)])


async def reply(service: Service, http: HttpRequest, entry: LogEntry) -> Reply:
    visit = Visit(http, service.settings)
    entry.protocol, entry.operation = "web", (name := _view_name(visit))
    entry.query = visit.get("record") or visit.get("q") or visit.get("from")
    if query := index_views.built_query(visit):
        return Reply(_HTML, b"", 303, [(b"location", visit.link(q=query).encode())])

    def work(database: Database) -> Reply:
        database.budget.expect("characters", len(http.query_string))
        shown = _VIEWS[name](visit, database)
        entry.hits = shown.get("count", 0)
        entry.diagnostic = shown["mistake"].number if "mistake" in shown else 0
        return _page(name, visit, shown)

    try:
        return await service.read(http.database, work, http.credentials(), entry)
    except Diagnostic as error:
        entry.diagnostic, databases = error.number, {}
        if error.number == 235:
            with suppress(Diagnostic):
                databases = await service.open_databases()
        return _page(
            "trouble", visit, {"error": error, "databases": databases}, _STATUS.get(error.number, 503)
        )
