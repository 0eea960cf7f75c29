"""The separation methods: one subpackage each, named as its program without ``sf``.

A threshold is empirical unless its comment derives it or names its paper. Constants such as 1e-30
only keep a divisor from being zero.
"""

import pkgutil
from functools import cache
from importlib import import_module

from groundroll.errors import ParameterError
from groundroll.options import unknown_name
from groundroll.separator.method import Method


@cache
def method_names() -> list[str]:
    packages = {module.name for module in pkgutil.iter_modules(__path__) if module.ispkg}
    return sorted(packages - {"neural"})  # That one is what the network methods share.


def find_method(name: str) -> Method:
    """Return the method of this name, with or without its ``sf``."""
    name = name.removeprefix("sf")
    if name not in method_names():
        raise ParameterError(unknown_name(name, method_names(), "separator"))
    method: Method = import_module(f"{__name__}.{name}").METHOD
    return method
