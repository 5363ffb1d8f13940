"""The reader of MarcEdit's .mrk text."""

import re
from collections.abc import Iterable, Iterator

from dansru.marc.charsets import marc8
from dansru.marc.detection import encoding_of, identified
from dansru.marc.forms import lines
from dansru.marc.record import Damaged, Field, Form, Format, Found, MarcError, Record

# MARCMaker's mnemonics, as the MARC-8 bytes that they stand for.
_NAMES = """
    esc=1B dollar=24 bsol=5C lcub=7B rcub=7D joiner=8D nonjoin=8E Lstrok=A1 Ostrok=A2 Dstrok=A3 THORN=A4
    AElig=A5 OElig=A6 softsign=A7 middot=A8 flat=A9 reg=AA plusmn=AB Ohorn=AC Uhorn=AD mlrhring=AE
    mllhring=B0 lstrok=B1 ostrok=B2 dstrok=B3 thorn=B4 aelig=B5 oelig=B6 hardsign=B7 inodot=B8 pound=B9
    eth=BA ohorn=BC uhorn=BD deg=C0 scriptl=C1 phono=C2 copy=C3 sharp=C4 iquest=C5 iexcl=C6 szlig=C7
    euro=C8 hooka=E0 grave=E1 acute=E2 circ=E3 tilde=E4 macr=E5 breve=E6 dot=E7 uml=E8 caron=E9 ring=EA
    llig=EB rlig=EC rcommaa=ED dblac=EE candra=EF cedil=F0 ogon=F1 dotb=F2 dbldotb=F3 ringb=F4
    dblunder=F5 under=F6 commab=F7 rcedil=F8 breveb=F9 ldbltil=FA rdbltil=FB commaa=FE
"""
_BYTES = {name: chr(int(code, 16)) for name, code in re.findall(r"(\w+)=(\w+)", _NAMES)}
_ACCENTS = "acute|grave|circ|tilde|uml|ring|cedil|caron|ogon|breve|dblac|macr|dot"
_MNEMONIC = re.compile(rf"\{{(?:({'|'.join(_BYTES)})|([A-Za-z])({_ACCENTS})|([0-9A-F]{{2}}))\}}")
_RUN = re.compile(rf"(?:{_MNEMONIC.pattern})+[ -z]?")
_UNICODE = re.compile(r"\{U\+((?!D[89A-F]|001)[0-9A-F]{4})\}")


def read(
    chunks: Iterable[bytes], name: str, format: Format | None, encoding: str | None
) -> Iterator[Found | Damaged]:
    return lines.records(
        chunks,
        name,
        Form.MRK,
        lambda line, *_: line.startswith((b"=LDR", b"=000")),
        lambda block, warnings: _record(block, format, encoding, warnings),
    )


def _text(text: str, warnings: list[str]) -> str:
    def byte(match: re.Match[str]) -> str:
        return (
            _BYTES[match[1]]
            if match[1]
            else chr(int(match[4], 16))
            if match[4]
            else _BYTES[match[3]] + match[2]
        )

    def decoded(text: str) -> str:
        return marc8.text(_MNEMONIC.sub(byte, text).encode("latin-1"), warnings)

    if "{" not in text:
        return text
    text = (
        decoded(text) if "{esc}" in text and text.isascii() else _RUN.sub(lambda run: decoded(run[0]), text)
    )
    return _UNICODE.sub(lambda match: chr(int(match[1], 16)), text)


def _record(
    block: list[bytes], format: Format | None, encoding: str | None, warnings: list[str]
) -> tuple[Record, bool]:
    raw = b"\n".join(block)
    declared = raw[6:30].decode("latin-1") if raw.startswith((b"=LDR", b"=000")) else ""
    encoding = encoding and encoding_of(raw, encoding, declared, warnings)
    try:
        text = raw.decode(encoding or "utf-8")
    except UnicodeError as error:
        raise MarcError(
            f"it is not in {encoding or 'UTF-8'} ({error}); name its character set with --encoding"
        ) from None
    leader, fields = "", []
    for line in text.split("\n"):
        if not (match := re.fullmatch(r"=(\w{3})(?:  (.*))?", line)):
            raise MarcError(f"the line {line[:40]!r} does not start as `=245  `")
        tag, rest = match[1], match[2] or ""
        if tag in ("LDR", "000"):
            leader = rest.replace("\\", " ")[:24]
        elif tag < "010" and rest[2:3] != "$":
            fields.append(Field(tag, None, _text(rest.replace("\\", " "), warnings)))
        else:
            loose, *subfields = rest[2:].split("$")
            data = "\x1f".join(
                [loose, *(subfield[:1] + _text(subfield[1:], warnings) for subfield in subfields)]
            )
            fields.append(Field(tag, rest[:2].replace("\\", " "), data))
    if leader[9:10] == " " and "&#" in text and text.isascii():  # it was MARC-8
        fields = [field._replace(data=marc8.without_references(field.data)) for field in fields]
    if not fields:
        raise MarcError("it has no fields")
    return identified(leader, fields, format)
