"""The expression language, against Python's own arithmetic and against noise."""

import math
from random import Random

import pytest

from hydro.plant.expression import STATES, ExpressionError, parse

KINDS = dict.fromkeys(("a", "b", "left-1.c"), "number") | dict.fromkeys("pq", "contact")
KINDS["g1.state"] = "state"


def kind_of(name):
    if name not in KINDS:
        raise ValueError("unknown signal")
    return KINDS[name]


def parsed(text, kind=None):
    return parse(text, kind, kind_of, ["left-1", "g1"])


def number(chance, depth):
    if depth == 0:
        return chance.choice(("a", "b", "0", "2", "7.1", ".5", "1e3"))
    x, y = number(chance, depth - 1), number(chance, chance.randrange(depth))
    forms = [f"{x} {sign} {y}" for sign in "+-*/"]
    return chance.choice(
        (*forms, f"({x})", f"-{x}", f"abs({x})", f"min({x},{y})", f"max({x}, {y}, a)")
    )


def truth(chance, depth):
    if depth == 0:
        sign = chance.choice(("<", "<=", ">", ">=", "==", "!="))
        return chance.choice(
            ("p", "q", "p != q", f"{number(chance, 2)} {sign} {number(chance, 1)}")
        )
    x, y = truth(chance, depth - 1), truth(chance, chance.randrange(depth))
    return chance.choice((f"{x} and {y}", f"{x} or {y}", f"not {x}", f"({x})"))


def test_it_agrees_with_python_on_drawn_expressions():
    chance, compared = Random(1), 0
    for _ in range(1500):
        text = chance.choice((number, truth))(chance, chance.randrange(5))
        values = {name: chance.choice((0.0, 2.0, chance.uniform(-9, 9))) for name in "ab"}
        values |= {name: chance.random() < 0.5 for name in "pq"}
        try:
            expected = eval(text, {"abs": abs, "min": min, "max": max}, values)
        except ZeroDivisionError:
            continue
        assert parsed(text).value(values) == pytest.approx(expected), text
        compared += 1
    assert compared > 1000


def test_noise_is_refused_with_a_place_or_gives_a_finite_value():
    chance, accepted = Random(2), 0
    pieces = [*"()+-*/<>=!,.'\"[]{}\\ \n\0_é≥٣%:;@#", *KINDS, "and", "or", "not", "abs", "min"]
    pieces += ["1e308", "9", "1e999", "'running'", "__import__", "lambda", "if", "**", "True"]
    values = dict.fromkeys(KINDS, 1e200)
    for _ in range(8000):
        words = chance.choice((number, truth))(chance, 2).split(" ")
        for _ in range(chance.randrange(1, 4)):
            at = chance.randrange(len(words) + 1)
            words[at : at + chance.randrange(2)] = [chance.choice(pieces)]
        text = chance.choice(("", " ")).join(words)
        try:
            value = parsed(text).value(values)
        except ExpressionError as error:
            place = error.at
        else:
            place, accepted = 0, accepted + 1
            assert value is None or math.isfinite(value), text
        assert 0 <= place <= len(text)
    assert 100 < accepted < 4000


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a > 1 and c", "at character 11, 'c': unknown signal"),
        ("a = 1", "at character 3, '= 1': write `==`"),
        ("p && q", "write `and`"),
        ("p AND q", "write `and`"),
        ("p == true", "write the contact alone"),
        ("1 < a < 2", "at character 7, '< 2': join two comparisons with `and`"),
        ("a + 1", "expected something true or false, but this is a number"),
        ("p + 1 > 0", "at character 1, 'p + 1 > 0': expected a number"),
        ("g1.state == 'runing'", "expected one of the states"),
        ("g1.state > 2", "expected a number, but this is a state"),
        ("(a > 1", "at its end: expected `)`"),
        ("", "at its end: expected a number, a signal"),
        ("a ** 2 > 1", "at character 4"),
        ("min(a) > 1", "takes two numbers or more"),
        ("__import__('os')", "unknown function"),
        ("a.real > 1", "unknown signal"),
        ("a > 1e999", "too large"),
        ("(" * 21 + "p" + ")" * 21, "nested more than 20 deep"),
        ("not " * 21 + "p", "nested more than 20 deep"),
        ("1+" * 101 + "1", "more than 100 operators"),
        ("p" + " " * 1000, "longer than 1000 characters"),
    ],
)
def test_a_mistake_names_its_place_and_its_remedy(text, words):
    with pytest.raises(ExpressionError) as caught:
        parsed(text, "contact")
    assert words in str(caught.value)


def test_the_deepest_and_the_longest_still_work():
    assert parsed("(" * 20 + "a" + ")" * 20).value({"a": 3}) == 3
    assert parsed("a+" * 100 + "a").value({"a": 3}) == 303


def test_a_dash_in_a_units_name_is_no_minus():
    assert parsed("a-left-1.c-1").value({"a": 9, "left-1.c": 3}) == 5


def test_unknown_is_not_false():
    either, both = parsed("p or q"), parsed("p and q")
    assert [either.holds({"q": q}) for q in (0, 1)] == [None, True]
    assert [both.holds({"q": q}) for q in (0, 1)] == [False, None]
    assert (either.value({"q": 1}), parsed("not p").holds({})) == (None, None)
    assert parsed("1 / a > 0").holds({"a": 0}) is None
    assert parsed("min(a * a, 5) > 0").holds({"a": 1e200}) is None
    assert parsed("g1.state != 'running'").holds({"g1.state": STATES.index("running")}) is False
