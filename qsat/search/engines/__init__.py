"""The engines besides CDCL, as Python sees them. Each is imported only when it is chosen."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from qsat.search.engines.base import Classic

_CLASSES = {
    "dpll": "dpll.DpllEngine",
    "walksat": "walk.WalkEngine",
    "gsat": "walk.WalkEngine",
    "ssat": "tables.TableEngine",
    "circuit": "gates.CircuitEngine",
}


def class_of(engine: str) -> "type[Classic]":
    module, name = _CLASSES[engine].split(".")
    found: type[Classic] = getattr(import_module(f"{__name__}.{module}"), name)
    return found
