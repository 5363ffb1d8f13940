"""The FastAPI application: its routes, and the log that covers them all."""

from collections.abc import AsyncIterator, Callable
from contextlib import AbstractAsyncContextManager, AsyncExitStack, asynccontextmanager
from typing import Any
from urllib.parse import quote

from fastapi import FastAPI, Request, Response
from fastapi.responses import JSONResponse, PlainTextResponse
from fastapi.staticfiles import StaticFiles
from starlette.convertors import PathConvertor, register_url_convertor

from dansru.app.server import monitoring
from dansru.app.server.database_route import DatabaseRoute
from dansru.app.server.logging_middleware import LoggingMiddleware
from dansru.app.server.openapi import openapi
from dansru.app.service.service import Service
from dansru.app.settings import Settings

Companion = Callable[[Service], AbstractAsyncContextManager[None]]  # runs for as long as the application

# Facets and sort orders multiply the pages of hits without end. Records and plain searches may be crawled.
_NO_CRAWLING = ("filter=", "sort=", "page=", "schema=", "browse=", "query=", "scanClause=")
_ROBOTS = "User-agent: *\n" + "".join(
    f"Disallow: /*{joint}{parameter}\n" for parameter in _NO_CRAWLING for joint in "?&"
)


class _DatabasePath(PathConvertor):
    """Any path but those of our own routes."""

    regex = r"(?!-/|robots\.txt\Z)(?s:.*)"


register_url_convertor("dansru_database", _DatabasePath())


def application(settings: Settings, *companions: Companion) -> FastAPI:
    """It needs no lifespan events, which neither a mounted application nor a test client is sent."""
    service = Service(settings)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        async with AsyncExitStack() as stack:
            stack.callback(service.close)
            for companion in companions:
                await stack.enter_async_context(companion(service))
            yield

    # FastAPI's own telemetry would look for a provider in every request.
    telemetry: Any = dict.fromkeys(("tracing", "metrics", "logs"), False)
    app = FastAPI(title="dansru", lifespan=lifespan, openapi_url=None, telemetry=telemetry)
    app.add_middleware(LoggingMiddleware, service=service)
    # First, as routes are tried in turn; and a plain route, as SRU checks its own parameters.
    app.router.add_route("/{database:dansru_database}", DatabaseRoute(service))  # type: ignore[arg-type]
    app.include_router(monitoring.routes(service))
    app.mount("/-/static", StaticFiles(packages=[("dansru.app.web", "static")]))

    @app.get("/-/openapi.json")
    async def described(request: Request) -> Response:
        document = openapi(settings.public_url.rstrip("/") or quote(request.scope.get("root_path") or "/"))
        return JSONResponse(document, headers={"access-control-allow-origin": "*"})

    @app.api_route("/robots.txt", methods=["GET", "HEAD"])
    async def robots() -> Response:
        return PlainTextResponse(_ROBOTS)

    return app
