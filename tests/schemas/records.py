"""Records written as lines such as `245 10$aTitle`, with an underscore for a blank indicator."""

from dansru.marc.record import Field, Format, Record


def _record(format, leader, lines):
    fields = [
        Field(line[:3], line[4:6].replace("_", " "), line[6:].replace("$", "\x1f").replace("\x1f\x1f", "$"))
        if line[6:7] == "$"
        else Field(line[:3], None, line[4:])
        for line in lines
    ]
    return Record(format, leader, fields)


def marc21(*lines, kind="am"):
    return _record(Format.MARC21, f"00000n{kind} a2200000 i 4500", lines)


def unimarc(*lines, kind="am"):
    return _record(Format.UNIMARC, f"00000n{kind}  2200000   450 ", lines)


def lines(record):
    return [f"{tag} {indicators or ''}{data}".replace("\x1f", "$") for tag, indicators, data in record.fields]
