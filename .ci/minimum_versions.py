"""Prints the runtime dependencies of pyproject.toml, each pinned to its declared minimum."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))["project"]
for requirement in project["dependencies"]:
    pinned, found = re.subn(r"^([^;]*?)>=", r"\1==", requirement)
    if not found:
        raise SystemExit(f"{requirement} declares no minimum version")
    print(pinned)
