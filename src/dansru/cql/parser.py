"""How do tokens make a tree? CQL 1.1 and 1.2, with several unquoted words as one term.

What a word is depends on its place: `and and and` is a term, a boolean and a term. One pass gives
each token its role, which leaves PLY a grammar without conflicts.
"""

import re
import threading
from dataclasses import dataclass
from typing import Any

from ply import yacc

from dansru.cql.diagnostics import Diagnostic
from dansru.cql.lexer import NAMED_RELATIONS, make_lexer
from dansru.cql.tree import SERVER_CHOICE, Modifier, Node, Prefix, Query, SearchClause, SortKey, Triple

_WORDS = ("BARE", "QUOTED", "BOOLEAN", "SORTBY")
_WORD = r"(?!(?i:and|or|not|prox|sortby)\b)[\w.*?-]++"
_PLAIN_CLAUSE = re.compile(
    rf'(?:({_WORD}) ?(==|<>|<=|>=|[=<>]) ?)?(?:({_WORD})|"([^"\\]*+)")'
    rf"(?: (and|or|not|AND|OR|NOT) |(?: sortBy ({_WORD}))?\Z)"
)


@dataclass(frozen=True)
class Limits:
    characters: int = 65_536
    booleans: int = 2_000
    nesting: int = 100


class _Unexpected(Exception):
    pass


class _Grammar:
    tokens = ("WORD", "MORE", "RELATION", "SYMBOL", "ASSIGN", "BOOLEAN", "SORTBY")
    start = "top"

    def p_top(self, p: Any) -> None:
        """top : prefixes clauses
        | prefixes clauses SORTBY keys"""
        p[2].prefixes = p[1] + p[2].prefixes
        p[0] = Query(p[2], p[4] if len(p) > 3 else (), p[1])

    def p_none(self, p: Any) -> None:
        """prefixes :
        modifiers :"""
        p[0] = ()

    def p_prefixes(self, p: Any) -> None:
        """prefixes : prefixes ASSIGN WORD
        | prefixes ASSIGN WORD SYMBOL WORD"""
        p[0] = (*p[1], Prefix(p[3], p[5]) if len(p) > 4 else Prefix(None, p[3]))

    def p_same(self, p: Any) -> None:
        """clauses : clause
        term : WORD"""
        p[0] = p[1]

    def p_triple(self, p: Any) -> None:
        """clauses : clauses BOOLEAN modifiers prefixes clause"""
        p[5].prefixes = p[4] + p[5].prefixes
        p[0] = Triple(p[2].lower(), p[1], p[5], p[3])

    def p_group(self, p: Any) -> None:
        """clause : '(' prefixes clauses ')'"""
        p[3].prefixes = p[2] + p[3].prefixes
        p[0] = p[3]

    def p_clause(self, p: Any) -> None:
        """clause : term
        | WORD RELATION modifiers term"""
        p[0] = SearchClause(p[1], p[2], p[4], p[3]) if len(p) > 2 else SearchClause(SERVER_CHOICE, "=", p[1])

    def p_term(self, p: Any) -> None:
        """term : term MORE"""
        p[0] = f"{p[1]} {p[2]}"

    def p_modifiers(self, p: Any) -> None:
        """modifiers : modifiers '/' WORD
        | modifiers '/' WORD SYMBOL WORD"""
        p[0] = (*p[1], Modifier(p[3], p[4], p[5]) if len(p) > 4 else Modifier(p[3]))

    def p_keys(self, p: Any) -> None:
        """keys : WORD modifiers
        | keys WORD modifiers"""
        p[0] = (SortKey(p[1], p[2]),) if len(p) == 3 else (*p[1], SortKey(p[2], p[3]))

    def p_error(self, token: Any) -> None:
        raise _Unexpected(token)


class _Roles:
    """Gives tokens their roles, up to the first that fits none. The grammar then refuses that one."""

    def __init__(self, tokens: list[Any], limits: Limits) -> None:
        self.tokens, self.at, self.limits = tokens, 0, limits
        self.open: list[int] = []  # where the parentheses that are not closed start

    def kind(self, ahead: int = 0) -> str:
        return self.tokens[self.at + ahead].type if self.at + ahead < len(self.tokens) else ""

    def take(self, role: str, kinds: tuple[str, ...] = _WORDS, value: str | None = None) -> bool:
        if self.kind() not in kinds or value not in (None, self.tokens[self.at].value):
            return False
        self.tokens[self.at].type = role
        self.at += 1
        return True

    def modifiers(self) -> None:
        while self.take("/", ("/",)) and self.take("WORD"):
            if self.take("SYMBOL", ("SYMBOL",)):
                self.take("WORD")

    def is_relation(self) -> bool:
        """Whether the word after a clause's first is a relation rather than more of the term."""
        if self.kind() not in ("BARE", "QUOTED") or self.kind(1) not in (*_WORDS, "/"):
            return self.kind() == "SYMBOL"
        name = self.tokens[self.at].value.lower()
        if self.kind(1) in ("BOOLEAN", "SORTBY") and self.kind(2) not in ("", ")", "BOOLEAN", "SORTBY"):
            return False
        if name in NAMED_RELATIONS or name.startswith("cql.") or self.kind(1) in ("/", "QUOTED"):
            return True
        first = self.tokens[self.at - 1].value.lower()
        return self.kind(1) == "BARE" and self.kind(2) != "BARE" and first.startswith(_INDEX_PREFIXES)

    def assign(self) -> None:
        booleans = 0
        while True:
            if self.take("ASSIGN", ("SYMBOL",), ">"):
                if self.take("WORD") and self.take("SYMBOL", ("SYMBOL",), "="):
                    self.take("WORD")
                continue
            if self.take("(", ("(",)):
                self.open.append(position := self.tokens[self.at - 1].lexpos)
                if len(self.open) > self.limits.nesting:
                    raise Diagnostic(
                        13, str(position), f"more than {self.limits.nesting} are nested", position
                    )
                continue
            if not self.take("WORD"):
                return
            if self.is_relation():
                self.take("RELATION", (self.kind(),))
                self.modifiers()
                if not self.take("WORD"):
                    return
            while self.take("MORE", ("BARE", "QUOTED")):
                pass
            while self.open and self.take(")", (")",)):
                self.open.pop()
            if self.take("SORTBY", ("SORTBY",)):
                while self.take("WORD"):
                    self.modifiers()
            if not self.take("BOOLEAN", ("BOOLEAN",)):
                return
            if (booleans := booleans + 1) > self.limits.booleans:
                raise Diagnostic(38, str(self.limits.booleans))
            self.modifiers()


_INDEX_PREFIXES = ("bath.", "cql.", "dan2.", "dc.", "local.", "rec.")


class _PerThread(threading.local):
    """PLY's lexer and parser keep their state in themselves."""

    def __init__(self) -> None:
        self.lexer = make_lexer()
        self.parser = yacc.yacc(
            module=_Grammar(), write_tables=False, debug=False, errorlog=yacc.NullLogger()
        )


_ply = _PerThread()


def parse(text: str, limits: Limits = Limits()) -> Query:
    if len(text) > limits.characters:
        raise Diagnostic(12, str(limits.characters))
    return _plain(text, limits) or by_grammar(text, limits)


def _plain(text: str, limits: Limits) -> Query | None:
    """Most queries are plain clauses joined by booleans, and PLY would take longer than their search."""
    root: Node | None = None
    at, boolean = 0, ""
    for _ in range(min(limits.booleans, 10) + 1):
        if not (match := _PLAIN_CLAUSE.match(text, at)):
            break
        index, relation, bare, quoted, following, key = match.groups()
        clause = SearchClause(index or SERVER_CHOICE, relation or "=", bare or quoted)
        root = Triple(boolean, root, clause) if root else clause
        if not following:
            return Query(root, (SortKey(key),) if key else ())
        at, boolean = match.end(), following.lower()
    return None


def by_grammar(text: str, limits: Limits) -> Query:
    _ply.lexer.input(text)
    roles = _Roles(list(iter(_ply.lexer.token, None)), limits)
    roles.assign()
    tokens = iter(roles.tokens)
    try:
        query: Query = _ply.parser.parse(lexer=_ply.lexer, tokenfunc=lambda: next(tokens, None))
    except _Unexpected as unexpected:
        token = unexpected.args[0]
        position = token.lexpos if token else len(text)
        if token and token.type in "()":
            raise Diagnostic(13, str(position), f"{token.value!r} does not fit here", position) from None
        if not token and roles.open:
            raise Diagnostic(13, str(roles.open[-1]), "this '(' is never closed", roles.open[-1]) from None
        advice = (
            f"{token.value!r} does not fit here; quote it if it is a term"
            if token
            else "the query ends too soon"
        )
        raise Diagnostic(10, str(position), advice, position) from None
    return query
