"""The OAI-PMH client: one request at a time, with retries, redirects and limits."""

import re
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC
from email.utils import parsedate_to_datetime
from importlib import metadata
from time import monotonic, sleep, time

import httpx

from dansru.app.service.harvesting import responses
from dansru.app.service.harvesting.address import Address
from dansru.app.service.harvesting.errors import (
    BrokenPage,
    HarvestError,
    Refused,
    ServerFault,
    TooMany,
    TooSlow,
    Transient,
)
from dansru.app.service.harvesting.responses import Response
from dansru.app.service.harvesting.times import duration
from dansru.app.settings import Settings

_BACK_OFF = (0.5, 1, 2, 4, 8)  # seconds before each new try
_WAITS, _LONGEST_WAIT = 20, 3600  # for Retry-After
_REDIRECTS, _CONNECT_SECONDS = 10, 30
_BUSY = (408, 429, 503)
_ADVICE = {401: "; it wants a key or a password", 403: "; the key, or this machine, is not let in"}
# An empty list is no failure, and FOLIO names a record that it has left out beside those that it sends.
EMPTY, LEFT_OUT = "noRecordsMatch", "invalidRecordContent"


def _http_time(text: str) -> float | None:
    with suppress(ValueError, OverflowError):
        moment = parsedate_to_datetime(text)
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    return None


def _retry_after(headers: httpx.Headers) -> float | None:
    asked = headers.get("retry-after", "").strip()
    if re.fullmatch(r"[0-9]{1,12}(\.[0-9]+)?", asked):
        return float(asked)
    then = _http_time(asked)
    return None if then is None else max(then - (_http_time(headers.get("date", "")) or time()), 0)


class Client:
    def __init__(self, address: Address, settings: Settings, tell: Callable[[str], None]) -> None:
        self._address, self._tell = address, tell
        self._bytes, self._seconds = settings.harvest_page_bytes, settings.harvest_page_seconds
        try:
            self._http = httpx.Client(
                headers={"user-agent": f"dansru/{metadata.version('dansru')}"},
                timeout=httpx.Timeout(self._seconds, connect=min(self._seconds, _CONNECT_SECONDS)),
            )
        except (ImportError, OSError, ValueError, httpx.InvalidURL) as error:
            cause = type(error).__name__  # its message may quote a proxy's password
            raise HarvestError(f"the environment's proxy or certificates cannot be used ({cause})") from None

    def close(self) -> None:
        self._http.close()

    def ask(
        self, verb: str, arguments: dict[str, str], *, patient: bool = True, once: bool = False
    ) -> Response:
        """Unless `patient`, a request that the source fails on is not repeated; if `once`, none is."""
        pauses, waits = list(_BACK_OFF), 0
        while True:
            try:
                return self._answer(verb, *self._fetch(self._address.url({"verb": verb, **arguments})))
            except Transient as failure:
                if failure.wait is not None and waits < _WAITS:
                    if failure.wait > _LONGEST_WAIT:
                        raise HarvestError(
                            f"{failure}, and asks to be left for {duration(failure.wait)}"
                        ) from None
                    pause, waits = max(failure.wait, _BACK_OFF[0]), waits + 1
                elif once or not pauses or (not patient and isinstance(failure, BrokenPage | ServerFault)):
                    raise
                else:
                    pause = pauses.pop(0)
                    if isinstance(failure, TooSlow):
                        pauses.clear()
                self._tell(f"Warning: {self._address.shown}: {failure}; trying again in {pause:g} s")
                sleep(pause)

    def _fetch(self, url: httpx.URL) -> tuple[httpx.Response, bytes]:
        deadline = monotonic() + self._seconds
        too_slow = TooSlow(f"a page takes more than {self._seconds:g} s (the setting harvest_page_seconds)")
        try:
            for _ in range(_REDIRECTS):
                headers = self._address.headers if self._address.is_own(url) else {}
                with self._http.stream("GET", url, headers=headers) as response:
                    if response.has_redirect_location:
                        url = self._address.redirected(url, response.headers["location"])
                        continue
                    body = bytearray()
                    for chunk in response.iter_bytes():
                        body += chunk
                        if len(body) > self._bytes:
                            raise HarvestError(
                                f"a page has more than {self._bytes:,} bytes (the setting harvest_page_bytes)"
                            )
                        if monotonic() > deadline:
                            raise too_slow
                    return response, bytes(body)
        except httpx.ReadTimeout:
            raise too_slow from None
        except (httpx.HTTPError, httpx.InvalidURL, UnicodeError) as error:
            cause = self.quoted(str(error)) or type(error).__name__
            if isinstance(error, httpx.DecodingError) or "complete message body" in cause:
                raise BrokenPage(f"the page is cut off ({cause})") from None
            if "CERTIFICATE_VERIFY_FAILED" in cause:
                raise HarvestError(f"its certificate is not trusted ({cause}); see SSL_CERT_FILE") from None
            raise Transient(f"the connection failed ({cause})") from None
        raise HarvestError("it redirects without end")

    def _answer(self, verb: str, http: httpx.Response, body: bytes) -> Response:
        status = http.status_code
        said = f"it answers HTTP {status} {httpx.codes.get_reason_phrase(status)}".strip()
        if status in _BUSY or (status >= 400 and "retry-after" in http.headers):
            raise Transient(said, _retry_after(http.headers))
        try:
            response = responses.parse(body, verb)
        except BrokenPage:
            if status == 200:
                raise
        else:
            # Some send the protocol's errors with a status of 400, 404 or 422.
            if status == 200 or (response.errors and status < 500 and status not in (401, 403, 413)):
                return self._accepted(response, http)
        if status == 413:
            raise TooMany(said)
        if status >= 500:
            raise ServerFault(said)
        if status == 202:
            raise Transient(said, _retry_after(http.headers))
        raise Refused(said + _ADVICE.get(status, ""), str(status))

    def _accepted(self, response: Response, http: httpx.Response) -> Response:
        for code, text in response.errors.items():
            said = f"it answers {self.quoted(code) or 'with an error'}" + f" ({self.quoted(text)})" * bool(
                text
            )
            if code == "serviceUnavailable":
                raise Transient(said, _retry_after(http.headers))
            if code == LEFT_OUT and not (response.answered or response.token):
                raise ServerFault(said)
            if code not in (EMPTY, LEFT_OUT):
                raise Refused(said, code)
        if response.date is None:
            response.date = int(_http_time(http.headers.get("date", "")) or time())
        return response

    def quoted(self, text: str) -> str:
        """Words of the source's, made fit for a message."""
        words = " ".join(self._address.scrubbed(text[:5000]).split())
        return "".join(filter(str.isprintable, words))[:300]
