"""How does Z39.50 travel over TCP? One request at a time on each connection, until either side closes."""

import asyncio
import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress

from dansru.app.journal import Entry
from dansru.app.service import Service, explained
from dansru.app.z3950.association import Association
from dansru.app.z3950.framing import Framer, ProtocolError
from dansru.app.z3950.held_sets import Space
from dansru.app.z3950.messages import Value, decode, encode
from dansru.cql.diagnostics import Diagnostic
from dansru.cql.rpn import Bib1Diagnostic

_FINISHED, _SHUTDOWN, _SYSTEM_PROBLEM, _RESOURCES, _PROTOCOL_ERROR, _IDLE = 0, 1, 2, 4, 6, 7  # closeReason
_AROUND_A_QUERY = 20  # the depth that a message has besides its operators
_LONG_MESSAGE = 20_000  # more is not taken apart on the event loop


def _close(reason: int, text: str = "") -> Value:
    return {"closeReason": reason} | ({"diagnosticInformation": text.encode()} if text else {})


class _Connection:
    def __init__(
        self, service: Service, space: Space, reader: asyncio.StreamReader, writer: asyncio.StreamWriter
    ) -> None:
        self._service, self._settings, self._reader, self._writer = service, service.settings, reader, writer
        self._client = str((writer.get_extra_info("peername") or [""])[0])
        self._association = Association(service, space)
        self._framer = Framer(
            self._settings.z3950_message_bytes, self._settings.query_booleans + _AROUND_A_QUERY
        )

    async def run(self, surplus: bool) -> None:
        last: Value | None = None
        try:
            last = _close(_RESOURCES, "there are too many connections") if surplus else await self._converse()
        except ProtocolError as error:
            last = _close(_PROTOCOL_ERROR, str(error))
        except TimeoutError:
            last = _close(_IDLE, "no request came in time")
        except asyncio.CancelledError:
            last = _close(_SHUTDOWN, "the server is stopping")
        except OSError:
            pass  # the client has gone
        except Exception as error:
            last = _close(_SYSTEM_PROBLEM, explained(error).advice)
        self._association.sets.clear()
        if last:
            reason = last.get("diagnosticInformation", b"").decode()
            self._service.journal.note(
                Entry(self._client, "z39.50", "close", query=reason, status=last["closeReason"])
            )
            await self._say_last(encode("Response", ("close", last)), linger=last["closeReason"] != _SHUTDOWN)
        self._writer.close()

    async def _say_last(self, message: bytes, linger: bool) -> None:
        """To close with input unread would reset the connection, and the client would miss the reason."""
        with suppress(OSError, RuntimeError, asyncio.CancelledError):
            self._writer.write(message)
            self._writer.write_eof()
            async with asyncio.timeout(1):
                while linger and await self._reader.read(1 << 16):
                    pass

    async def _next(self) -> bytes | None:
        accepted, settings = self._association.accepted, self._settings
        async with asyncio.timeout(
            settings.z3950_idle_seconds
            if accepted
            else min(settings.request_seconds, settings.z3950_idle_seconds)
        ):
            await self._writer.drain()
            if message := self._framer.message():
                await asyncio.sleep(0)  # one client's run of requests must not keep the loop to itself
            while message is None:
                if not (data := await self._reader.read(1 << 13)):
                    return None
                self._framer.feed(data)
                if (message := self._framer.message()) is None:
                    await asyncio.sleep(0)
        return message

    async def _converse(self) -> Value | None:
        """Gives the Close to end with, if any."""
        association = self._association
        while message := await self._next():
            entry = Entry(self._client, "z39.50", user=association.user)
            if len(message) > _LONG_MESSAGE:
                operation, request = await asyncio.to_thread(decode, "Request", message)
            else:
                operation, request = decode("Request", message)
            if operation is None:
                raise ProtocolError("only Init, Search, Present, Scan, Sort and Close are supported")
            reference = {"referenceId": request["referenceId"]} if "referenceId" in request else {}
            if operation == "close":
                return _close(_FINISHED) | reference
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
            self._writer.write(encode("Response", (operation, response | reference)))
            self._service.journal.note(entry)
            if not association.accepted:
                break
        return None


@asynccontextmanager
async def listening(service: Service, listener: socket.socket) -> AsyncIterator[None]:
    """Answers on the socket while the block lasts."""
    space = Space(service.settings.result_set_bytes)
    tasks: set[asyncio.Task[None]] = set()

    def connected(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        surplus = len(tasks) >= service.settings.z3950_connections
        task = asyncio.create_task(_Connection(service, space, reader, writer).run(surplus))
        tasks.add(task)
        task.add_done_callback(tasks.discard)

    server = await asyncio.start_server(connected, sock=listener, backlog=2048)
    yield
    server.close()
    for task in tasks:
        task.cancel()
    await asyncio.gather(*tasks, return_exceptions=True)
