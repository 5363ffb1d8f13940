"""The server's processes: its listening sockets and uvicorn's workers."""

import gc
import logging
import os
import socket
import sys
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from functools import partial
from tempfile import TemporaryDirectory

import uvicorn
from fastapi import FastAPI

from dansru.app.errors import AppError
from dansru.app.server.application import Companion, application
from dansru.app.server.guards import GuardedProtocol
from dansru.app.server.supervisor import Supervisor
from dansru.app.service.request_log import SHARED_METRICS
from dansru.app.service.service import Service
from dansru.app.settings import Settings
from dansru.store import StoreError, end_with_parent, share_one_heap

_LOG_FORMAT = "%(levelname)s: %(message)s"


@asynccontextmanager
async def _frozen_heap(_: Service) -> AsyncIterator[None]:
    gc.freeze()
    yield


def _worker(settings: Settings, z3950: socket.socket | None) -> FastAPI:
    end_with_parent()
    share_one_heap()
    logging.basicConfig(format=_LOG_FORMAT)
    sys.setswitchinterval(0.0002)  # a long search in a thread must not keep the event loop waiting
    gc.set_threshold(20_000, 20, 100)  # the caches are many objects, and no garbage
    GuardedProtocol.settings = settings
    companions: list[Companion] = []
    if settings.harvest:
        from dansru.app.server.following import following  # here, as httpx is slow to import

        companions.append(following)
    if z3950:
        from dansru.app.z3950.target import listening  # here, as its ASN.1 is slow to compile

        companions.append(partial(listening, listener=z3950))
    try:
        return application(settings, *companions, _frozen_heap)
    except StoreError as error:
        sys.exit(f"ERROR: {error}")


def _listener(host: str, port: int, flag: str, settings: Settings) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family, backlog=2048)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else error.strerror
        raise AppError(f"Cannot listen on {host} port {port}: {cause}; see --host and {flag}") from error
    if hasattr(socket, "TCP_USER_TIMEOUT"):  # ends a client that never reads its answer
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_USER_TIMEOUT, int(settings.request_seconds * 1000))
    return listener


def _allow_files(count: int) -> None:
    with suppress(ImportError, ValueError, OSError):
        import resource  # not on Windows

        soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, min(count, hard)), hard))


def _address(host: str, listener: socket.socket) -> str:
    return f"{f'[{host}]' if ':' in host else host}:{listener.getsockname()[1]}"


def serve(
    settings: Settings,
    host: str,
    port: int,
    z3950_port: int | None,
    workers: int,
    on_ready: Callable[[str, str], None],
) -> None:
    """Serve until stopped. `on_ready` is given the addresses of HTTP and of Z39.50."""
    logging.basicConfig(format=_LOG_FORMAT)
    if settings.harvest:
        from dansru.app.service.harvesting.source import configured

        configured(settings)  # a wrong source is an error here, and not in each worker
    listener = _listener(host, port, "--port", settings)
    z3950 = None if z3950_port is None else _listener(host, z3950_port, "--z3950-port", settings)
    _allow_files(4 * (settings.connections + settings.z3950_connections))
    config = uvicorn.Config(
        partial(_worker, settings, z3950),
        factory=True,
        workers=workers,
        http=GuardedProtocol,
        ws="none",
        log_level="warning",
        access_log=False,
        server_header=False,
        proxy_headers=False,
        timeout_keep_alive=int(settings.request_seconds) or 1,
        timeout_graceful_shutdown=int(settings.search_seconds) + 5,
        timeout_worker_healthcheck=60,
    )
    on_ready(f"http://{_address(host, listener)}", f"tcp:{_address(host, z3950)}" if z3950 else "")
    if workers == 1:
        uvicorn.Server(config).run([listener])
        return
    with TemporaryDirectory(prefix="dansru-metrics-") as os.environ[SHARED_METRICS]:
        (supervisor := Supervisor(config, sockets=[listener])).run()
    if supervisor.failed:
        raise AppError("A worker could not start; the lines above say why")
