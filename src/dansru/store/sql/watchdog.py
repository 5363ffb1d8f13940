"""The watchdog for statements that get no answer. A server that hangs sets off no timeout of TCP's."""

import math
import os
import socket
import threading
import time
from contextlib import suppress


class Watchdog:
    """Cuts a connection whose statement is overdue."""

    def __init__(self, seconds: float) -> None:
        self.seconds = seconds
        self.waiting: dict[int, float] = {}  # for each socket, until when
        self._lock = threading.Lock()
        if seconds < math.inf:
            threading.Thread(target=self._watch, daemon=True).start()

    def _watch(self) -> None:
        while True:
            time.sleep(0.5)
            with self._lock:
                for number in [number for number, due in self.waiting.items() if due < time.monotonic()]:
                    del self.waiting[number]
                    with suppress(OSError), socket.socket(fileno=os.dup(number)) as line:
                        line.shutdown(socket.SHUT_RDWR)

    def start(self, number: int, more_seconds: float) -> None:
        with self._lock:
            self.waiting[number] = time.monotonic() + self.seconds + more_seconds

    def stop(self, number: int) -> bool:
        """False if it has been cut."""
        with self._lock:
            return self.waiting.pop(number, None) is not None
