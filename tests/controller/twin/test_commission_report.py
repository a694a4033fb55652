"""The report comes after minutes of rehearsing, so it must know every section."""

import pkgutil
from importlib import import_module

from controller.twin import commission
from controller.twin.commission import report


def test_every_section_has_its_method():
    names = (each.name for each in pkgutil.iter_modules(commission.__path__))
    modules = (import_module(f"{commission.__name__}.{name}") for name in names)
    assert {each.SECTION for each in modules if hasattr(each, "SECTION")} <= report._METHODS.keys()
