"""The CQL parser: CQL 1.1 and 1.2, with several unquoted words as one term, and `index=(a or b)`.

What a word is depends on its place: `and and and` is a term, a boolean and a term. One pass gives
each token its role, which leaves PLY a grammar without conflicts.
"""

import threading
from dataclasses import dataclass
from functools import partial
from typing import Any

from ply import yacc

from dansru.cql.diagnostics import Diagnostic
from dansru.cql.lexer import NAMED_RELATIONS, make_lexer
from dansru.cql.tree import SERVER_CHOICE, Modifier, Node, Prefix, Query, SearchClause, SortKey, Triple

_WORDS = ("BARE", "QUOTED", "BOOLEAN", "SORTBY")


@dataclass(frozen=True)
class Limits:
    characters: int = 65_536
    booleans: int = 2_000
    nesting: int = 100


class _Unexpected(Exception):
    pass


def _scoped(prefixes: tuple[Prefix, ...], node: Node) -> Node:
    node.prefixes = prefixes + node.prefixes
    return node


class _Grammar:
    """PLY's time goes by reductions, so a plain query is given few: no rule is empty."""

    tokens = ("WORD", "RELATION", "SYMBOL", "ASSIGN", "BOOLEAN", "SORTBY")
    precedence = (("left", "BOOLEAN"),)
    start = "top"

    def p_top(self, p: Any) -> None:
        """top : node
        | node SORTBY keys"""
        p[0] = Query(p[1], p[3] if len(p) > 2 else ())

    def p_top_with_prefixes(self, p: Any) -> None:
        """top : prefixes node
        | prefixes node SORTBY keys"""
        p[0] = Query(_scoped(p[1], p[2]), p[4] if len(p) > 3 else (), p[1])

    def p_prefixes(self, p: Any) -> None:
        """prefixes : prefix
        | prefixes prefix
        modifiers : modifier
        | modifiers modifier
        keys : key
        | keys key"""
        p[0] = (*p[1], p[2]) if len(p) > 2 else (p[1],)

    def p_prefix(self, p: Any) -> None:
        """prefix : ASSIGN WORD
        | ASSIGN WORD SYMBOL WORD"""
        p[0] = Prefix(p[2], p[4]) if len(p) > 3 else Prefix(None, p[2])

    def p_modifier(self, p: Any) -> None:
        """modifier : '/' WORD
        | '/' WORD SYMBOL WORD"""
        p[0] = Modifier(p[2], p[3], p[4]) if len(p) > 3 else Modifier(p[2])

    def p_key(self, p: Any) -> None:
        """key : WORD
        | WORD modifiers"""
        p[0] = SortKey(p[1], p[2] if len(p) > 2 else ())

    def p_term(self, p: Any) -> None:
        """node : WORD"""
        p[0] = SearchClause(SERVER_CHOICE, "=", p[1])

    def p_clause(self, p: Any) -> None:
        """node : WORD RELATION WORD"""
        p[0] = SearchClause(p[1], p[2], p[3])

    def p_modified_clause(self, p: Any) -> None:
        """node : WORD RELATION modifiers WORD"""
        p[0] = SearchClause(p[1], p[2], p[4], p[3])

    def p_group(self, p: Any) -> None:
        """node : '(' node ')'
        | '(' prefixes node ')'"""
        p[0] = _scoped(p[2], p[3]) if len(p) > 4 else p[2]

    def p_triple(self, p: Any) -> None:
        """node : node BOOLEAN node
        | node BOOLEAN modifiers node"""
        p[0] = Triple(p[2].lower(), p[1], p[4], p[3]) if len(p) > 4 else Triple(p[2].lower(), p[1], p[3])

    def p_triple_with_prefixes(self, p: Any) -> None:
        """node : node BOOLEAN prefixes node
        | node BOOLEAN modifiers prefixes node"""
        modifiers, prefixes, right = (p[3], p[4], p[5]) if len(p) > 5 else ((), p[3], p[4])
        p[0] = Triple(p[2].lower(), p[1], _scoped(prefixes, right), modifiers)

    def p_error(self, token: Any) -> None:
        raise _Unexpected(token)


class _Roles:
    """Gives tokens their roles, up to the first that fits none. The grammar then refuses that one."""

    def __init__(self, tokens: list[Any], limits: Limits) -> None:
        self.tokens, self.at, self.limits = tokens, 0, limits
        self.kinds = [token.type for token in tokens] + ["", "", ""]  # room to look past the end
        self.open: list[int] = []  # where the parentheses that are not closed start
        self.shared: list[tuple[int, list[Any]]] = []  # by depth: the index and relation of a group

    def take(self, role: str, kinds: tuple[str, ...] = _WORDS, value: str | None = None) -> bool:
        if self.kinds[self.at] not in kinds or value not in (None, self.tokens[self.at].value):
            return False
        self.tokens[self.at].type = role
        self.at += 1
        return True

    def join_words(self) -> None:
        """The words that follow become part of the term."""
        end = self.at
        while self.kinds[end] in ("BARE", "QUOTED"):
            end += 1
        self.tokens[self.at - 1].value = " ".join(token.value for token in self.tokens[self.at - 1 : end])
        del self.tokens[self.at : end], self.kinds[self.at : end]

    def modifiers(self) -> None:
        while self.take("/", ("/",)) and self.take("WORD"):
            if self.take("SYMBOL", ("SYMBOL",)):
                self.take("WORD")

    def is_named_relation(self) -> bool:
        """Whether the word after a clause's first is a relation rather than more of the term."""
        following, after = self.kinds[self.at + 1 : self.at + 3]
        if following == "(":
            return self.tokens[self.at].value.lower() in NAMED_RELATIONS
        if following not in (*_WORDS, "/"):
            return False
        if following in ("BOOLEAN", "SORTBY") and after not in ("", ")", "BOOLEAN", "SORTBY"):
            return False
        name = self.tokens[self.at].value.lower()
        if name in NAMED_RELATIONS or name.startswith("cql.") or following in ("/", "QUOTED"):
            return True
        first: str = self.tokens[self.at - 1].value.lower()
        return following == "BARE" and after != "BARE" and first.startswith(_INDEX_PREFIXES)

    def clause(self) -> bool | None:
        """None after `index relation` before a parenthesis, whose bare terms are to have them."""
        kinds, start = self.kinds, self.at
        if not self.take("WORD"):
            return False
        if kinds[self.at] == "SYMBOL" or (kinds[self.at] in ("BARE", "QUOTED") and self.is_named_relation()):
            self.take("RELATION", ("SYMBOL", "BARE", "QUOTED"))
            if kinds[self.at] == "/":
                self.modifiers()
            if kinds[self.at] == "(" and self.tokens[self.at - 1].type in ("RELATION", "WORD"):
                self.shared.append((len(self.open), self.tokens[start : self.at]))
                del self.tokens[start : self.at], kinds[start : self.at]
                self.at = start
                return None
            if not self.take("WORD"):
                return False
        elif self.shared:
            shared = self.shared[-1][1]
            self.tokens[start:start], kinds[start:start] = shared, [""] * len(shared)
            self.at += len(shared)
        if kinds[self.at] in ("BARE", "QUOTED"):
            self.join_words()
        return True

    def assign(self) -> None:
        booleans, kinds = 0, self.kinds
        while True:
            if kinds[self.at] == "SYMBOL" and self.take("ASSIGN", ("SYMBOL",), ">"):
                if self.take("WORD") and self.take("SYMBOL", ("SYMBOL",), "="):
                    self.take("WORD")
                continue
            if kinds[self.at] == "(" and self.take("(", ("(",)):
                self.open.append(position := self.tokens[self.at - 1].lexpos)
                if len(self.open) > self.limits.nesting:
                    raise Diagnostic(
                        13, str(position), f"more than {self.limits.nesting} are nested", position
                    )
                continue
            if (whole := self.clause()) is None:
                continue
            if not whole or not kinds[self.at]:
                return
            while self.open and self.take(")", (")",)):
                self.open.pop()
                if self.shared and self.shared[-1][0] == len(self.open):
                    self.shared.pop()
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
    lexer = _ply.lexer
    lexer.input(text)
    roles = _Roles(list(iter(lexer.token, None)), limits)
    roles.assign()
    try:
        query: Query = _ply.parser.parse(lexer=lexer, tokenfunc=partial(next, iter(roles.tokens), None))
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
