"""Parses a SPICE expression, such as {1/(w0**2 * C1)}, into a tree. Nothing is ever run as code."""

import re
from typing import NamedTuple

from tuner.base.errors import InputError, quoted
from tuner.spice.size_limits import MAX_EXPRESSION_DEPTH
from tuner.spice.values import NUMBER_PATTERN, spice_number


class Call(NamedTuple):
    """An operator or a function, with its arguments."""

    function: str
    arguments: tuple["Tree", ...]


Tree = float | str | Call

_TOKEN = re.compile(rf"{NUMBER_PATTERN}\w*|\w+|\*\*|[<>=!]=|&&|\|\||\S")
_BINDING = {"||": 1, "|": 1, "&&": 2, "&": 2} | dict.fromkeys(("<", ">", "<=", ">=", "==", "!="), 3)
_BINDING |= {"+": 4, "-": 4, "*": 5, "/": 5, "**": 7, "^": 7}
_SIGN_BINDING = 6
_CLOSING = {"(": ")", "{": "}", "'": "'", '"': '"'}


def parse_expression(text: str) -> Tree:
    parser = _Parser(text)
    tree = parser.choice()
    if parser.tokens:
        raise parser.unexpected("an operator")
    return tree


class _Parser:
    """Precedence climbing."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.tokens = _TOKEN.findall(text)[::-1]
        self.depth = 0

    def choice(self) -> Tree:
        self.descend()
        tree = self.operation(0)
        if self.take("?"):
            chosen = self.choice()
            self.expect(":")
            tree = Call("if", (tree, chosen, self.choice()))
        self.depth -= 1
        return tree

    def operation(self, weaker: int) -> Tree:
        self.descend()
        tree = self.operand(weaker)
        while self.tokens and _BINDING.get(self.tokens[-1], 0) > weaker:
            symbol = self.tokens.pop()
            tree = Call(symbol, (tree, self.operation(_BINDING[symbol])))
        self.depth -= 1
        return tree

    def operand(self, weaker: int) -> Tree:
        token = self.tokens[-1] if self.tokens else " "
        if self.take("+") or self.take("-"):
            tree = self.operation(max(weaker, _SIGN_BINDING))
            return tree if token == "+" else -tree if isinstance(tree, float) else Call("*", (-1.0, tree))
        if token in _CLOSING:
            self.tokens.pop()
            tree = self.choice()
            self.expect(_CLOSING[token])
            return tree
        if (number := spice_number(token)) is not None:
            self.tokens.pop()
            return number
        if not token.isidentifier():
            raise self.unexpected("a number or a parameter's name")
        self.tokens.pop()
        return Call(token.casefold(), self.arguments()) if self.take("(") else token

    def arguments(self) -> tuple[Tree, ...]:
        if self.take(")"):
            return ()
        found = [self.choice()]
        while self.take(","):
            found.append(self.choice())
        self.expect(")")
        return tuple(found)

    def descend(self) -> None:
        self.depth += 1
        if self.depth > MAX_EXPRESSION_DEPTH:
            raise InputError(f"the expression is over the limit of {MAX_EXPRESSION_DEPTH} levels; simplify it")

    def take(self, token: str) -> bool:
        return self.tokens[-1:] == [token] and bool(self.tokens.pop())

    def expect(self, token: str) -> None:
        if not self.take(token):
            raise self.unexpected(quoted(token))

    def unexpected(self, wanted: str) -> InputError:
        place = f"in place of {quoted(self.tokens[-1])}" if self.tokens else "at its end"
        return InputError(f"{quoted(self.text)} needs {wanted} {place}; correct it")
