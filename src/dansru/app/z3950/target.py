"""The Z39.50 target on TCP: one request at a time on each connection, until either side closes."""

import asyncio
import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from time import monotonic
from typing import Any

from dansru.app.service.request_log import LogEntry
from dansru.app.service.service import Service, explained
from dansru.app.z3950.association import Association
from dansru.app.z3950.framing import Framer, ProtocolError
from dansru.app.z3950.held_sets import Space
from dansru.app.z3950.messages import Value, decode, encode, response_message
from dansru.cql.diagnostics import Diagnostic
from dansru.cql.rpn import Bib1Diagnostic

_FINISHED, _SHUTDOWN, _SYSTEM_PROBLEM, _RESOURCES, _PROTOCOL_ERROR, _IDLE = 0, 1, 2, 4, 6, 7  # closeReason
_AROUND_A_QUERY = 20  # the depth that a message has besides its operators
_LONG_MESSAGE = 20_000  # more is not taken apart on the event loop


class _Connection(asyncio.Protocol):
    def __init__(self, service: Service, space: Space, others: set["_Connection"]) -> None:
        self._service, self._settings, self._others = service, service.settings, others
        self._association, self._loop = Association(service, space), asyncio.get_running_loop()
        self._framer = Framer(
            self._settings.z3950_message_bytes, self._settings.query_booleans + _AROUND_A_QUERY
        )
        self._busy = self._closed = self._at_end = self._must_drain = False
        self._since = monotonic()
        self._task: asyncio.Future[None] | None = None

    def connection_made(self, transport: Any) -> None:
        self._transport, self._client = transport, str((transport.get_extra_info("peername") or [""])[0])
        self._timer = self._loop.call_later(0, self._watch)
        if len(self._others) >= self._settings.z3950_connections:
            self.close(_RESOURCES, "there are too many connections")
        else:
            self._others.add(self)

    def connection_lost(self, exc: Exception | None) -> None:
        self._closed = True
        self._timer.cancel()
        self._others.discard(self)
        self._association.sets.clear()

    def _watch(self) -> None:
        seconds = self._settings.z3950_idle_seconds
        seconds = seconds if self._association.accepted else min(seconds, self._settings.request_seconds)
        left = seconds if self._task else self._since + seconds - monotonic()
        if left > 0:
            self._timer = self._loop.call_later(left, self._watch)
        else:
            self.close(_IDLE, "no request came in time")

    def close(self, reason: int, text: str = "", more: Value | None = None) -> None:
        if not self._closed:
            said = {"diagnosticInformation": text.encode()} if text else {}
            self._transport.write(
                encode("Response", ("close", {"closeReason": reason} | said | (more or {})))
            )
            self._service.request_log.note(
                LogEntry(self._client, "z39.50", "close", query=text, status=reason)
            )
            self._end()

    def _end(self) -> None:
        """To close with input unread would reset the connection, and the last message would be lost."""
        self._closed = True
        self._timer.cancel()
        self._timer = self._loop.call_later(0 if self._at_end else 1, self._transport.close)
        with suppress(OSError, RuntimeError):
            self._transport.write_eof()
            self._transport.resume_reading()

    def data_received(self, data: bytes) -> None:
        if not self._closed:
            self._framer.feed(data)
            if self._busy:
                self._transport.pause_reading()
            else:
                self._advance()

    def eof_received(self) -> bool:
        self._at_end = True
        return self._busy and not self._closed  # what has come is answered first

    def pause_writing(self) -> None:
        self._must_drain = True

    def resume_writing(self) -> None:
        self._must_drain = False
        if self._busy and not self._task:
            self._loop.call_soon(self._advance)

    def _advance(self) -> None:
        """Take one step, and leave any more to a later turn of the loop."""
        if self._closed or self._task:
            return
        self._busy = True
        if not self._must_drain:
            self._task = self._loop.create_task(self._step())

    def _stepped(self) -> None:
        self._task = None
        if self._closed:
            self._association.sets.clear()
        elif self._framer.has_more:
            self._loop.call_soon(self._advance)
        elif self._at_end:
            self._transport.close()
        else:
            self._busy = False
            if not self._transport.is_reading():
                self._transport.resume_reading()

    async def _step(self) -> None:
        try:
            if message := self._framer.message():
                await self._answer(message)
                self._since = monotonic()
        except ProtocolError as error:
            self.close(_PROTOCOL_ERROR, str(error))
        except Exception as error:
            self.close(_SYSTEM_PROBLEM, explained(error).advice)
        self._stepped()

    async def _answer(self, message: bytes) -> None:
        association = self._association
        entry = LogEntry(self._client, "z39.50", user=association.user)
        if len(message) > _LONG_MESSAGE:
            operation, request = await asyncio.to_thread(decode, "Request", message)
        else:
            operation, request = decode("Request", message)
        if operation is None:
            raise ProtocolError("only Init, Search, Present, Scan, Sort and Close are supported")
        reference = {"referenceId": request["referenceId"]} if "referenceId" in request else {}
        if operation == "close":
            self.close(_FINISHED, more=reference)
            return
        if (operation == "init") == association.accepted:
            raise ProtocolError("a connection starts with Init, and has only one")
        entry.operation, request["size"] = operation, len(message)
        try:
            response = await getattr(association, operation)(request, entry)
        except Diagnostic as error:
            response, entry.diagnostic = (
                association.refusal(operation, error),
                Bib1Diagnostic.of(error).number,
            )
        self._service.request_log.note(entry)
        if not self._closed:
            self._transport.write(response_message(operation, response | reference))
            if not association.accepted:
                self._end()


@asynccontextmanager
async def listening(service: Service, listener: socket.socket) -> AsyncIterator[None]:
    """Answers on the socket while the block lasts."""
    space, connections = Space(service.settings.result_set_bytes), set[_Connection]()
    server = await asyncio.get_running_loop().create_server(
        lambda: _Connection(service, space, connections), sock=listener, backlog=2048
    )
    yield
    server.close()
    for connection in list(connections):
        connection.close(_SHUTDOWN, "the server is stopping")
