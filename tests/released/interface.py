"""Reads interface.toml."""

import tomllib
from pathlib import Path

RELEASED = tomllib.loads(Path(__file__).with_name("interface.toml").read_text())


def settings(table):
    """Each flag of a table that takes a value, with each value that is listed for it."""
    yield from table.get("values", {}).items()
    for flag, choices in table.get("choices", {}).items():
        yield from ((flag, choice) for choice in choices)


def flattened(fields, prefix=""):
    """A JSON object with dotted names for the fields of the objects in it."""
    flat = {}
    for name, value in fields.items():
        flat[prefix + name] = value
        if isinstance(value, dict):
            flat |= flattened(value, f"{prefix}{name}.")
    return flat
