"""An OAI-PMH repository on loopback, with a clock of its own and faults to order."""

import threading
import time
from calendar import timegm
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import count
from typing import NamedTuple
from urllib.parse import parse_qsl, urlsplit
from xml.sax.saxutils import escape

START = timegm((2024, 5, 1, 12, 0, 0))


class Request(NamedTuple):
    path: str
    headers: object
    arguments: dict


class Reply(NamedTuple):
    body: str | bytes | list = ""  # a list is sent piece by piece, and a number in it is a pause
    status: int = 200
    headers: tuple = ()


HANG_UP = Reply(status=0)


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def do_GET(self):
        reply = self.server.answer(
            Request(self.path, self.headers, dict(parse_qsl(urlsplit(self.path).query)))
        )
        body, status, headers = reply if isinstance(reply, Reply) else Reply(reply)
        if not status:
            self.close_connection = True
            return
        pieces = [
            p.encode() if isinstance(p, str) else p for p in (body if isinstance(body, list) else [body])
        ]
        length = sum(len(piece) for piece in pieces if isinstance(piece, bytes))
        headers = {"content-length": length, **dict(headers)}
        self.close_connection = headers["content-length"] != length
        self.send_response_only(status)
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()
        for piece in pieces:
            self.wfile.write(piece) if isinstance(piece, bytes) else time.sleep(piece)

    def handle(self):
        with suppress(ConnectionError):
            super().handle()


@contextmanager
def listening(answer):
    """Gives the address. `answer` takes a request, and gives a body or a Reply."""
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.answer = answer
        threading.Thread(target=server.serve_forever, args=[0.005], daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


def stamp(seconds):
    return time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(seconds))


def marc(number, title, *fields, status="n", type="a"):
    """A field is its tag, its indicators, and its subfields as `$a...$b...`."""
    return (
        '<record xmlns="http://www.loc.gov/MARC21/slim">'
        + f"<leader>00000{status}{type}m a2200000   4500</leader>"
        + f'<controlfield tag="001">{number}</controlfield>' * bool(number)
        + "".join(datafield(*field) for field in [("245", "00", f"$a{title}")] * bool(title) + list(fields))
        + "</record>"
    )


def datafield(tag, indicators, text):
    if indicators is None:
        return f'<controlfield tag="{tag}">{text}</controlfield>'
    subfields = "".join(f'<subfield code="{part[0]}">{part[1:]}</subfield>' for part in text.split("$")[1:])
    return f'<datafield tag="{tag}" ind1="{indicators[0]}" ind2="{indicators[1]}">{subfields}</datafield>'


def danmarc(number, title, level="e", above="", status="n"):
    fields = [("001", "00", f"$a{number}$b870970"), ("004", "00", f"$r{status}$a{level}")]
    fields += [("014", "00", f"$a{above}")] * bool(above) + [("245", "00", f"$a{title}")]
    return f'<record format="danMARC2">{"".join(datafield(*field) for field in fields)}</record>'


def collection(*records):
    return f'<collection xmlns="info:lc/xmlns/marcxchange-v1">{"".join(records)}</collection>'


class Repository:
    """Its tokens are offsets, as many systems' are, and hold characters that need encoding."""

    def __init__(self):
        self.now, self.records, self.requests, self.url = START, {}, [], ""
        self.page, self.by_date, self.deletes, self.days, self.earliest = 3, False, "persistent", False, START
        self.prefixes, self.sizes, self.tokens, self._numbers = ["oai_dc", "marc21"], True, {}, count()
        self.fault = lambda arguments: None  # gives a reply in place of the right one

    def put(self, identifier, metadata, about=""):
        self.now += 3600
        self.records[identifier] = (self.now, metadata, about)
        self.now += 3600

    def fill(self, count):
        for n in range(count):
            self.put(f"oai:x.example:{n}", marc(f"b{n}", f"Book {n}"))

    def delete(self, identifier):
        self.put(identifier, None)
        if self.deletes == "no":
            del self.records[identifier]

    def lists(self):
        return [r.arguments for r in self.requests if r.arguments["verb"] == "ListRecords"]

    def __call__(self, request):
        self.requests.append(request)
        return self.fault(request.arguments) or self.answer(request.arguments)

    def envelope(self, content):
        return (
            '<?xml version="1.0" encoding="UTF-8"?><OAI-PMH xmlns="http://www.openarchives.org/OAI/2.0/">'
            f"<responseDate>{stamp(self.now)}</responseDate><request>here</request>{content}</OAI-PMH>"
        )

    def error(self, code, text=""):
        return self.envelope(f'<error code="{code}">{escape(text)}</error>')

    def listed(self, content="", token=""):
        return self.envelope(
            f"<ListRecords>{content}<resumptionToken>{token}</resumptionToken></ListRecords>"
        )

    def header(self, identifier):
        changed, metadata, _ = self.records[identifier]
        return (
            "<header"
            + ' status="deleted"' * (metadata is None)
            + f"><identifier>{escape(identifier)}</identifier>"
            f"<datestamp>{stamp(changed)[: 10 if self.days else 20]}</datestamp></header>"
        )

    def record(self, identifier):
        _, metadata, about = self.records[identifier]
        rest = (
            ""
            if metadata is None
            else f"<metadata>{metadata}</metadata>" + f"<about>{about}</about>" * bool(about)
        )
        return f"<record>{self.header(identifier)}{rest}</record>"

    def matching(self, arguments):
        """The identifiers of a whole list, and the offset of the page that is asked for."""
        arguments, offset = self.tokens.get(arguments.get("resumptionToken"), (arguments, 0))
        low, high = arguments.get("from", ""), arguments.get("until", "9")
        dates = {identifier: stamp(record[0]) for identifier, record in list(self.records.items())}
        found = [
            identifier for identifier, date in dates.items() if low <= date and date[: len(high)] <= high
        ]
        return sorted(found, key=dates.get) if self.by_date else found, offset

    def answer(self, arguments):
        verb = arguments["verb"]
        if verb == "Identify":
            return self.envelope(
                f"<Identify><earliestDatestamp>{stamp(self.earliest)}</earliestDatestamp>"
                f"<deletedRecord>{self.deletes}</deletedRecord>"
                f"<granularity>YYYY-MM-DD{'Thh:mm:ssZ' * (not self.days)}</granularity></Identify>"
            )
        if verb == "ListMetadataFormats":
            formats = (
                f"<metadataFormat><metadataPrefix>{p}</metadataPrefix></metadataFormat>"
                for p in self.prefixes
            )
            return self.envelope(f"<{verb}>{''.join(formats)}</{verb}>")
        token = arguments.get("resumptionToken")
        if token is not None and (token not in self.tokens or "metadataPrefix" in arguments):
            return self.error("badResumptionToken")
        if token is None and arguments["metadataPrefix"] not in self.prefixes:
            return self.error("cannotDisseminateFormat")
        if verb == "GetRecord":
            if arguments["identifier"] not in self.records:
                return self.error("idDoesNotExist")
            return self.envelope(f"<{verb}>{self.record(arguments['identifier'])}</{verb}>")
        if self.days and "T" in arguments.get("from", "") + arguments.get("until", ""):
            return self.error("badArgument")
        found, offset = self.matching(arguments)
        if not (page := found[offset : offset + self.page]):
            return self.error("noRecordsMatch")
        following = ""
        if offset + self.page < len(found):
            following = f"{next(self._numbers)}/{stamp(self.now)}&a=b+c %2F#"
            self.tokens[following] = self.tokens.get(token, [arguments])[0], offset + self.page
        size = f' completeListSize="{len(found)}"' * self.sizes
        content = "".join(map(self.record if verb == "ListRecords" else self.header, page))
        return self.envelope(
            f"<{verb}>{content}<resumptionToken{size}>{escape(following)}</resumptionToken></{verb}>"
        )
