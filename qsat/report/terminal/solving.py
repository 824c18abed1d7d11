"""How far `qsat solve` is."""

import logging

from qsat.engines.figures import Figures, Learning, gauges_in
from qsat.proof.growth import Growth
from qsat.report import search
from qsat.report.terminal.console import Console, effort_line
from qsat.report.text import duration

log = logging.getLogger(__name__)

_ROWS_PER_HEADING = 20


class SolveLog:
    """A line now and then. On a terminal those are the rows of a table, above a live view."""

    def __init__(self, console: Console) -> None:
        self._console, self._figures = console, Figures()
        self._earlier: dict[str, float] = {"seconds": 0}
        """As of the last line."""
        self._rows = 0

    def note(self, stats: dict[str, float], proof: Growth | None = None) -> None:
        """`stats` are those that `on_progress` gives."""
        if not self._console.is_due:
            return
        figures = self._figures.with_counters(stats, Learning.of(self._earlier))
        if gauges := gauges_in(stats):
            figures = figures.with_size(gauges).with_records(gauges)
        self._figures, facts = figures, search.search_facts(figures)
        effort = effort_line(stats["seconds"], stats.get("conflicts", 0))
        written = [f"proof {proof}"] if proof else []
        if not self._console.is_live:
            parts = effort, search.in_one_line(facts), *written
            self._console.show("; ".join(filter(None, parts)))
            self._earlier = stats
            return
        last = self._earlier["seconds"]
        if stats["seconds"] >= last + self._console.pause_after(last):
            self._log_row(stats)
        self._console.show(effort, *search.search_lines(facts), *written)

    def _log_row(self, stats: dict[str, float]) -> None:
        if not self._rows % _ROWS_PER_HEADING:
            log.info("%s", search.log_line(search.LOG_HEADINGS))
        conflicts, seconds = (
            stats.get(name, 0) - self._earlier.get(name, 0) for name in ("conflicts", "seconds")
        )
        row = search.log_row(duration(stats["seconds"]), max(conflicts, 0) / seconds, self._figures)
        log.info("%s", search.log_line(row))
        self._earlier, self._rows = stats, self._rows + 1
