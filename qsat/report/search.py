"""The figures of a search in words, for `solve` and for a job alike."""

from qsat.engines.figures import Figures
from qsat.report.text import count

_COLUMNS = {
    "TIME": 8,
    "CONFLICTS/S": 11,
    "VARIABLES": 10,
    "CLAUSES": 11,
    "UNITS": 8,
    "GLUE": 6,
    "SIZE": 6,
    "FALSE": 6,
    "USED": 5,
}
LOG_HEADINGS = tuple(_COLUMNS)


def search_facts(figures: Figures, original: tuple[int, int] | None = None) -> dict[str, str]:
    """Those that are known. `original` has the variables and clauses of the formula as given."""
    variables, clauses = (f" of {number:,}" for number in original) if original else ("", "")
    facts = {
        "variables left": _known(figures.variables, ",", variables),
        "clauses left": _known(figures.clauses, ",", clauses),
        "units": _known(figures.units, ","),
        "glue": _known(figures.glue, ".1f"),
        "size": _known(figures.size, ".1f"),
        "learned clauses": "" if figures.learned is None else count(figures.learned),
        "fewest false": _known(figures.fewest_false, ","),
        "imports used": _imports_used(figures),
    }
    return {name: value for name, value in facts.items() if value}


def search_lines(facts: dict[str, str]) -> list[str]:
    """For a live view: one on the formula, and one on what is learned."""
    groups = (
        ("variables left", "clauses left", "units", "fewest false"),
        ("glue", "size", "learned clauses", "imports used"),
    )
    lines = ("   ".join(f"{n} {facts[n]}" for n in names if n in facts) for names in groups)
    return list(filter(None, lines))


def in_one_line(facts: dict[str, str]) -> str:
    return "; ".join(f"{name} {value}" for name, value in facts.items())


def log_row(time: str, rate: float, figures: Figures) -> tuple[str, ...]:
    facts = search_facts(figures)
    names = "variables left", "clauses left", "units", "glue", "size", "fewest false"
    used = f"{figures.imports_used / figures.imported:.0%}" if figures.imported else "-"
    return time, count(rate), *(facts.get(name, "-") for name in names), used


def log_line(cells: tuple[str, ...]) -> str:
    """Its columns have fixed widths, so that lines can be printed one at a time."""
    return " ".join(map(str.rjust, cells, _COLUMNS.values()))


def _known(value: float | None, style: str, ending: str = "") -> str:
    return "" if value is None else f"{value:{style}}{ending}"


def _imports_used(figures: Figures) -> str:
    used, imported = figures.imports_used, figures.imported
    return f"{used / imported:.0%} of {count(imported)}" if imported else ""
