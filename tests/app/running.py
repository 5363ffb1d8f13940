"""The real command, and a real server to talk to."""

import gc
import io
import re
import subprocess
import sys
import time
from contextlib import chdir, contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx
import pytest
from lxml import etree

from dansru.app.cli import main

NAMESPACES = {
    "s": "http://www.loc.gov/zing/srw/",
    "d": "http://www.loc.gov/zing/srw/diagnostic/",
    "z": "http://explain.z3950.org/dtd/2.0/",
    "f": "http://docs.oasis-open.org/ns/search-ws/facetedResults",
    "m": "http://www.loc.gov/MARC21/slim",
    "x": "info:lc/xmlns/marcxchange-v1",
    "dc": "http://purl.org/dc/elements/1.1/",
}
COMMAND = [sys.executable, "-m", "dansru"]


def dansru(*arguments, cwd=".", input="", **options):
    """Runs the command in this process, which saves a second; with `options`, as a process of its own."""
    arguments = list(map(str, arguments))
    if options:
        return subprocess.run(
            [*COMMAND, *arguments],
            capture_output=True,
            text=True,
            timeout=300,
            cwd=cwd,
            input=input,
            **options,
        )
    out, err = (io.TextIOWrapper(io.BytesIO(), "utf-8", write_through=True) for _ in range(2))
    thresholds, status = gc.get_threshold(), 0
    with pytest.MonkeyPatch.context() as patch, chdir(cwd), redirect_stdout(out), redirect_stderr(err):
        patch.setattr(sys, "argv", ["dansru", *arguments])
        patch.setattr(sys, "stdin", io.TextIOWrapper(io.BufferedReader(io.BytesIO(input.encode())), "utf-8"))
        try:
            main()
        except SystemExit as end:
            status = end.code or 0
            if isinstance(status, str):
                print(status, file=err)
                status = 1
        finally:
            gc.unfreeze()
            gc.set_threshold(*thresholds)
    printed = (stream.buffer.getvalue().decode(errors="replace") for stream in (out, err))
    return subprocess.CompletedProcess(arguments, status, *printed)


class Answer:
    def __init__(self, response):
        assert response.status_code == 200
        assert response.headers["content-type"] == "text/xml; charset=UTF-8"
        self.text, self.root = response.text, etree.fromstring(response.content)

    def all(self, path):
        return self.root.xpath(path, namespaces=NAMESPACES)

    def texts(self, path):
        return self.all(f"{path}/text()")

    @property
    def count(self):
        return int(self.texts("s:numberOfRecords")[0])

    @property
    def identities(self):
        return self.texts("s:records/s:record/s:recordIdentifier")

    @property
    def diagnostics(self):
        return [int(uri.rpartition("/")[2]) for uri in self.texts("s:diagnostics/d:diagnostic/d:uri")]


def until(is_so):
    """Waits for what a server does after it has answered, however busy the machine is."""
    latest = time.monotonic() + 60
    while not is_so():
        assert time.monotonic() < latest
        time.sleep(0.03)


class Server:
    def __init__(self, address, process, log):
        self.address, self.process, self.log = address, process, log
        self.z3950 = (named := re.search(r"Z39.50 at tcp:(\S+)", log.read_text())) and named[1]
        self.port = int(address.rpartition(":")[2])
        self.http = httpx.Client(base_url=address, trust_env=False, timeout=60)

    def get(self, path, **parameters):
        return Answer(self.http.get(path, params=parameters or None))

    def search(self, query, database="", **parameters):
        return self.get(
            f"/{database}", **{"version": "1.2", "operation": "searchRetrieve", "query": query} | parameters
        )

    def scan(self, clause, database="", **parameters):
        return self.get(
            f"/{database}", **{"version": "1.2", "operation": "scan", "scanClause": clause} | parameters
        )

    def hits(self, query, database=""):
        answer = self.search(query, database, maximumRecords=1000)
        assert answer.diagnostics == []
        return answer.identities


@contextmanager
def serving(command, *arguments, port=0, **options):
    """One worker, unless the arguments say otherwise."""
    workers = ["--workers", "1"] if command == "serve" else []
    with TemporaryDirectory() as folder, Path(folder, "log").open("w") as log:
        process = subprocess.Popen(
            [*COMMAND, command, *workers, *map(str, arguments), "--port", str(port)], stderr=log, **options
        )
        try:
            while not (ready := re.search(r"Serving at (\S+) .*\n", Path(log.name).read_text())):
                assert process.poll() is None, Path(log.name).read_text()
                time.sleep(0.02)
            server = Server(ready[1], process, Path(log.name))
            with server.http:
                yield server
        finally:
            process.terminate()
            process.wait(30)


def update_xml(action, identifier="", record="", version=None, namespace="info:lc/xmlns/update-v1"):
    versions = (
        "<recordVersions><recordVersion><versionType>versionNumber</versionType>"
        f"<versionValue>{version}</versionValue></recordVersion></recordVersions>"
    )
    return (
        '<e:Envelope xmlns:e="http://schemas.xmlsoap.org/soap/envelope/"><e:Body>'
        f'<updateRequest xmlns="{namespace}" xmlns:s="{NAMESPACES["s"]}"><s:version>1.0</s:version>'
        f"<action>info:srw/action/1/{action}</action><recordIdentifier>{identifier}</recordIdentifier>"
        f"{versions if version else ''}<s:record><s:recordData>{record}</s:recordData></s:record>"
        "</updateRequest></e:Body></e:Envelope>"
    )


def marcxml(number, title, status="n"):
    return (
        f"<record><leader>00000{status}am a2200000   4500</leader>"
        + (f'<controlfield tag="001">{number}</controlfield>' if number != "" else "")
        + f'<datafield tag="245" ind1="0" ind2="0"><subfield code="a">{title}</subfield></datafield>'
        + "</record>\n"
    )
