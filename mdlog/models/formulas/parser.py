"""Reads a formula against a whitelist. The text is never handed to Python or to SymPy.

sum     = product {("+" | "-") product}
product = signed {("*" | "/") signed}
signed  = ("+" | "-") signed | atom [("^" | "**") signed]
atom    = number | name | function "(" sum ["," sum] ")" | "(" sum ")"
"""

import difflib
import math
import numbers
import re
import sys
from collections.abc import Iterator, Mapping
from typing import NoReturn

from mdlog.errors import InputError
from mdlog.models import checks
from mdlog.models.formulas.expression import FUNCTIONS, TWO_ARGUMENTS, Expression

MAX_CHARACTERS = 100_000
MAX_TOKENS = 20_000
MAX_DEPTH = 40

_NUMBER = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_NAME = re.compile(r"[^\W\d]\w*")
_TOKEN = re.compile(rf"{_NUMBER.pattern}|{_NAME.pattern}|\*\*|\S")
_COORDINATE = re.compile(r"[xpXP][0-9]*")
_SYNONYMS = {"ln": "log", "arcsin": "asin", "arccos": "acos", "arctan": "atan", "arctan2": "atan2"}
_MINUS_ONE = Expression("number", value=-1.0)


class Constants(Mapping[str, float]):
    """Named numbers for use in formulas. They cannot be changed."""

    def __init__(self, entries: Mapping[str, float] | None = None) -> None:
        if not isinstance(entries, Mapping | None):
            raise InputError(f"constants must map names to numbers, not {entries!r}")
        self._entries = {}
        for name, value in (entries or {}).items():
            if not isinstance(name, str) or not _NAME.fullmatch(name):
                raise InputError(f"constants: {name!r} is not a name of letters, digits and underscores")
            if name == "pi" or name in FUNCTIONS or name in _SYNONYMS or _COORDINATE.fullmatch(name):
                raise InputError(f"constants: the name {name!r} already has a meaning in formulas")
            self._entries[name] = checks.finite(f"constants.{name}", value)

    def __getitem__(self, name: str) -> float:
        return self._entries[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)

    def __hash__(self) -> int:
        return hash(frozenset(self._entries.items()))

    def __repr__(self) -> str:
        return repr(self._entries)


def formula_text(key: str, formula: object) -> str:
    """The text of a formula. A bare number counts as one."""
    if isinstance(formula, numbers.Real) and not isinstance(formula, bool):
        return repr(checks.finite(key, formula))
    if not isinstance(formula, str):
        raise InputError(f'{key} must be a formula written as text, such as "x^4/4", not {formula!r}')
    return formula


def parse(key: str, text: str, variables: Mapping[str, int], constants: Mapping[str, float]) -> Expression:
    """The tree of `text`. `variables` gives how many there are of each letter, and `key` heads any error.

    >>> float(parse("g", "-x^2 / k", {"x": 1}, {"k": 2}).evaluate({"x1": 3.0}))
    -4.5
    """
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"{key} has {len(text):,} characters, past the limit of {MAX_CHARACTERS:,}")
    return _Parser(key, text, variables, constants).whole()


class _Parser:
    """Reads one formula into an Expression, by recursive descent."""

    def __init__(
        self, key: str, text: str, variables: Mapping[str, int], constants: Mapping[str, float]
    ) -> None:
        self.key, self.text, self.variables = key, text, variables
        self.tokens = [(found.group(), found.start()) for found in _TOKEN.finditer(text.replace("−", "-"))]
        if len(self.tokens) > MAX_TOKENS:
            raise InputError(f"{key} has {len(self.tokens):,} symbols, past the limit of {MAX_TOKENS:,}")
        self.tokens.append(("", len(text)))
        self.place = self.depth = 0
        self.names = {
            name: Expression("number", value=float(value))
            for name, value in {"pi": math.pi, **constants}.items()
        }
        for letter, count in variables.items():
            for index in range(1, count + 1):
                self.names[f"{letter}{index}"] = Expression("variable", value=f"{letter}{index}")
            if count == 1:
                self.names[letter] = self.names[f"{letter}1"]

    @property
    def token(self) -> str:
        return self.tokens[self.place][0]

    def accept(self, *options: str) -> str:
        """Step over the next token if it is one of these, and return it."""
        token = self.token if self.token in options else ""
        self.place += bool(token)
        return token

    def fail(self, cause: str) -> NoReturn:
        at = self.tokens[self.place][1]
        excerpt = self.text if len(self.text) <= 60 else f"...{self.text[max(at - 25, 0) : at + 25]}..."
        raise InputError(f"{self.key} = {excerpt!r}, at character {at + 1}: {cause}")

    def unexpected(self, wanted: str) -> NoReturn:
        found = repr(self.token[:20]) if self.token else "the end"
        hint = " (decimals take a point)" if self.token == "," else ""
        if wanted != "a value" and (self.token == "(" or self.token[:1].isalnum()):
            hint = " (a product needs its *)"
        self.fail(f"expected {wanted} but found {found}{hint}")

    def whole(self) -> Expression:
        tree = self.sum()
        if self.token:
            self.unexpected("an operator")
        return tree

    def sum(self) -> Expression:
        terms = [self.product()]
        while sign := self.accept("+", "-"):
            terms.append(self.product() if sign == "+" else self.join("product", _MINUS_ONE, self.product()))
        return self.join("sum", *terms) if terms[1:] else terms[0]

    def product(self) -> Expression:
        factors = [self.signed()]
        while sign := self.accept("*", "/"):
            factors.append(self.signed() if sign == "*" else self.join("power", self.signed(), _MINUS_ONE))
        return self.join("product", *factors) if factors[1:] else factors[0]

    def signed(self) -> Expression:
        if self.depth > MAX_DEPTH:
            self.fail(f"nested past the limit of {MAX_DEPTH} levels")
        self.depth += 1
        if sign := self.accept("+", "-"):
            tree = self.signed() if sign == "+" else self.join("product", _MINUS_ONE, self.signed())
        else:
            tree = self.atom()
            if self.accept("^", "**"):
                tree = self.join("power", tree, self.signed())
        self.depth -= 1
        return tree

    def atom(self) -> Expression:
        token = self.token
        if self.accept("("):
            return self.closed(self.sum())
        if _SYNONYMS.get(token, token) in FUNCTIONS:
            return self.call(_SYNONYMS.get(token, token))
        if _NUMBER.fullmatch(token):
            tree = self.number(float(token))
        elif _NAME.fullmatch(token):
            tree = self.names.get(token) or self.unknown(token)
        else:
            self.unexpected("a value")
        self.place += 1
        return tree

    def call(self, function: str) -> Expression:
        self.place += 1
        if not self.accept("("):
            self.fail(f"{function} needs its argument in brackets")
        arguments = [self.sum()]
        while self.accept(","):
            arguments.append(self.sum())
        if len(arguments) != 1 + (function in TWO_ARGUMENTS):
            self.fail(f"{function} takes {'two arguments' if function in TWO_ARGUMENTS else 'one argument'}")
        return self.closed(self.join(function, *arguments))

    def closed(self, tree: Expression) -> Expression:
        if not self.accept(")"):
            self.unexpected("')'")
        return tree

    def join(self, operation: str, *operands: Expression) -> Expression:
        """Constant parts are worked out at once and in floats, so 9^9^9^9 overflows and does not hang."""
        tree = Expression(operation, operands)
        if any(operand.operation != "number" for operand in operands):
            return tree
        value = float(tree.evaluate({}))
        # What underflows, as does the 36th power of a length in metres, is left for extended range.
        underflows = abs(value) < sys.float_info.min and all(operand.value for operand in operands)
        return tree if underflows and operation in ("product", "power", "exp") else self.number(value)

    def number(self, value: float) -> Expression:
        if not math.isfinite(value):
            self.fail(f"a constant part comes to {value} (an overflow, a division by zero, or no real value)")
        return Expression("number", value=value)

    def unknown(self, name: str) -> NoReturn:
        allowed = ", ".join(
            letter if count == 1 else f"{letter}1 to {letter}{count}"
            for letter, count in self.variables.items()
        )
        if self.tokens[self.place + 1][0] == "(":
            self.fail(f"unknown function {name[:40]!r}; the functions are {', '.join(FUNCTIONS)}")
        close = difflib.get_close_matches(name[:40], [*self.names, *FUNCTIONS], 1, 0.7)
        hint = f" (did you mean {close[0]!r}?)" if close else ""
        self.fail(f"unknown name {name[:40]!r}{hint}; this formula may use {allowed}, pi and named constants")
