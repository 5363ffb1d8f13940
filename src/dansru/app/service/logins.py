"""Password checks. Guessing is slowed, and a right password is not hashed twice."""

import asyncio
import hmac
import secrets
from functools import cache
from time import monotonic
from typing import NamedTuple

from argon2 import PasswordHasher
from argon2.exceptions import InvalidHashError, VerificationError

from dansru.cql.diagnostics import Diagnostic
from dansru.store import Account, Database, Snapshot

# OWASP's least for argon2id. The library's own default takes 64 MB of a worker's memory.
_HASHER = PasswordHasher(time_cost=2, memory_cost=19 * 1024, parallelism=1)
_FIRST_DELAY, _LONGEST_DELAY, _FORGET = 0.25, 8.0, 900.0
_WAITING, _REMEMBERED = 64, 10_000


class Credentials(NamedTuple):
    name: str
    password: str

    def __repr__(self) -> str:
        return f"Credentials({self.name!r})"


def hashed(password: str) -> str:
    return _HASHER.hash(password.encode(errors="surrogateescape"))


@cache
def _nobody() -> str:
    return hashed(secrets.token_hex())


def _fits(account: Account | None, password: str) -> bool:
    """Takes as long for a name that has no account."""
    try:
        return _HASHER.verify(account.password_hash if account else _nobody(), password)
    except (VerificationError, InvalidHashError):
        return False


def admitted(snapshot: Snapshot, name: str, account: Account | None) -> Database:
    """The database, or diagnostic 3 if it is closed and the account is not one of its own."""
    access = snapshot.access(name)
    public = account is None or access.accounts.get(account.name) != account
    if access.closed and public:
        raise Diagnostic(3, advice="this database needs the name and password of an account")
    return snapshot.database(name, public)


class Logins:
    def __init__(self) -> None:
        self._secret = secrets.token_bytes()
        self._right: dict[Account, bytes] = {}
        self._failed: dict[tuple[str, str], tuple[int, float]] = {}  # how often, and barred until when
        self._hashing, self._waiting = asyncio.Lock(), 0

    async def accounts(self, named: list[Account], given: Credentials, client: str) -> list[Account]:
        """Those that the password fits. A wrong one costs a delay that doubles, and bars tries meanwhile."""
        key = client, given.name[:100]
        digest = hmac.digest(self._secret, given.password.encode(), "sha256")
        if not named or not all(account in self._right for account in named):
            if self._waiting >= _WAITING:
                raise Diagnostic(2, advice="too many logins are waiting")
            self._waiting += 1
            try:
                async with self._hashing:
                    self._refuse_if_barred(key)
                    await self._learn(named, given.password, digest)
            finally:
                self._waiting -= 1
        self._refuse_if_barred(key)
        if fitting := [each for each in named if hmac.compare_digest(self._right.get(each, b""), digest)]:
            self._failed.pop(key, None)
        else:
            await asyncio.sleep(self._bar(key) + 0.005)  # the loop's timers may be a millisecond early
        return fitting

    async def _learn(self, named: list[Account], password: str, digest: bytes) -> None:
        if not named:
            await asyncio.to_thread(_fits, None, password)
        for account in named:
            if account not in self._right and await asyncio.to_thread(_fits, account, password):
                self._right[account] = digest

    def _refuse_if_barred(self, key: tuple[str, str]) -> None:
        if key in self._failed and monotonic() < self._failed[key][1]:
            raise Diagnostic(2, advice="a login has just failed; wait some seconds")

    def _bar(self, key: tuple[str, str]) -> float:
        failures, until = self._failed.pop(key, (0, 0.0))
        failures = failures if monotonic() < until + _FORGET else 0
        delay = min(_FIRST_DELAY * (1 << min(failures, 10)), _LONGEST_DELAY)
        if len(self._failed) >= _REMEMBERED:
            del self._failed[next(iter(self._failed))]
        self._failed[key] = failures + 1, monotonic() + delay
        return delay
