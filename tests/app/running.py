"""How do tests run the real command, and talk to a real server?"""

import subprocess
import sys
from contextlib import contextmanager

import httpx
from lxml import etree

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


def dansru(*arguments, **options):
    return subprocess.run(
        [*COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=300, **options
    )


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


class Server:
    def __init__(self, address, printed):
        self.address, self.printed = address, printed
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
def serving(*arguments):
    process = subprocess.Popen(
        [*COMMAND, *map(str, arguments), "--port", "0"], stderr=subprocess.PIPE, text=True
    )
    try:
        line = process.stderr.readline()
        assert line.startswith("Serving at"), line
        server = Server(line.split()[2], process.stderr)
        with server.http:
            yield server
    finally:
        process.terminate()
        process.wait(30)
        process.stderr.close()
