"""The analysis of a formula's structure, as it runs beside the search of `qsat.solve`."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import TYPE_CHECKING

from qsat.engines.cdcl.solver import Proof
from qsat.engines.options import SolverOptions
from qsat.formula import Formula
from qsat.proof.writing import in_text
from qsat.solving.compiling import Background

if TYPE_CHECKING:
    from qsat.structure.driver import Analysis
    from qsat.structure.interface import Finding

_IMPORT_TICKS = 200_000
"""A search that has not yet paid for this much does not even import the analysis."""
_MOST_HELD = 2**27
_TOO_LATE = "structure: stopped, since the search's proof is too long to hold back"


class Beside:
    """A finding's proof starts from the formula alone, so the search's is held back meanwhile."""

    def __init__(
        self,
        formula: Formula,
        options: SolverOptions,
        proof: Proof | None,
        is_over: Callable[[], bool],
    ) -> None:
        self._formula, self._options, self._proof, self._is_over = formula, options, proof, is_over
        self._analysis: Analysis | None = None
        self._wanted = options.analyses_structure
        self._found: Iterable[bytes] = ()
        self._held = bytearray()
        self._notes: list[str] = []

    @property
    def notes(self) -> list[str]:
        return (self._analysis.notes if self._analysis else []) + self._notes

    @property
    def proof(self) -> Proof | None:
        """For the search."""
        return self._proof and replace(self._proof, write=self._write)

    def catch_up(self, searched: int) -> "Finding | None":
        """Do what a search of so many ticks has paid for. It must not go on after a finding."""
        if not self._wanted or self._options.structure_effort * searched < _IMPORT_TICKS:
            return None
        analysis = self._analysis = self._analysis or self._new_analysis()
        while analysis.is_due(searched) and not self._is_over():
            if finding := analysis.advance(searched):
                self._found, self._held = finding.proof, bytearray()
                return finding
        if analysis.finished:
            self.finish()
        return None

    def finish(self) -> None:
        """Stop the analysis, and write the proof so far."""
        found, held = self._found, self._held
        self._wanted, self._found, self._held = False, (), bytearray()
        if not self._proof:
            return
        for lines in found:
            if self._is_over():
                return
            self._proof.write(lines if self._proof.binary else in_text(lines))
        if held:
            self._proof.write(bytes(held))

    def _new_analysis(self) -> "Analysis":
        from qsat.engines.analysis import new_analysis

        return new_analysis(
            self._formula,
            self._options,
            strengthen=True,
            proving=self._proof is not None,
            is_loaded=Background().is_loaded,
        )

    def _write(self, lines: bytes) -> None:
        self._held += lines
        if self._wanted and len(self._held) > _MOST_HELD:
            self._notes.append(_TOO_LATE)
            self._wanted = False
        if not self._wanted:
            self.finish()
