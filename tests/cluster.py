"""A PostgreSQL cluster of the tests' and benchmarks' own, on loopback."""

import os
import shutil
import socket
import subprocess
import tempfile
from contextlib import contextmanager
from itertools import count
from pathlib import Path

import psycopg

_FOUND = shutil.which("pg_ctl") or max(Path("/usr/lib/postgresql").glob("*/bin/pg_ctl"), default=None)
PROGRAMS = Path(_FOUND).resolve().parent if _FOUND else None
# PostgreSQL refuses to run as root, and root may write to a read-only file.
UNPRIVILEGED = {"user": "nobody"} if os.geteuid() == 0 else {}


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


class Cluster:
    def __init__(self, folder, settings):
        self.data, self.port, self._settings, self._names = (
            Path(folder, "data"),
            free_port(),
            settings,
            count(),
        )

    def _run(self, program, *arguments):
        command = [PROGRAMS / program, "-D", self.data, *map(str, arguments)]
        done = subprocess.run(command, cwd="/", capture_output=True, text=True, **UNPRIVILEGED)
        assert done.returncode == 0, done.stderr

    def start(self):
        options = f"-h 127.0.0.1 -p {self.port} -k '' {self._settings}"
        self._run("pg_ctl", "start", "-w", "-l", self.data / "log", "-o", options)

    def stop(self):
        if (self.data / "postmaster.pid").exists():
            self._run("pg_ctl", "stop", "-w", "-m", "fast")

    def url(self, database="postgres"):
        return f"postgresql://dansru:secret-word@127.0.0.1:{self.port}/{database}"

    def new_database(self, like="/template1"):
        name = f"store{next(self._names)}"
        with psycopg.connect(self.url(), autocommit=True) as connection:
            connection.execute(f"CREATE DATABASE {name} TEMPLATE {like.rpartition('/')[2]}")
        return self.url(name)


@contextmanager
def cluster(settings="-c fsync=off", replica_of=None, within=None):
    with tempfile.TemporaryDirectory(prefix="dansru-postgresql-", dir=within) as folder:
        if UNPRIVILEGED:
            shutil.chown(folder, **UNPRIVILEGED)
        made = Cluster(folder, settings)
        if replica_of:
            made._run("pg_basebackup", "-d", replica_of.url(), "-R", "-c", "fast", "--no-sync")
        else:
            made._run("initdb", "-U", "dansru", "-A", "trust", "-E", "UTF8", "--no-locale", "--no-sync")
        made.start()
        try:
            yield made
        finally:
            made.stop()
