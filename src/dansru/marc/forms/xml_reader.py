"""The reader of MarcXchange and MARCXML, whatever they are wrapped in."""

import re
from collections.abc import Iterable, Iterator
from itertools import chain

from lxml import etree

from dansru.marc.detection import identified, is_mostly_utf8
from dansru.marc.forms.plain_xml import plain_record
from dansru.marc.identity import is_deletion
from dansru.marc.record import Damaged, Deleted, Field, Form, Format, Found, Item, MarcError

_LONGEST = 64 << 20
_RECORD = re.compile(rb"<((?:[\w.-]+:)?record)[\s>]")
_END = re.compile(rb"</(?:[\w.-]+:)?record\s*>")
_ROOT = re.compile(rb"<([A-Za-z_][\w.:-]*)")
_DECLARED = re.compile(rb"""<\?xml[^>]*encoding=["']([\w.-]+)""")
_LATIN = re.compile(rb"(?i)iso-?8859-15?|latin-?1|(?:windows-|cp)1252|us-ascii")
_WHERE = re.compile(r", line .*| line [0-9]+| and w\b")  # in the piece that was parsed, not in the file
_LAST_TAG = re.compile(rb"(?:</([\w.:-]+)\s*>|/>)(?:\s|\x00|\x1a|<!--(?:(?!-->).)*-->)*\Z", re.DOTALL)
_MARC = re.compile(rb"<(?:[\w.-]+:)?(?:leader|controlfield|datafield)[\s>]")
_PREFIXES = re.compile(rb"[<\s]([A-Za-z_][\w.-]*):[A-Za-z]")
_COMMENT = re.compile(rb"<!--.*?-->", re.DOTALL)
_DELETED = re.compile(rb"""<((?:[\w.-]+:)?header)\s[^>]*status\s*=\s*["']deleted["'].*?</\1\s*>""", re.DOTALL)
_STRING = re.compile(
    rb"<((?:[\w.-]+:)?recordData)(?:\s[^>]*)?>\s*&(?:lt|#0*60|#x0*3[cC]);.*</\1\s*>", re.DOTALL
)


def read(chunks: Iterable[bytes], name: str, format: Format | None, encoding: str | None) -> Iterator[Item]:
    """A deleted OAI-PMH header overrules a live record that is sent with it, but not a delete record."""
    header, is_met = None, False
    for item in chain(_items(chunks, name, format, encoding), [None]):
        if header and isinstance(item, Found):
            if is_deletion(item.record):
                is_met = True
                yield item
            continue
        if header and not is_met:
            yield header
        header, is_met = item if isinstance(item, Deleted) else None, False
        if item and not header:
            yield item


def _items(
    chunks: Iterable[bytes], name: str, format: Format | None, encoding: str | None
) -> Iterator[Item | None]:
    """Each record is cut out and parsed alone, so that a fault in one costs no other.

    None stands for a start or end of a wrapper's own `record` element.
    """
    rest, line, count, root, parser = b"", 1, 0, None, None
    may_be_utf8, tail = False, b""
    for chunk in chunks:
        rest = _COMMENT.sub(lambda comment: b"\n" * comment[0].count(b"\n"), rest + chunk)
        if parser is None:
            declared, root = _DECLARED.search(rest, 0, 200), _ROOT.search(rest)
            if not encoding and declared and _LATIN.fullmatch(declared[1]):
                may_be_utf8 = True
            encoding = encoding or (declared[1].decode() if declared else "utf-8")
            parser = etree.XMLParser(resolve_entities=False, no_network=True, remove_pis=True)
        done = 0
        for end in _END.finditer(rest, 0, rest.find(b"<!--") % (len(rest) + 1)):
            starts = [match.start() for match in _RECORD.finditer(rest, done, end.start())] or [done]
            for start, stop in zip(starts, [*starts[1:], end.end()], strict=True):
                line += rest.count(b"\n", done, start)
                done = start
                if _MARC.search(rest, start, stop):
                    count += 1
                    place = f"{name}, record {count} (line {line})"
                    raw = rest[start:stop]
                    lies = may_be_utf8 and is_mostly_utf8(raw)
                    warnings = [f"it is read as UTF-8, though the file declares {encoding}"] * lies
                    yield _parsed(
                        raw, place, parser, "utf-8" if lies else encoding or "utf-8", format, warnings
                    )
                    continue
                yield None
                for item in _in_wrapper(rest[start:stop], parser, encoding or "utf-8", format):
                    count += 1
                    yield item._replace(place=f"{name}, record {count} (line {line})")
                if stop == end.end():
                    yield None
            line += rest.count(b"\n", done, end.end())
            done = end.end()
            last = end[0]
        if done:
            rest, tail = rest[done:], last
        if len(rest) > _LONGEST:
            raise MarcError(f"{name}: no record ends in the {_LONGEST >> 20} MB after line {line}")
    if parser is not None and not _RECORD.search(rest):  # as in a list of headers alone
        for item in _in_wrapper(rest, parser, encoding or "utf-8", format):
            count += 1
            yield item._replace(place=f"{name}, record {count}")
    closing = _LAST_TAG.search(tail + rest[-4096:])
    if _MARC.search(rest) or (count and not (closing and root and closing[1] == root[1])):
        line += rest.count(b"\n", 0, opened.start()) if (opened := _RECORD.search(rest)) else 0
        reason = (
            "a comment that is never closed hides the rest" if b"<!--" in rest else "the file is cut off here"
        )
        yield Damaged(f"{name}, record {count + 1} (line {line})", reason, rest, is_cut=True)


def _in_wrapper(raw: bytes, parser: etree.XMLParser, encoding: str, format: Format | None) -> Iterator[Item]:
    """OAI-PMH's deleted headers, and what SRU has packed as a string. They are given no place."""
    for match in chain(_DELETED.finditer(raw), _STRING.finditer(raw)):
        element = _element(match[0], "", parser, encoding)
        if isinstance(element, Damaged):
            yield element
        elif match.re is _STRING:
            yield from read([(element.text or "").encode()], "", format, "utf-8")
        else:
            yield Deleted("", (element.findtext("{*}identifier") or "").strip())


def _element(raw: bytes, place: str, parser: etree.XMLParser, encoding: str) -> etree._Element | Damaged:
    # Prefixes may be declared outside the record, and which namespace they name makes no difference.
    prefixes = {prefix.decode() for prefix in _PREFIXES.findall(raw)} - {"xml", "xmlns"}
    declarations = "".join(f' xmlns:{prefix}="urn:{prefix}"' for prefix in prefixes)
    try:
        return etree.fromstring(f"<w{declarations}>{raw.decode(encoding)}</w>", parser)[0]
    except (UnicodeDecodeError, LookupError) as error:
        return Damaged(
            place, f"it cannot be read as {encoding} ({error}); name its character set with --encoding", raw
        )
    except etree.XMLSyntaxError as error:
        return Damaged(place, f"it is not well-formed XML: {_WHERE.sub('', error.msg)}", raw)


def _unindented(leader: str) -> str:
    """A pretty-printer may give it a line of its own. Blanks may also stand for the record's length."""
    if len(leader) <= 24 or not leader[0].isspace() or not (bare := leader.strip()):
        return leader
    if bare[:5].isdigit():
        return bare.ljust(24)
    return next(line for line in leader.splitlines() if line.strip())[-24:]


def _parsed(
    raw: bytes, place: str, parser: etree.XMLParser, encoding: str, format: Format | None, warnings: list[str]
) -> Found | Damaged:
    if encoding.lower() == "utf-8" and not (format or warnings) and (plain := plain_record(raw, place)):
        return plain
    element = _element(raw, place, parser, encoding)
    if isinstance(element, Damaged):
        return element
    leader, fields = "", []
    for child in element:
        kind = str(child.tag).rpartition("}")[2].lower()
        if kind == "leader":
            leader = _unindented(_text(child, warnings))
        elif kind == "controlfield":
            fields.append(Field(child.get("tag", ""), None, _text(child, warnings)))
        elif kind == "datafield":
            fields.append(Field.of(child.get("tag", ""), _indicators(child), _subfields(child, warnings)))
        elif child.get("tag"):
            return Damaged(
                place, f"field {child.get('tag')} is in an element {kind}, which MARC has not", raw
            )
    if not fields:
        return Damaged(place, "it has no fields", raw)
    record, in_doubt = identified(leader, fields, format, element.get("format", ""))
    return Found(record, place, Form.MARCXCHANGE, warnings, in_doubt)


def _text(element: etree._Element, warnings: list[str]) -> str:
    if not len(element):
        return element.text or ""
    warnings.append("a value has elements in it; their text is kept, and their tags are not")
    return "".join(element.itertext())


def _indicators(field: etree._Element) -> str:
    count = max(
        (
            int(name[3])
            for name in field.attrib
            if len(name) == 4 and name[:3] == "ind" and name[3] in "123456789"
        ),
        default=0,
    )
    return "".join((field.get(f"ind{place}") or " ")[0] for place in range(1, count + 1))


def _loose(text: str | None, warnings: list[str]) -> list[tuple[str, str]]:
    if not text or text.isspace():
        return []
    warnings.append("a data field has text outside its subfields, which is kept as subfield a")
    return [("a", text.strip())]


def _subfields(field: etree._Element, warnings: list[str]) -> Iterator[tuple[str, str]]:
    yield from _loose(field.text, warnings)
    for child in field:
        if not str(child.tag).endswith("embeddeddata"):
            yield child.get("code", ""), _text(child, warnings)
            yield from _loose(child.tail, warnings)
            continue
        for embedded in child:  # as ISO 2709 carries UNIMARC's embedded fields: each opens with $1
            if tag := embedded.get("tag"):
                yield "1", tag + (_indicators(embedded) if len(embedded) else embedded.text or "")
                yield from _subfields(embedded, warnings) if len(embedded) else ()
