"""What records are in danMARC2 line format, in UTF-8 with one unwrapped field a line? The demo is kept so."""

import re
from collections.abc import Iterator

from dansru.marc.record import Field, Format, Record


def read(text: str) -> Iterator[Record]:
    for lines in text.strip().split("\n\n"):
        fields = [
            Field.of(
                line[:3],
                line[4:6],
                ((code, value.strip()) for code, value in re.findall(r"\*(.)([^*]*)", line)),
            )
            for line in lines.splitlines()
        ]
        yield Record(Format.DANMARC2, "00000n    2200000   4500", fields)
