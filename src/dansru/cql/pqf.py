"""The parser for PQF, YAZ's prefix query format."""

import re

from dansru.cql.parser import Limits
from dansru.cql.rpn import BIB1, DAN1, Attribute, Bib1Diagnostic, Prox, Rpn, SetReference, Term

_TOKEN = re.compile(
    r'\s*+(?:"((?:[^"\\]|\\.)*+)"|\{((?:[^}\\]|\\.)*+)\}|(?!["{])((?:[^\s\\]|\\.)++))', re.DOTALL
)
_ESCAPE = re.compile(rb"\\(x[0-9A-Fa-f]{2}|[0-3][0-7]{2}|.)", re.DOTALL)
_CONTROLS = {b"n": b"\n", b"t": b"\t", b"r": b"\r", b"f": b"\f"}
_SETS = {"bib1": BIB1, "dan1": DAN1}
_KINDS = ("general", "numeric", "string")


def looks_like_pqf(text: str) -> bool:
    return bool(re.match(r"\s*@[a-z]+\s", text))


def _unescaped(text: str) -> str:
    """Escapes stand for bytes, of UTF-8 or of Latin-1."""

    def byte(match: re.Match[bytes]) -> bytes:
        code = match[1]
        if len(code) == 1:
            return _CONTROLS.get(code, code)
        return bytes([int(code[1:], 16) if code[:1] == b"x" else int(code, 8)])

    data = _ESCAPE.sub(byte, text.encode(errors="replace"))
    try:
        return data.decode()
    except UnicodeDecodeError:
        return data.decode("latin-1")


class _Tokens:
    def __init__(self, text: str) -> None:
        self._text, self._start, self._end = text, 0, 0
        self.operator = False  # whether the last one taken was

    def fault(self, advice: str) -> Bib1Diagnostic:
        return Bib1Diagnostic(108, str(self._start), advice, self._start)

    def take(self) -> str:
        match = _TOKEN.match(self._text, self._end)
        if not match:
            self._start = len(self._text) - len(self._text[self._end :].lstrip())
            left = self._start < len(self._text)
            raise self.fault("a quote or an escape is not finished" if left else "the query ends too soon")
        self._start, self._end = match.start(match.lastindex or 0), match.end()
        token = match[match.lastindex or 0]
        self.operator = match.lastindex == 3 and token.startswith("@")
        return _unescaped(token) if "\\" in token else token

    def number(self) -> int:
        if not re.fullmatch("[0-9]{1,9}", token := self.take()):
            raise self.fault(f"{token!r} is not a number")
        return int(token)

    def one_of(self, *allowed: str) -> str:
        if (token := self.take()) not in allowed:
            raise self.fault(f"{token!r} is none of {', '.join(allowed)}")
        return token

    def finish(self) -> None:
        if self._text[self._end :].strip():
            raise self.fault(f"{self.take()!r} is left over; quote a term of several words")


def _set(name: str) -> str:
    return _SETS.get(name.lower().replace("-", ""), name)


def _attribute(tokens: _Tokens, set: str) -> Attribute:
    if "=" not in (token := tokens.take()):
        set, token = _set(token), tokens.take()
    match = re.fullmatch(r"([0-9]{1,9})=(?:([0-9]{1,9})|(.+))", token)
    if not match:
        raise tokens.fault("an attribute is written TYPE=VALUE, as in @attr 1=4")
    return Attribute(set, int(match[1]), match[3] or int(match[2]))


def _prox(tokens: _Tokens) -> Prox:
    exclusion, distance = tokens.one_of("0", "1", "void", "n") == "1", tokens.number()
    ordered, relation = tokens.one_of("0", "1") == "1", tokens.number()
    known, unit = tokens.one_of("known", "k", "1", "private", "p", "2")[0] in "k1", tokens.number()
    return Prox(exclusion, distance, ordered, relation, unit if known else None)


def parse_pqf(text: str, limits: Limits) -> Rpn:
    if len(text) > limits.characters:
        raise Bib1Diagnostic(11, str(limits.characters))
    tokens, default_set = _Tokens(text), BIB1
    rpn: Rpn = []
    wanted: list[dict[int, Attribute]] = [{}]  # for each operand still to come, the attributes that cover it
    while wanted:
        token, attributes = tokens.take(), wanted.pop()
        if not tokens.operator:
            rpn.append(Term(list(attributes.values()), token))
        elif token == "@attr":
            enclosing = next(reversed(attributes.values())).set if attributes else default_set
            new = _attribute(tokens, enclosing)
            if len(attributes) > 20:
                raise Bib1Diagnostic(113, str(new.type))
            wanted.append(
                {**{type: old for type, old in attributes.items() if type != new.type}, new.type: new}
            )
        elif token in ("@and", "@or", "@not", "@prox"):
            rpn.append(_prox(tokens) if token == "@prox" else token[1:])
            wanted += (attributes, attributes)
        elif token == "@set":
            rpn.append(SetReference(tokens.take()))
        elif token == "@term":
            if (kind := tokens.take()) not in _KINDS:
                raise Bib1Diagnostic(229, kind)
            wanted.append(attributes)
        elif token == "@attrset" and not rpn and not attributes:
            default_set = _set(tokens.take())
            wanted.append(attributes)
        else:
            raise tokens.fault(f"{token!r} does not fit here; quote it if it is a term")
    tokens.finish()
    return rpn
