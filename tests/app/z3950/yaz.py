"""YAZ's two clients, run against a server."""

import re
import subprocess


def yaz(target, *lines, database="Default", before=(), encoding="utf-8"):
    script = "\n".join([*before, f"open {target.z3950}/{database}", *lines, "close", "quit\n"])
    done = subprocess.run(["yaz-client"], input=script.encode(encoding), capture_output=True, timeout=60)
    return done.stdout.decode(encoding, "replace")


def zoomsh(target, *lines, database="Default", before=()):
    command = ["zoomsh", *before, f"connect {target.z3950}/{database}", *lines, "quit"]
    done = subprocess.run(command, capture_output=True, timeout=60)
    return (done.stdout + done.stderr).decode(errors="replace")


def hits(printed):
    return [int(count) for count in re.findall(r"Number of hits: (\d+)", printed)]
