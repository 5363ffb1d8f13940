"""One worker's state, shared by SRU, the web pages and Z39.50."""

import logging
from collections.abc import Callable, Iterable
from typing import TypeVar

from dansru.app.service.logins import Credentials, Logins, admitted
from dansru.app.service.request_log import LogEntry, RequestLog
from dansru.app.service.scheduling import Scheduler
from dansru.app.service.upgrading import Upgrader
from dansru.app.settings import Settings
from dansru.cql.diagnostics import Diagnostic
from dansru.store import Access, Account, Database, NeedsUpgrade, Snapshot, StoreError, Unreachable

T = TypeVar("T")
Work = Callable[[Database], T]

_log = logging.getLogger("dansru")


class Upgrading(Diagnostic):
    """The store cannot be read until it has been upgraded."""


def explained(error: Exception) -> Diagnostic:
    """What a client is told of an error. The log is told the rest."""
    if isinstance(error, Diagnostic):
        return error
    if isinstance(error, StoreError):
        _log.error("%s", error)
        return Diagnostic(2, advice=f"the store failed: {error.cause}")
    _log.error("A request failed", exc_info=error)
    return Diagnostic(1, advice="the server's log says more")


class Service:
    def __init__(self, settings: Settings) -> None:
        self.settings, self.store = settings, settings.open_store(serving=True)
        self.scheduler, self.upgrader = Scheduler(settings, self.store.remote), Upgrader(settings)
        try:
            if not self.store.is_current():
                self.upgrader.start()
        except Unreachable as error:
            _log.error("%s", error)
        self.request_log, self._logins = RequestLog(settings.request_log), Logins()

    async def _on_snapshot(self, work: Callable[[Snapshot], T], patient: bool = True) -> T:
        """Raises only Diagnostic. If `patient`, it waits as long for an upgrade as it would for a search."""

        def attempt(quick: bool) -> T:
            with self.store.snapshot(self.settings.search_seconds, quick) as snapshot:
                return work(snapshot)

        try:
            return await self.scheduler.run(attempt)
        except NeedsUpgrade:
            self.upgrader.start()
        except Exception as error:
            raise explained(error) from None
        if not patient:
            raise Upgrading(2, advice=self.upgrader.state)
        await self.upgrader.wait(self.settings.search_seconds)
        return await self._on_snapshot(work, patient=False)

    async def on(self, name: str, work: Work[T], account: Account | None = None) -> T:
        """The work, done on one snapshot of a database, holding up no other."""
        return await self._on_snapshot(lambda snapshot: work(admitted(snapshot, name, account)))

    async def read(self, name: str, work: Work[T], given: Credentials | None, entry: LogEntry) -> T:
        """The same for a reader over HTTP. On an open database, one whose login fails is as anyone."""
        account = None
        if given and ((access := await self.access(name)).closed or given.name in access.accounts):
            try:
                account = await self.login(access, given, entry)
            except Diagnostic:
                if access.closed:
                    raise
        return await self.on(name, work, account)

    async def access(self, name: str) -> Access:
        return await self._on_snapshot(lambda snapshot: snapshot.access(name))

    async def open_databases(self) -> dict[str, int]:
        """The number of records in each database that anyone may read."""
        return await self._on_snapshot(
            lambda snapshot: {
                name: snapshot.database(name, public=True).count
                for name in snapshot.names()
                if not snapshot.access(name).closed
            },
            patient=False,
        )

    async def _logged_in(
        self, accesses: Iterable[Access], given: Credentials, entry: LogEntry
    ) -> list[Account]:
        named = [access.accounts[given.name] for access in accesses if given.name in access.accounts]
        entry.user = given.name if named else ""  # any other may be a password in the wrong box
        if not (fitting := await self._logins.accounts(named, given, entry.client)):
            raise Diagnostic(3, advice="the name or the password is wrong")
        return fitting

    async def login(self, access: Access, given: Credentials, entry: LogEntry) -> Account:
        return (await self._logged_in([access], given, entry))[0]

    async def login_anywhere(self, given: Credentials, entry: LogEntry) -> dict[str, Account]:
        """The account in each database that has one. A store with no accounts asks for none."""
        accesses = await self._on_snapshot(Snapshot.all_access)
        if not any(access.accounts for access in accesses.values()):
            return {}
        fitting = await self._logged_in(accesses.values(), given, entry)
        return {
            name: each
            for name, access in accesses.items()
            for each in fitting
            if each in access.accounts.values()
        }

    def close(self) -> None:
        self.upgrader.close()
        self.request_log.close()
        self.store.close()
