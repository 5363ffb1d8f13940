"""Record boundaries in a file of lines."""

import re
from collections.abc import Callable, Iterable, Iterator

from dansru.marc.record import Damaged, Form, Found, MarcError, Record

_LINE_END = re.compile(rb"\r\n|\n|\r(?!\Z)")
_LONGEST = 16 << 20


def _lines(chunks: Iterable[bytes]) -> Iterator[bytes]:
    rest = b""
    for chunk in chunks:
        *whole, rest = _LINE_END.split(rest + chunk)
        yield from whole
        if len(rest) > _LONGEST:
            raise MarcError(f"a line is longer than {_LONGEST >> 20} MB")
    yield rest.rstrip(b"\r\x1a\x19\0")


def records(
    chunks: Iterable[bytes],
    name: str,
    form: Form,
    starts_another: Callable[[bytes, list[bytes], bool], bool],
    parse: Callable[[list[bytes], list[str]], tuple[Record, bool]],
) -> Iterator[Found | Damaged]:
    """A record ends at `$`, or where `starts_another(line, lines so far, after a blank line)`."""
    count = first = 0
    block: list[bytes] = []
    gap, dollars, line = False, 0, b""

    def finished() -> Found | Damaged:
        place = f"{name}, record {count} (line {first})"
        warnings: list[str] = []
        try:
            record, in_doubt = parse(block, warnings)
            return Found(record, place, form, warnings, in_doubt)
        except MarcError as error:
            return Damaged(place, str(error), b"\n".join(block) + b"\n\n")

    for number, line in enumerate(_lines(chunks), 1):
        if not line.strip() and not (block and line.startswith(b"    ") and not gap):
            gap = True
            continue
        dollar = line.strip() == b"$"
        dollars += dollar
        if block and (dollar or starts_another(line, block, gap)):
            yield finished()
            block = []
        gap = False
        if not dollar:
            if not block:
                count, first = count + 1, number
            block.append(line)
    if block and line and dollars >= count - 1 > 0:
        reason = "the file is cut off here: the others end in $, and this ends in the middle of a line"
        yield Damaged(
            f"{name}, record {count} (line {first})", reason, b"\n".join(block) + b"\n\n", is_cut=True
        )
    elif block:
        yield finished()
