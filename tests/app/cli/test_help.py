"""`--help` and `--version`, which are the first to break with another release of Typer."""

import re
from importlib import metadata

from typer.main import get_command

from dansru.app.cli import commands
from tests.app.running import dansru


def paths(command, path=()):
    yield path
    for name, below in getattr(command, "commands", {}).items():
        yield from paths(below, (*path, name))


def test_every_command_has_help():
    every = list(paths(get_command(commands())))
    assert {("load",), ("user", "add")} < set(every)
    for path in every:
        done = dansru(*path, "--help")
        assert (done.returncode, " ".join(["dansru", *path]) in done.stdout) == (0, True), path


def test_the_version():
    assert dansru("--version").stdout == f"dansru {metadata.version('dansru')}\n"


def test_a_flag_is_shown_with_no_value():
    assert re.search(r"--version +Print the version", dansru("--help").stdout)
    assert "bool" not in dansru("load", "--help").stdout.lower()
