"""The supervisor of the workers: uvicorn's, but it logs a death, and hears a signal while one is starting."""

import logging
from contextlib import suppress
from time import monotonic

from uvicorn.config import STARTUP_FAILURE
from uvicorn.supervisors.multiprocess import Multiprocess, Process

_log = logging.getLogger("dansru")


class Supervisor(Multiprocess):
    failed = False

    def _answers(self, worker: Process) -> bool:
        deadline = monotonic() + self.config.timeout_worker_healthcheck
        with suppress(OSError, EOFError):
            worker.parent_conn.send(b"ping")
            while worker.process.is_alive() and monotonic() < deadline:
                if worker.parent_conn.poll(0.1):
                    worker.parent_conn.recv()
                    return True
                if self.signal_queue:
                    return True
        return False

    def keep_subprocess_alive(self) -> None:
        for place, worker in enumerate(self.processes):
            if self.should_exit.is_set() or self._answers(worker) or self.signal_queue:
                continue
            hung = worker.process.is_alive()
            worker.kill()
            worker.join()
            if worker.exitcode == STARTUP_FAILURE:
                self.failed = True
                self.should_exit.set()
                return
            what = "does not answer, and was killed" if hung else f"died with exit status {worker.exitcode}"
            _log.error("Worker %s %s; starting another", worker.pid, what)
            self.processes[place] = Process(self.config, self.sockets)
            self.processes[place].start()
