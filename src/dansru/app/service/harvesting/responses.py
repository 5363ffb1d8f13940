"""OAI-PMH responses. The envelope is cut apart and not parsed, so that a bad record spoils no other.

Nothing here knows any entity but XML's own five.
"""

import re
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple

from dansru.app.service.harvesting.errors import BrokenPage
from dansru.app.service.harvesting.times import parse_time
from dansru.marc.detection import is_mostly_utf8

_PREFIX = rb"(?:[\w.-]+:)?"
_ROOT = re.compile(rb"<" + _PREFIX + rb"OAI-PMH[\s>]")
_HTML = re.compile(rb"(?i)<(?:!doctype )?html")
_DECLARED = re.compile(rb"""<\?xml[^>]*encoding=["']([\w.-]+)""")
_UNPARSED = re.compile(rb"<!--.*?(?:-->|\Z)|<!\[CDATA\[(.*?)(?:\]\]>|\Z)", re.DOTALL)
_REFERENCE = re.compile(r"&(?:(amp|lt|gt|quot|apos)|#([0-9]{1,7})|#x([0-9a-fA-F]{1,6}));")
_ENTITIES = {"amp": "&", "lt": "<", "gt": ">", "quot": '"', "apos": "'"}
_BETWEEN = re.compile(rb"[\s<]*/?" + _PREFIX)


class Entry(NamedTuple):
    """A header, and what came with it."""

    identifier: str
    datestamp: str = ""
    deleted: bool = False
    metadata: bytes = b""
    about: bytes = b""
    fault: str = ""  # why it could not be had


@dataclass(slots=True)
class Response:
    body: bytes  # the content of the verb's element
    date: int | None
    errors: dict[str, str]  # by code
    answered: bool  # whether the verb's element is there
    token: str = ""
    size: int | None = None  # of the whole list, which may be a guess
    entries: list[Entry] = field(default_factory=list)


class _Element(NamedTuple):
    attributes: bytes
    content: bytes
    start: int
    end: int
    closed: bool


@cache
def _tag(name: str) -> re.Pattern[bytes]:
    # It begins with the name and not with `<`, which makes the search many times quicker.
    return re.compile(name.encode() + rb"(\s[^<>]*?)??(/?)>")


def _elements(data: bytes, name: str) -> list[_Element]:
    """The elements of this name, with any prefix. One that is not closed runs to the next."""
    found: list[_Element] = []
    opened: tuple[bytes, int, int] | None = None
    for tag in _tag(name).finditer(data):
        start = data.rfind(b"<", max(tag.start() - 64, 0), tag.start())
        if start < 0 or not _BETWEEN.fullmatch(data, start, tag.start()):
            continue
        closing = data[start + 1] == ord("/")
        if opened:
            end = tag.end() if closing else start
            found.append(_Element(opened[0], data[opened[2] : start], opened[1], end, closing))
        opened = None if closing or tag[2] else (tag[1] or b"", start, tag.end())
        if tag[2]:
            found.append(_Element(tag[1] or b"", b"", start, tag.end(), True))
    if opened:
        found.append(_Element(opened[0], data[opened[2] :], opened[1], len(data), False))
    return found


def _character(reference: re.Match[str]) -> str:
    if reference[1]:
        return _ENTITIES[reference[1]]
    point = int(reference[2]) if reference[2] else int(reference[3], 16)
    return chr(point) if point < 0xD800 or 0xE000 <= point < 0x110000 else "\ufffd"


def plain(content: bytes) -> str:
    """Its text, without tags."""
    return _REFERENCE.sub(_character, re.sub(rb"<[^<>]*>", b" ", content).decode(errors="replace")).strip()


def texts(data: bytes, name: str) -> list[str]:
    return [plain(element.content) for element in _elements(data, name)]


def text(data: bytes, name: str) -> str:
    return next(iter(texts(data, name)), "")


def parts(data: bytes, name: str) -> list[bytes]:
    return [element.content for element in _elements(data, name)]


def _attribute(element: _Element, name: bytes) -> str:
    found = re.search(rb"\s" + name + rb"""\s*=\s*["']([^"']*)""", element.attributes)
    return plain(found[1]) if found else ""


def _as_text(unparsed: re.Match[bytes]) -> bytes:
    return (unparsed[1] or b"").replace(b"&", b"&amp;").replace(b"<", b"&lt;").replace(b">", b"&gt;")


def _in_utf8(data: bytes) -> bytes:
    """The protocol allows nothing else, but some sources do not know that."""
    if data.startswith((b"\xff\xfe", b"\xfe\xff")):
        return data.decode("utf-16", "replace").encode()
    declared = _DECLARED.search(data, 0, 200)
    if declared and not declared[1].lower().startswith(b"utf") and not is_mostly_utf8(data):
        with suppress(LookupError, UnicodeError):
            return data.decode(declared[1].decode()).encode()
    return data


def parse(data: bytes, verb: str) -> Response:
    """Raises BrokenPage for anything but a whole answer to the verb, or a whole error."""
    data = _in_utf8(data)
    if not (root := _ROOT.search(data, 0, 1 << 16)) or _HTML.search(data, 0, root.start()):
        what = "an HTML page" if _HTML.search(data, 0, 4096) else "something else" if data else "nothing"
        raise BrokenPage(f"it answers with {what}, not with OAI-PMH")
    data = data[root.start() :]
    if b"<!" in data:
        data = _UNPARSED.sub(_as_text, data)
    roots, answers = _elements(data, "OAI-PMH"), _elements(data, verb)
    if len(roots) != 1 or len(answers) > 1 or not all(element.closed for element in (*roots, *answers)):
        raise BrokenPage("the page is cut off")
    body = answers[0].content if answers else b""
    envelope = data[: answers[0].start] + data[answers[0].end :] if b"header" in body else data
    errors = {_attribute(error, b"code"): plain(error.content) for error in _elements(envelope, "error")}
    if not answers and not errors:
        raise BrokenPage(f"its answer has neither {verb} nor an error")
    response = Response(body, parse_time(text(envelope, "responseDate")), errors, bool(answers))
    for token in _elements(data, "resumptionToken"):
        if not token.closed:
            raise BrokenPage("the page is cut off")
        size = _attribute(token, b"completeListSize")
        response.token = plain(token.content)
        response.size = int(size) if re.fullmatch("[0-9]{1,12}", size) else None
    if verb in ("ListRecords", "ListIdentifiers", "GetRecord") and (b"header" in body or not errors):
        response.entries = _entries(body, response.token, verb == "ListIdentifiers")
    return response


def _entries(body: bytes, token: str, bare: bool) -> list[Entry]:
    headers, entries = _elements(body, "header"), []
    if _elements(body[: headers[0].start] if headers else body, "metadata"):
        entries.append(Entry("", fault="it has no header"))
    for header, end in zip(headers, [*(header.start for header in headers[1:]), len(body)], strict=False):
        rest = body[header.end : end]
        metadata = _elements(rest, "metadata")
        after = rest[metadata[0].end :] if metadata else rest
        if end == len(body) and not token:
            # A source that fails in mid-record may still close the envelope, and the list seems to end.
            if not header.closed or not (bare or re.search(rb"</" + _PREFIX + rb"record\s*>", after)):
                raise BrokenPage("the page is cut off in a record")
            if failures := _elements(after.rpartition(b"record>")[2], "error"):
                raise BrokenPage(f"the page ends with the error {_attribute(failures[0], b'code')}")
        entries.append(
            Entry(
                text(header.content, "identifier"),
                text(header.content, "datestamp"),
                _attribute(header, b"status").lower() == "deleted",
                metadata[0].content if metadata else b"",
                b"".join(parts(after, "about")),
            )
        )
        entries += [Entry("", fault="it has no header")] * len(metadata[1:])
    if not entries and not token and not re.fullmatch(rb"\s*(?:<[^<>]*resumptionToken[^<>]*>\s*)*", body):
        raise BrokenPage("the page holds something other than records")
    return entries
