"""How is a store served?"""

import gc
import os
import socket
import sys
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager

import uvicorn
from fastapi import FastAPI
from starlette.types import ASGIApp, Receive, Scope, Send
from uvicorn.supervisors import Multiprocess

from dansru.app.errors import AppError
from dansru.app.settings import Settings
from dansru.app.sru.endpoint import Endpoint
from dansru.store.store import Store

_HANDED_DOWN = "_DANSRU_SETTINGS"


def create_app(settings: Settings) -> ASGIApp:
    """The server's own routes, under `/-/`, are FastAPI's. Any other path names a database."""
    store = Store(settings.store, settings.index_table())
    sru = Endpoint(store, settings)

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        yield
        store.close()

    own = FastAPI(lifespan=lifespan, openapi_url=None)

    @own.get("/-/health")
    def health() -> dict[str, str]:
        with store.snapshot():
            return {"status": "ok"}

    async def app(scope: Scope, receive: Receive, send: Send) -> None:
        await (sru if scope["type"] == "http" and not scope["path"].startswith("/-/") else own)(
            scope, receive, send
        )

    return app


def _worker_app() -> ASGIApp:
    app = create_app(Settings.model_validate_json(os.environ[_HANDED_DOWN]))
    sys.setswitchinterval(0.0005)  # a long search in a thread must not keep the event loop waiting
    gc.freeze()
    return app


def serve(settings: Settings, host: str, port: int, workers: int, on_ready: Callable[[str], None]) -> None:
    """Serve until stopped. `on_ready` is given the address once connections are taken."""
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family, backlog=2048)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
        raise AppError(f"Cannot listen on {host} port {port}: {cause}; see --host and --port") from error
    os.environ[_HANDED_DOWN] = settings.model_dump_json()
    config = uvicorn.Config(
        f"{__name__}:_worker_app",
        factory=True,
        workers=workers,
        log_level="warning",
        access_log=False,
        server_header=False,
        timeout_keep_alive=60,
        ws="none",
    )
    on_ready(f"http://{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}")
    if workers > 1:
        Multiprocess(config, sockets=[listener]).run()
    else:
        uvicorn.Server(config).run([listener])
