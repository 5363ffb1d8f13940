"""A server's upgrade of its store: in a process of its own, so that the worker goes on answering.

Each worker may start one. The store's lock lets the first do the work, and the others then find it done.
"""

import asyncio
import os
import pickle
import signal
import subprocess
import sys
import threading
from contextlib import suppress
from time import monotonic

from dansru.app.settings import Settings
from dansru.store import StoreError

_RETRY_SECONDS = 30


class Upgrader:
    def __init__(self, settings: Settings) -> None:
        self._settings, self._lock = settings, threading.Lock()
        self._process: subprocess.Popen[bytes] | None = None
        self.running, self._next_try = False, 0.0

    @property
    def state(self) -> str:
        """For a client, who is told nothing of where the store is or what it holds."""
        if self.running:
            return "the store is being upgraded; the server's log shows how far it has come"
        return "the store needs an upgrade, which has failed; the server's log says why"

    def start(self) -> None:
        with self._lock:
            if not self.running and monotonic() >= self._next_try:
                self._process = subprocess.Popen([sys.executable, "-m", __name__], stdin=subprocess.PIPE)
                self.running = True
                threading.Thread(target=self._watch, args=(self._process,), daemon=True).start()

    def _watch(self, process: "subprocess.Popen[bytes]") -> None:
        assert process.stdin
        with suppress(OSError), process.stdin:
            pickle.dump(self._settings, process.stdin)
            process.stdin.flush()
            process.wait()
        self._next_try = monotonic() + _RETRY_SECONDS if process.wait() else 0.0
        self.running = False

    async def wait(self, seconds: float) -> None:
        deadline = monotonic() + seconds
        while self.running and monotonic() < deadline:
            await asyncio.sleep(0.05)

    def close(self) -> None:
        if self._process:
            self._process.kill()
            self._process.wait()


def _end_with_server() -> None:
    while os.read(0, 1):
        pass
    os._exit(1)


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the server
    settings: Settings = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_end_with_server, daemon=True).start()
    try:
        settings.open_store().close()
    except StoreError as error:
        sys.exit(f"ERROR: {error}")


if __name__ == "__main__":
    main()
