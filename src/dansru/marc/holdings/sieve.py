"""A quick test for packed records that have any of a set of fields."""

import re
from collections.abc import Iterable


def sieve(wanted: Iterable[tuple[str, list[str]]], linked: Iterable[str]) -> re.Pattern[bytes]:
    """Finds a field with a wanted tag and all the codes that go with it, or an 880 for a `linked` tag."""
    by_tag: dict[str, set[str]] = {}
    for tag, codes in wanted:
        by_tag.setdefault(tag, set()).add("".join(f"(?={_subfield(code)})" for code in codes))
    if tags := "|".join(sorted(linked)):
        by_tag.setdefault("880", set()).add(f"{_subfield('6')} *(?:{tags})")
    if not by_tag:
        return re.compile(rb"\A(?!)")
    fields = "|".join(f"{tag}(?:{'|'.join(sorted(tests))})" for tag, tests in sorted(by_tag.items()))
    # Most fields are passed over at the first character of their tag.
    starts = "".join(sorted({tag[0] for tag in by_tag}))
    return re.compile(f"\x1e(?=[{starts}])(?:{fields})".encode())


def _subfield(code: str) -> str:
    return f"[^\x1e]*?[\x06\x1f]{re.escape(code)}\x02"
