"""The CQL lexer."""

from typing import Any

from ply import lex

from dansru.cql.diagnostics import Diagnostic

KEYWORDS = {"and": "BOOLEAN", "or": "BOOLEAN", "not": "BOOLEAN", "prox": "BOOLEAN", "sortby": "SORTBY"}
NAMED_RELATIONS = frozenset({"adj", "all", "any", "encloses", "exact", "scr", "within"})


class _Rules:
    tokens = ("BARE", "QUOTED", "BOOLEAN", "SORTBY", "SYMBOL")
    literals = "()/"
    t_SYMBOL = r"==|<>|<=|>=|[=<>]"
    t_ignore_space = r"\s+"

    @lex.TOKEN(r'"(?:[^"\\]|\\[\s\S])*+"')  # type: ignore[untyped-decorator]
    def t_QUOTED(self, token: Any) -> Any:
        token.value = token.value[1:-1]
        return token

    @lex.TOKEN(r'(?:\\"|[^\s()=<>"/])++')  # type: ignore[untyped-decorator]
    def t_BARE(self, token: Any) -> Any:
        token.type = KEYWORDS.get(token.value.lower(), "BARE")
        return token

    def t_error(self, token: Any) -> None:
        raise Diagnostic(14, str(token.lexpos), "this quote is never closed", token.lexpos)


def make_lexer() -> Any:
    return lex.lex(object=_Rules())
