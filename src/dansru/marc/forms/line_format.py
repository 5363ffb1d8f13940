"""danMARC2's line format, read and written.

A record in another format is written likewise, after a leader line and with `001 text` for a control field.
"""

import re
from collections.abc import Iterable, Iterator

from dansru.marc.charsets import danmarc
from dansru.marc.detection import encoding_of, identified, is_mostly_utf8, script_warnings
from dansru.marc.forms import lines
from dansru.marc.forms.iso2709_writer import danmarc2_leader
from dansru.marc.record import CODE_BRACKET, Damaged, Field, Form, Format, Found, MarcError, Record

_WIDTH, _INDENT = 79, "    "
_FIELD = re.compile(r"(\w{3}) ([^*]{2}[^* ]{0,7}?|) *(\*.*)")
_LEADER = re.compile(rb"(?:LDR |000 )?([0-9 ]{5}[^*]{15,19})")
_PADDED = re.compile(r"(?<![^ 0-9])\*. ")
_STAR = re.compile(r"@[@*]|\*")
# Blanks at a value's ends, and what either reading of a file would take for something else.
_TO_ESCAPE = re.compile("(?<=\x1f.) | (?=\x1f|\\Z)|(?<!\x1f)[@*^_`\x00-\x1b]")


def read(
    chunks: Iterable[bytes], name: str, format: Format | None, encoding: str | None
) -> Iterator[Found | Damaged]:
    in_utf8 = False

    def watched() -> Iterator[bytes]:
        nonlocal in_utf8
        for chunk in chunks:
            in_utf8 = in_utf8 or is_mostly_utf8(chunk)
            yield chunk

    return lines.records(
        watched(),
        name,
        Form.LINE,
        _starts_another,
        lambda block, warnings: _record(block, format, encoding, in_utf8, warnings),
    )


def _starts_another(line: bytes, block: list[bytes], after_gap: bool) -> bool:
    if not after_gap and _is_leader(block[0]):
        return line[:5].isdigit() and _is_leader(line)
    if line.startswith(b"001 "):
        return any(earlier.startswith(b"001 ") for earlier in block) or (
            after_gap and not _is_leader(block[-1])
        )
    # A blank line before a later tag is only spacing, as when line ends have been doubled.
    return _is_leader(line) or (
        after_gap and line[:3] < block[-1][:3] and line[:2] == b"00" and not _is_leader(block[-1])
    )


def _is_leader(line: bytes) -> bool:
    return (
        not line.startswith(b"    ")
        and bool(_LEADER.fullmatch(line))
        and (line[3:4] != b" " or line[:3] in (b"LDR", b"000"))
    )


def _record(
    block: list[bytes], format: Format | None, encoding: str | None, in_utf8: bool, warnings: list[str]
) -> tuple[Record, bool]:
    leader = (
        block[0][4 * (block[0][3:4] == b" ") :].decode("latin-1").ljust(24) if _is_leader(block[0]) else ""
    )
    raw = b"\n".join(block[bool(leader) :]).replace(b"\n    ", b"")
    encoding = encoding and encoding_of(raw, encoding, leader, warnings)
    try:
        text, repertoire = raw.decode(encoding or "utf-8"), raw.isascii() and not in_utf8 and not encoding
    except UnicodeError as error:
        if encoding or in_utf8 or re.search(b"[\x80-\x9f]", raw):
            raise MarcError(
                f"it is not in {encoding or 'UTF-8'} ({error}); name its character set with --encoding"
            ) from None
        text, repertoire = raw.decode("latin-1"), True
        warnings += script_warnings(raw)
    decode = danmarc.decode if repertoire else danmarc.unescape
    padded = len(_PADDED.findall(text)) * 3 > text.count("*")  # so that one stray blank stays
    fields = []
    for line in text.split("\n"):
        if match := _FIELD.fullmatch(line):
            subfields = _STAR.sub(lambda star: "\x1f" if star[0] == "*" else star[0], match[3]).split("\x1f")[
                1:
            ]
            if padded or len(_PADDED.findall(match[3])) > 1:
                subfields = [subfield[:1] + subfield[1:].strip() for subfield in subfields]
            fields.append(Field(match[1], match[2], decode("\x1f".join(["", *subfields]))))
        elif leader and re.match(r"\w{3} ", line):
            fields.append(Field(line[:3], None, danmarc.unescape(line[4:])))
        else:
            raise MarcError(f"the line {line[:40]!r} is not a tag, indicators and subfields")
    record, in_doubt = identified(leader, fields, format or (None if leader else Format.DANMARC2))
    record.leader = leader or danmarc2_leader(record)
    return record, in_doubt


def line_format(record: Record) -> bytes:
    """The standard form, in UTF-8."""
    written = []
    if record.format is not Format.DANMARC2 or any(field.indicators is None for field in record.fields):
        written.append("00000" + re.sub("[^ -)+-~]", " ", record.leader.ljust(24)[5:24]))
    for tag, indicators, data in record.fields:
        text = _TO_ESCAPE.sub(lambda match: danmarc.escape(match[0]), data)
        line = f"{tag} {text}" if indicators is None else f"{tag} {indicators} {text.replace(chr(0x1F), '*')}"
        match = _FIELD.fullmatch(line)
        readable = (
            not match if indicators is None else match and match[2] == indicators and data[:1] == "\x1f"
        )
        if (
            not readable
            or CODE_BRACKET in data
            or re.search("\x1f[*@\n\r]", data)
            or not re.fullmatch(r"\w{3}", tag)
        ):
            raise MarcError(f"line format cannot hold the tag, indicators or subfield codes of field {tag}")
        step = _WIDTH - len(_INDENT)
        written += [line[:_WIDTH], *(_INDENT + line[at : at + step] for at in range(_WIDTH, len(line), step))]
    return "\n".join([*written, "$\n"]).encode()


def tagged_lines(record: Record) -> list[str]:
    """A line for each field, for people to read."""
    danish = record.format is Format.DANMARC2
    return [record.leader] * (not danish) + [
        f"{field.tag} {field.data}"
        if field.indicators is None
        else " ".join(
            [field.tag, field.indicators, *(f"{'*' if danish else '$'}{c} {v}" for c, v in field.subfields)]
        )
        for field in record.fields
    ]
