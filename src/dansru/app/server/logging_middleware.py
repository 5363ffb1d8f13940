"""The middleware that gives each HTTP request its line in the log."""

from ipaddress import ip_address

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from dansru.app.service.request_log import LogEntry
from dansru.app.service.service import Service

LOG_ENTRY = "dansru.log_entry"  # in the scope, for a route to fill in


class LoggingMiddleware:
    def __init__(self, app: ASGIApp, service: Service) -> None:
        self._app, self._log, self._proxies = app, service.request_log, service.settings.proxies

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        entry = scope[LOG_ENTRY] = LogEntry(self._client(scope), "http", query=scope["path"])

        async def noting(message: Message) -> None:
            entry.status = message.get("status", entry.status)
            await send(message)

        await self._app(scope, receive, noting)
        return self._log.note(entry)

    def _client(self, scope: Scope) -> str:
        """The last address that is not one of our own proxies'."""
        address: str = (scope.get("client") or [""])[0]
        if forwarded := [value for name, value in scope["headers"] if name == b"x-forwarded-for"]:
            hops = b",".join(forwarded).decode("latin-1").replace(" ", "").split(",")[-10:]
            addresses = [address, *reversed(hops)]
            address = next((one for one in addresses if not self._is_proxy(one)), addresses[-1])[:100]
        return address

    def _is_proxy(self, address: str) -> bool:
        try:
            return any(ip_address(address) in network for network in self._proxies)
        except ValueError:
            return False
