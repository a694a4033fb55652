"""The owner's expressions. They are parsed and typed here, and never reach Python's `eval`.

    either     = both {"or" both}
    both       = negation {"and" negation}
    negation   = "not" negation | comparison
    comparison = sum [("<" | "<=" | ">" | ">=" | "==" | "!=") sum]
    sum        = product {("+" | "-") product}
    product    = signed {("*" | "/") signed}
    signed     = ("-" | "+") signed | number | signal | 'state' | "(" either ")"
               | ("abs" | "min" | "max") "(" either {"," either} ")"

Each rule returns a term: its type, and a closure that gives its value. A closure raises one of
`UNKNOWN` if it meets a signal with no good value, a division by zero or an overflow.
"""

import math
import operator
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from functools import partial, reduce
from typing import Final, Literal, NamedTuple

MAX_LENGTH: Final = 1000
MAX_DEPTH: Final = 20  # of brackets, functions, `not` and signs
MAX_OPERATORS: Final = 100
# A unit's state stands among the values as its place in this list.
STATES: Final = ("stopped", "starting", "synchronising", "running", "stopping", "tripped")
UNKNOWN: Final = (KeyError, ArithmeticError)

Kind = Literal["number", "contact", "state"]
Values = Mapping[str, float]
Reader = Callable[[Values], float]

_SUMS: Final = {"+": operator.add, "-": operator.sub}
_PRODUCTS: Final = {"*": operator.mul, "/": operator.truediv}
_EQUALS: Final = {"==": operator.eq, "!=": operator.ne}
_COMPARISONS: Final = {
    **{"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge},
    **_EQUALS,
}
_EXTREMES: Final = {"min": min, "max": max}
WORDS: Final = ("and", "or", "not", "abs", *_EXTREMES)

_KINDS: Final = {"number": "a number", "contact": "something true or false", "state": "a state"}
# What people write who come from other languages.
_INSTEAD: Final = {
    **{"=": "`==`", "<>": "`!=`", "=>": "`>=`", "=<": "`<=`", "≥": "`>=`", "≤": "`<=`"},
    **{"&&": "`and`", "&": "`and`", "||": "`or`", "|": "`or`", "!": "`not`"},
    **{word.upper(): f"`{word}`" for word in WORDS},
    **dict.fromkeys(
        ("true", "false", "True", "False", "TRUE", "FALSE"), "the contact alone, or after `not`"
    ),
}
_TOKEN: Final = (
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)"
    r"|(?P<name>(?:{units})?[A-Za-z_][A-Za-z0-9_.]*)"
    r"""|(?P<text>'[^']*'|"[^"]*")"""
    r"|(?P<sign>[<>=!]=|<>|=[<>]|&&|\|\||\S)"
)


class ExpressionError(ValueError):
    def __init__(self, text: str, at: int, reason: str) -> None:
        rest = " ".join(text[at : at + 20].split())
        place = f"at character {at + 1}, {rest!r}" if rest else "at its end"
        super().__init__(f"{place}: {reason}")
        self.at = at


class Expression(NamedTuple):
    text: str
    kind: Kind
    names: frozenset[str]  # the signals and states that it reads
    numbers: tuple[float, ...]  # those written in it
    read: Reader  # `holds` and `value` without their care, for the scan's inner loops
    read_strictly: Reader

    def value(self, values: Values) -> float | None:
        """Return None unless every input is good."""
        try:
            return self.read_strictly(values)
        except UNKNOWN:
            return None

    def holds(self, values: Values) -> bool | None:
        """Return None only if the good inputs do not settle it: `a or b` is true once `a` is."""
        try:
            return bool(self.read(values))
        except UNKNOWN:
            return None


def parse(
    text: str, kind: Kind | None, kind_of: Callable[[str], Kind], units: Collection[str] = ()
) -> Expression:
    """Raises ExpressionError. `kind_of` raises ValueError for a name that may not be used.

    >>> parse("2 + 3 * level_m > 10", "contact", lambda name: "number").holds({"level_m": 3})
    True
    """
    if len(text) > MAX_LENGTH:
        raise ExpressionError(text, MAX_LENGTH, f"is longer than {MAX_LENGTH} characters")
    return _Parser(text, kind_of, units).whole(kind)


class _Token(NamedTuple):
    kind: str
    text: str
    at: int


class _Term(NamedTuple):
    kind: Kind
    at: int
    read: Reader
    name: str | None = None  # if it is one signal
    number: float | None = None  # if it is a constant


class _Parser:
    def __init__(self, text: str, kind_of: Callable[[str], Kind], units: Collection[str]) -> None:
        self._text, self._kind_of = text, kind_of
        # The dash in a unit's name, as in `left-1.power_kw`, is no minus.
        dashed = "|".join(re.escape(f"{unit}.") for unit in units if "-" in unit)
        found = re.finditer(_TOKEN.format(units=dashed), text)
        tokens = [_Token(each.lastgroup or "", each[0], each.start()) for each in found]
        self._tokens = [_Token("end", "", len(text)), *reversed(tokens)]
        self._names: set[str] = set()
        self._numbers: list[float] = []
        self._depth = self._operators = 0
        self._is_logical = False

    def whole(self, kind: Kind | None) -> Expression:
        term = self._either()
        if self._next.kind != "end":
            raise self._unexpected("an operator, or the end")
        read = self._as(kind or ("number" if term.kind == "state" else term.kind), term)
        names = frozenset(self._names)
        strict = _demanding(names, read) if self._is_logical else read
        return Expression(self._text, term.kind, names, (*self._numbers,), read, strict)

    def _either(self) -> _Term:
        return self._joined("or", self._both)

    def _both(self) -> _Term:
        return self._joined("and", self._negation)

    def _joined(self, word: str, part: Callable[[], _Term]) -> _Term:
        terms = [part()]
        while self._operator((word,)):
            terms.append(part())
        if len(terms) == 1:
            return terms[0]
        parts, self._is_logical = [self._as("contact", term) for term in terms], True
        return _Term("contact", terms[0].at, reduce(partial(_settled_by, word == "or"), parts))

    def _negation(self) -> _Term:
        if not (word := self._operator(("not",))):
            return self._comparison()
        with self._deeper(word):
            read = self._as("contact", self._negation())
        return _Term("contact", word.at, lambda values: not read(values))

    def _comparison(self) -> _Term:
        left = self._sum()
        if not (sign := self._operator(_COMPARISONS)):
            return left
        kind = left.kind if sign.text in _EQUALS else "number"
        self._as(kind, left)
        self._as(kind, right := self._sum())
        if self._next.text in _COMPARISONS:
            raise self._error(self._next.at, "join two comparisons with `and`")
        return _Term("contact", left.at, _applied(_COMPARISONS[sign.text], left, right))

    def _sum(self) -> _Term:
        return self._folded(_SUMS, self._product)

    def _product(self) -> _Term:
        return self._folded(_PRODUCTS, self._signed)

    def _folded(
        self, signs: Mapping[str, Callable[[float, float], float]], part: Callable[[], _Term]
    ) -> _Term:
        term = part()
        while sign := self._operator(signs):
            self._as("number", term)
            self._as("number", right := part())
            term = _Term("number", term.at, _applied(signs[sign.text], term, right))
        return term

    def _signed(self) -> _Term:
        token = self._next
        if self._operator(_SUMS):
            with self._deeper(token):
                read = self._as("number", self._signed())
            return _Term("number", token.at, read if token.text == "+" else lambda v: -read(v))
        if token.text == "(":
            return self._bracketed(several=False)[0]._replace(at=token.at)
        if token.kind in ("sign", "end") or token.text in ("and", "or", "not", *_INSTEAD):
            raise self._unexpected("a number, a signal or `(`")
        self._tokens.pop()
        if token.kind == "number":
            return self._number(token)
        if token.kind == "text":
            if token.text[1:-1] not in STATES:
                raise self._error(token.at, f"expected one of the states {', '.join(STATES)}")
            place = STATES.index(token.text[1:-1])
            return _Term("state", token.at, lambda values: place, number=place)
        if token.text in WORDS or self._next.text == "(":
            return self._function(token)
        if self._next.text.isalpha() and not self._next.text.isascii():
            raise self._error(self._next.at, "a signal's name has only ASCII letters")
        try:
            kind = self._kind_of(token.text)
        except ValueError as error:
            raise self._error(token.at, str(error)) from None
        self._names.add(token.text)
        return _Term(kind, token.at, operator.itemgetter(token.text), token.text)

    def _number(self, token: _Token) -> _Term:
        if not math.isfinite(number := float(token.text)):
            raise self._error(token.at, "the number is too large")
        self._numbers.append(number)
        return _Term("number", token.at, lambda values: number, number=number)

    def _function(self, name: _Token) -> _Term:
        if name.text not in WORDS:
            raise self._error(name.at, "unknown function; expected abs, min or max")
        several = name.text in _EXTREMES
        parts = [self._as("number", term) for term in self._bracketed(several=several)]
        if not several:
            [read] = parts
            return _Term("number", name.at, lambda values: abs(read(values)))
        if len(parts) < 2:
            raise self._error(name.at, f"`{name.text}` takes two numbers or more")
        pick = _EXTREMES[name.text]
        return _Term("number", name.at, lambda values: pick([part(values) for part in parts]))

    def _bracketed(self, *, several: bool) -> list[_Term]:
        with self._deeper(self._expect("(")):
            terms = [self._either()]
            while several and self._operator((",",)):
                terms.append(self._either())
        self._expect(")")
        return terms

    @property
    def _next(self) -> _Token:
        return self._tokens[-1]

    def _operator(self, among: Collection[str]) -> _Token | None:
        if self._next.text not in among:
            return None
        self._operators += 1
        if self._operators > MAX_OPERATORS:
            raise self._error(self._next.at, f"has more than {MAX_OPERATORS} operators")
        return self._tokens.pop()

    def _expect(self, text: str) -> _Token:
        if self._next.text != text:
            raise self._unexpected(f"`{text}`")
        return self._tokens.pop()

    @contextmanager
    def _deeper(self, token: _Token) -> Iterator[None]:
        self._depth += 1
        if self._depth > MAX_DEPTH:
            raise self._error(token.at, f"is nested more than {MAX_DEPTH} deep")
        yield
        self._depth -= 1

    def _as(self, kind: Kind, term: _Term) -> Reader:
        if term.kind != kind:
            raise self._error(term.at, f"expected {_KINDS[kind]}, but this is {_KINDS[term.kind]}")
        return term.read

    def _unexpected(self, expected: str) -> ExpressionError:
        instead = _INSTEAD.get(self._next.text)
        return self._error(self._next.at, f"write {instead}" if instead else f"expected {expected}")

    def _error(self, at: int, reason: str) -> ExpressionError:
        return ExpressionError(self._text, at, reason)


def _applied(join: Callable[[float, float], float], left: _Term, right: _Term) -> Reader:
    """The usual shapes get closures of their own, since a scan runs hundreds of them."""
    a, b, name, number = left.read, right.read, left.name, right.number
    if join in _COMPARISONS.values():
        if name is not None and number is not None:
            return lambda values: join(values[name], number)
        return lambda values: join(a(values), b(values))

    def read(values: Values) -> float:
        result = join(a(values), b(values) if number is None else number)
        if result - result:  # it is infinite, and a later step would hide that
            raise OverflowError
        return result

    return read


def _settled_by(settling: bool, a: Reader, b: Reader) -> Reader:
    """One true side settles `or`, and one false side `and`, even if the other is unknown."""

    def read(values: Values) -> float:
        try:
            if a(values) == settling:
                return settling
        except UNKNOWN:
            if b(values) != settling:
                raise
            return settling
        return b(values)

    return read


def _demanding(names: frozenset[str], read: Reader) -> Reader:
    def read_strictly(values: Values) -> float:
        if not values.keys() >= names:
            raise KeyError
        return read(values)

    return read_strictly
