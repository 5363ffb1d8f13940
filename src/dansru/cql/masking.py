"""Masking and anchoring: `*`, `?`, `^` and the backslash in a term."""

import re
from dataclasses import dataclass

from dansru.cql.diagnostics import Diagnostic

# Two of Unicode's noncharacters stand for the masks, so that a literal `*` or `?` is just text.
MANY, ONE = "\ufdd0", "\ufdd1"
MASKS = MANY + ONE
_ANCHOR = "\ufdd2"
_MEANINGS = {"*": MANY, "?": ONE, "^": _ANCHOR}
_SPECIAL = re.compile(f"\\\\.?|[*?^{MASKS}{_ANCHOR}]", re.DOTALL)


@dataclass(slots=True)
class Masked:
    text: str
    at_start: bool = False
    at_end: bool = False


def _meaning(match: re.Match[str]) -> str:
    if match[0][0] != "\\":
        return _MEANINGS.get(match[0], " ")
    if match[0][1:] not in ("*", "?", "^", '"', "\\"):
        raise Diagnostic(
            26, match[0][-1], 'a backslash may only stand before *, ?, ^, " or another backslash'
        )
    return match[0][1]


def parts(term: str, *, split: bool) -> list[Masked]:
    """The term as one part or, if `split`, as one for each run between blanks."""
    text = _SPECIAL.sub(_meaning, term)
    found = []
    for part in text.split() if split else [text.strip()]:
        inner = part.removeprefix(_ANCHOR).removesuffix(_ANCHOR)
        if _ANCHOR in inner:
            offset = text.index(part) + part.index(_ANCHOR, 1)
            raise Diagnostic(32, str(offset), "^ can only start or end a word or phrase")
        found.append(Masked(inner, part.startswith(_ANCHOR), part.endswith(_ANCHOR)))
    return found


def is_masked(text: str) -> bool:
    return MANY in text or ONE in text


def pattern(text: str) -> re.Pattern[str]:
    """For `fullmatch`. Each inner piece settles on its first match, so many masks cannot blow up."""
    first, *rest = (re.escape(piece).replace(ONE, ".") for piece in text.split(MANY))
    inner = "".join(f"(?>.*?{piece})" for piece in rest[:-1] if piece)
    return re.compile(f"{first}{inner}.*{rest[-1]}" if rest else first)
