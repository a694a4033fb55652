"""What holds for every public name."""

import dataclasses
import doctest
import importlib
import inspect
import math
import pkgutil
import re
import subprocess
import sys
from pathlib import Path

import pytest

import hydro.design

MODULES = [
    importlib.import_module(f"hydro.design.{module.name}")
    for module in pkgutil.iter_modules(hydro.design.__path__)
    if module.name != "basics"
]
FUNCTIONS = [
    function
    for module in MODULES
    for name, function in inspect.getmembers(module, inspect.isfunction)
    if function.__module__ == module.__name__ and not name.startswith("_")
]


def name_of(function):
    return function.__name__


def example_arguments(function):
    """Those of the first call in its docstring."""
    calls = []

    def recording(*arguments, **keywords):
        calls.append(inspect.signature(function).bind(*arguments, **keywords))
        return function(*arguments, **keywords)

    names = {**vars(inspect.getmodule(function)), function.__name__: recording}
    for example in doctest.DocTestParser().get_examples(function.__doc__):
        exec(example.source, names)
    calls[0].apply_defaults()
    return calls[0].arguments


def spoilt(value, bad):
    """Yield makers of the value with one of its numbers replaced."""
    if type(value) in (int, float):
        yield lambda: bad
    elif isinstance(value, list | tuple):
        for make in spoilt(value[-1], bad):
            yield lambda make=make: [*value[:-1], make()]
    elif isinstance(value, dict):
        yield lambda: {1: bad}
    elif dataclasses.is_dataclass(value):
        for key, inner in vars(value).items():
            for make in spoilt(inner, bad):
                yield lambda key=key, make=make: dataclasses.replace(value, **{key: make()})


@pytest.mark.parametrize("function", FUNCTIONS, ids=name_of)
def test_a_function_gives_its_source_and_range(function):
    assert re.search(r"Source:.*Range:", function.__doc__, re.DOTALL)


@pytest.mark.parametrize(
    "function", [f for f in FUNCTIONS if f.__name__ != "interpolate"], ids=name_of
)
def test_no_input_may_be_nan_or_minus_infinity(function):
    arguments = example_arguments(function)
    for name, value in arguments.items():
        for make in (*spoilt(value, math.nan), *spoilt(value, -math.inf)):
            with pytest.raises(ValueError, match="must"):
                function(**{**arguments, name: make()})


def test_the_manual_lists_exactly_the_public_functions():
    page = (Path(__file__).parents[3] / "docs/design-library.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| `(\w+)` \|[^|]*\|([^|]*)\|", page, re.MULTILINE)
    listed = {(module, name) for module, cell in rows for name in re.findall(r"`(\w+)`", cell)}
    assert listed == {(f.__module__.rpartition(".")[2], f.__name__) for f in FUNCTIONS}


def test_importing_the_library_loads_no_numerics():
    names = ", ".join(["sys", "hydro.plant.derived", *(module.__name__ for module in MODULES)])
    code = f"import {names}; print(*{{'numpy', 'scipy', 'fluids'}} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""
