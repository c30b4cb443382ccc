"""Reads a formula against a whitelist. The text is never handed to Python or to SymPy.

sum     = product {("+" | "-") product}
product = signed {("*" | "/") signed}
signed  = ("+" | "-") signed | atom [("^" | "**") signed]
atom    = number | name | letter "[" sum "]" | series | function "(" sum ["," sum] ")" | "(" sum ")"
series  = "sum" "(" sum "," name "," sum "," sum ")"

"sum" and "mod" have a meaning only before a bracket, so a constant may have either name.
"""

import difflib
import math
import numbers
import re
from collections.abc import Iterator, Mapping
from typing import NoReturn

from mdlog.errors import InputError
from mdlog.models import checks
from mdlog.models.formulas.expression import FUNCTIONS, TWO_ARGUMENTS, Expression
from mdlog.models.formulas.source import Source, joined, number
from mdlog.models.formulas.sums import Expansion, Written

MAX_CHARACTERS = 100_000
MAX_TOKENS = 20_000
MAX_DEPTH = 40
# In an index or a bound. These are worked out for every term, and leave nothing in it to be counted.
MAX_INDEX_TOKENS = 60

_NUMBER = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_NAME = re.compile(r"[^\W\d]\w*")
_TOKEN = re.compile(rf"{_NUMBER.pattern}|{_NAME.pattern}|\*\*|\S")
_COORDINATE = re.compile(r"[xpXP][0-9]*")
_SYNONYMS = {"ln": "log", "arcsin": "asin", "arccos": "acos", "arctan": "atan", "arctan2": "atan2"}
_MINUS_ONE = Expression("number", value=-1.0)
_SERIES_FORM = "a sum is written sum(term, index, first, last), as in sum(x[i]^2, i, 1, 8)"
_HINTS = {
    ",": " (decimals take a point)",
    "%": " (a remainder is written mod(i, n))",
    "[": " (only a coordinate takes an index, as in x[i], and terms are grouped by round brackets)",
}


class Constants(Mapping[str, float]):
    """Named numbers for use in formulas. They cannot be changed."""

    def __init__(self, entries: Mapping[str, float] | None = None) -> None:
        if not isinstance(entries, Mapping | None):
            raise InputError(f"constants must map names to numbers, not {entries!r}")
        self._entries = {}
        for name, value in (entries or {}).items():
            if not isinstance(name, str) or not _NAME.fullmatch(name):
                raise InputError(f"constants: {name!r} is not a name of letters, digits and underscores")
            if _is_reserved(name):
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


def _is_reserved(name: str) -> bool:
    return name == "pi" or name in FUNCTIONS or name in _SYNONYMS or bool(_COORDINATE.fullmatch(name))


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
    >>> sorted(parse("g", "sum(x[2*i], i, 1, 2)", {"x": 4}, {}).variables())
    ['x2', 'x4']
    """
    if len(text) > MAX_CHARACTERS:
        raise InputError(f"{key} has {len(text):,} characters, past the limit of {MAX_CHARACTERS:,}")
    return _Parser(key, text, variables, constants).whole()


class _Parser:
    """Reads one formula into an Expression, by recursive descent."""

    def __init__(
        self, key: str, text: str, variables: Mapping[str, int], constants: Mapping[str, float]
    ) -> None:
        self.source, self.variables = Source(key, text), variables
        self.tokens = [(found.group(), found.start()) for found in _TOKEN.finditer(text.replace("−", "-"))]
        if len(self.tokens) > MAX_TOKENS:
            raise InputError(f"{key} has {len(self.tokens):,} symbols, past the limit of {MAX_TOKENS:,}")
        self.tokens.append(("", len(text)))
        self.place = self.depth = 0
        # How many of the tokens so far are not there as they stand once the sums are written out.
        self.replaced = 0
        self.within_index = False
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

    @property
    def following(self) -> str:
        return self.tokens[self.place + 1][0] if self.token else ""

    @property
    def at(self) -> int:
        return self.tokens[self.place][1]

    @property
    def symbols(self) -> int:
        """Those read so far, outside sums and with x[...] as one."""
        return self.place - self.replaced

    def accept(self, *options: str) -> str:
        """Step over the next token if it is one of these, and return it."""
        token = self.token if self.token in options else ""
        self.place += bool(token)
        return token

    def fail(self, cause: str) -> NoReturn:
        self.source.fail(self.at, cause)

    def unexpected(self, wanted: str) -> NoReturn:
        found = repr(self.token[:20]) if self.token else "the end"
        hint = _HINTS.get(self.token, "")
        if wanted != "a value" and (self.token == "(" or self.token[:1].isalnum()):
            hint = " (a product needs its *)"
        self.fail(f"expected {wanted} but found {found}{hint}")

    def whole(self) -> Expression:
        tree = self.sum()
        if self.token:
            self.unexpected("an operator")
        if not self.replaced:
            return tree
        return Expansion(self.source, self.variables, MAX_TOKENS).written_out(tree, self.symbols)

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
        if token in ("sum", "mod") and self.following == "(":
            return self.series() if token == "sum" else self.remainder()
        if token in self.variables and self.following == "[":
            return self.element()
        if _NUMBER.fullmatch(token):
            tree = number(float(token), self.fail)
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

    def series(self) -> Expression:
        at, before = self.at, self.symbols
        if self.within_index:
            self.fail("an index or a bound cannot hold a sum")
        self.place += 2
        name = self.index_name()
        self.names[name] = Expression("index", value=Written(name, at))
        start = self.symbols
        term = self.sum()
        written = Written(name, at, self.symbols - start)
        del self.names[name]
        self.comma()
        self.place += 1
        self.comma()
        first = self.index()
        self.comma()
        tree = self.closed(Expression("series", (term, first, self.index()), written))
        self.replaced = self.place - before
        return tree

    def index_name(self) -> str:
        """That of the sum whose term begins here. It stands after the term, so this looks ahead."""
        commas, level = [], 0
        for place in range(self.place, len(self.tokens)):
            token = self.tokens[place][0]
            level += (token == "(") - (token == ")")
            if level < 0:
                break
            if token == "," and not level:
                commas.append(place)
        if len(commas) != 3:
            self.fail(_SERIES_FORM + _HINTS[","] * (len(commas) > 3))
        name, at = self.tokens[commas[0] + 1]
        if not _NAME.fullmatch(name) or commas[1] != commas[0] + 2:
            self.source.fail(at, f"expected the index's name: {_SERIES_FORM}")
        # If the index could hide a constant, k*x[k] would silently lose its stiffness.
        if name in self.names or _is_reserved(name):
            self.source.fail(at, f"{name[:40]!r} already has a meaning here: give the index another name")
        return name

    def element(self) -> Expression:
        written, before = Written(self.token, self.at), self.symbols
        self.place += 2
        tree = Expression("element", (self.index(),), written)
        if not self.accept("]"):
            self.unexpected("']'")
        self.replaced = self.place - before - 1
        return tree

    def remainder(self) -> Expression:
        written, before = Written(self.token, self.at), self.symbols
        self.place += 2
        dividend = self.index()
        self.comma()
        tree = self.closed(Expression("mod", (dividend, self.index()), written))
        self.replaced = self.place - before - 1
        return tree

    def index(self) -> Expression:
        """A part that has to come to a whole number."""
        start, outer, self.within_index = self.place, self.within_index, True
        tree = self.sum()
        self.within_index = outer
        if self.place - start > MAX_INDEX_TOKENS:
            self.fail(f"an index or a bound is past the limit of {MAX_INDEX_TOKENS} symbols")
        return tree

    def comma(self) -> None:
        if not self.accept(","):
            self.unexpected("','")

    def closed(self, tree: Expression) -> Expression:
        if not self.accept(")"):
            self.unexpected("')'")
        return tree

    def join(self, operation: str, *operands: Expression) -> Expression:
        return joined(operation, operands, self.fail)

    def unknown(self, name: str) -> NoReturn:
        allowed = ", ".join(
            letter if count == 1 else f"{letter}1 to {letter}{count}"
            for letter, count in self.variables.items()
        )
        if self.following == "(" and name in self.variables:
            self.fail(f"an index takes square brackets, as in {name}[i]")
        if self.following == "(":
            self.fail(f"unknown function {name[:40]!r}; the functions are {', '.join(FUNCTIONS)}, sum, mod")
        close = difflib.get_close_matches(name[:40], [*self.names, *FUNCTIONS], 1, 0.7)
        hint = f" (did you mean {close[0]!r}?)" if close else ""
        self.fail(f"unknown name {name[:40]!r}{hint}; this formula may use {allowed}, pi and named constants")
