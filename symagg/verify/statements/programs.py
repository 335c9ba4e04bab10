"""Reads the definition of a function in R, MATLAB or Python as a formula with its name."""

from symagg.verify.document.tokens import Kind, Token, Tokens, text_of

_HEADS = ("function", "@")


def without_function_heads(tokens: Tokens) -> list[Token]:
    """`f <- function(p) x` becomes `f = x`, and so does `return x` in the body of f."""
    result: list[Token] = []
    name: Token | None = None
    open_bodies = at = 0
    while at < len(tokens):
        token, following = tokens[at], text_of(tokens[at + 1 : at + 2])
        is_assigned = len(result) > 1 and result[-1].text in ("=", "<-")
        if token.text in _HEADS and following == "(" and is_assigned:
            name, at = result[-2], _past_bracket(tokens, at + 1)
            if text_of(tokens[at : at + 1]) == "\\{":
                del result[-2:]
                open_bodies, at = open_bodies + 1, at + 1
            continue
        if token.text == "def" and tokens[at + 1 :] and tokens[at + 1].kind == Kind.NAME:
            name, at = tokens[at + 1], _past_bracket(tokens, at + 2)
            continue
        if token.text == "return" and name:
            result += [token.as_mark("\n"), _moved(name, token), token.as_mark("=")]
        elif token.text == "\\}" and open_bodies and text_of(result[-1:]) in ("", ";"):
            open_bodies -= 1
        else:
            result.append(token)
        at += 1
    return result


def _moved(name: Token, place: Token) -> Token:
    return Token(name.text, name.kind, place.source, place.start, place.end, is_code=True)


def _past_bracket(tokens: Tokens, start: int) -> int:
    depth = 0
    for at in range(start, len(tokens)):
        depth += {"(": 1, ")": -1}.get(tokens[at].text, 0)
        if not depth:
            return at + 1
    return len(tokens)
