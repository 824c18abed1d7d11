"""Where an oracle is not installed, tests that use it skip, and the others of their file run."""

import sys
from importlib.util import find_spec
from types import ModuleType

import pytest

OPTIONAL = {
    "pysat": ("solvers", "formula"),
    "cdclkit": ("native",),
    "dratify": (),
    "selenium": ("webdriver",),
}


class Absent(ModuleType):
    def __getattr__(self, name):
        if name.startswith(("_", "pytest")):
            raise AttributeError(name)
        return Absent(self.__name__)

    def __call__(self, *_, **__):
        pytest.skip(f"{self.__name__} is not installed", allow_module_level=True)


for package, modules in OPTIONAL.items():
    if not find_spec(package):
        for name in (package, *(f"{package}.{module}" for module in modules)):
            sys.modules[name] = Absent(package)
