"""A first harvest from a local source, beside a load of the same records from a file.

python -m benchmarks.harvest [--records 100000]
"""

import re
import resource
import sqlite3
import subprocess
import threading
import time
from contextlib import closing, contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory
from urllib.parse import parse_qsl, urlsplit

from benchmarks.harness import DANSRU, corpus, options

PAGE = 100  # records, as FOLIO's and DBC's
ENVELOPE = (
    b'<?xml version="1.0" encoding="UTF-8"?><OAI-PMH xmlns="http://www.openarchives.org/OAI/2.0/">'
    b"<responseDate>2026-01-02T00:00:00Z</responseDate><request/><%b>%b</%b></OAI-PMH>"
)
RECORD = (
    b"<record><header><identifier>oai:library.example:%d</identifier>"
    b"<datestamp>2026-01-01T00:00:00Z</datestamp></header><metadata>%b</metadata></record>"
)


def iso2709_records(path):
    with path.open("rb") as file:
        while length := file.read(5):
            yield length + file.read(int(length) - 5)


@contextmanager
def source(xml):
    """Its pages are made beforehand, so that it takes little of the machine."""
    records = re.findall(rb"(?s)<record[ >].*?</record>", xml.read_bytes())
    pages = [
        b"".join(RECORD % numbered for numbered in enumerate(records[start : start + PAGE], start))
        + b"<resumptionToken>%d</resumptionToken>" % (start // PAGE + 1) * (start + PAGE < len(records))
        for start in range(0, len(records), PAGE)
    ]
    del records

    class Handler(BaseHTTPRequestHandler):
        protocol_version = "HTTP/1.1"
        disable_nagle_algorithm = True

        def do_GET(self):
            asked = dict(parse_qsl(urlsplit(self.path).query))
            verb = asked["verb"].encode()
            content = pages[int(asked.get("resumptionToken", 0))] if verb == b"ListRecords" else b""
            body = ENVELOPE % (verb, content, verb)
            self.send_response_only(200)
            self.send_header("content-length", len(body))
            self.end_headers()
            self.wfile.write(body)

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/oai"
        server.shutdown()


def processor_seconds():
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])


def timed(store, *arguments):
    """Its counts, its seconds by the clock and of processor time, and the longest wait of another writer."""
    began, used, longest = time.monotonic(), processor_seconds(), 0
    with subprocess.Popen(
        [*DANSRU, *arguments, "--store", store, "--json"], stdout=subprocess.PIPE
    ) as process:
        while process.poll() is None:
            asked = time.monotonic()
            if Path(f"{store}-wal").exists():
                with closing(sqlite3.connect(store, timeout=3600)) as other:
                    other.execute("BEGIN IMMEDIATE")
            longest = max(longest, time.monotonic() - asked)
            time.sleep(0.1)
        return process.stdout.read(), time.monotonic() - began, processor_seconds() - used, longest


def main():
    parser = options(__doc__, records=100_000)
    parser.add_argument("--corpus", type=Path, help="an ISO 2709 file to take the records from")
    given = parser.parse_args()
    with TemporaryDirectory() as folder:
        iso, xml = Path(folder, "records.mrc"), Path(folder, "records.xml")
        records = iso2709_records(given.corpus or corpus(given.work, given.records))
        iso.write_bytes(b"".join(islice(records, given.records)))
        subprocess.run([*DANSRU, "convert", iso, "--to", "marcxml", "-o", xml], stderr=subprocess.DEVNULL)
        figures = {
            "Load of MARCXML": timed(f"{folder}/xml.db", "load", xml),
            "Load of ISO 2709": timed(f"{folder}/iso.db", "load", iso),
        }
        with source(xml) as url:
            figures["Harvest"] = harvest = timed(f"{folder}/harvest.db", "harvest", url, "--prefix", "marc21")
    assert harvest[0] == figures["Load of MARCXML"][0], figures
    print(f"| {given.records:,} records | Seconds | Processor seconds | Harvest ÷ this | A writer waits, s |")
    print("|---|---|---|---|---|")
    for name, (_, seconds, used, longest) in figures.items():
        ratios = f"{harvest[1] / seconds:.2f} (processor {harvest[2] / used:.2f})"
        print(f"| {name} | {seconds:.1f} | {used:.1f} | {ratios} | {longest:.1f} |")


if __name__ == "__main__":
    main()
