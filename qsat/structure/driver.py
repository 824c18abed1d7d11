"""Runs the methods in turn, in the time that a search can spare for them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from importlib import import_module

from qsat.formula import Formula
from qsat.native import library
from qsat.structure.interface import Finding, Request, Steps, Work

METHODS: tuple[str, ...] = ("parity", "counting", "symmetry")
"""Each is a package here, and a switch among the options."""
COMPILED: tuple[str, ...] = (
    "qsat.structure.parity",
    "qsat.structure.counting",
    "qsat.structure.symmetry",
    "qsat.structure.parity.search",
)
"""Every package that a method may need, the most often needed first."""
_IMPORT_TICKS, _LOAD_TICKS = 150_000, 150_000


def load_now(package: str) -> bool:
    import_module(package)
    library.load(package)
    return True


@dataclass
class _Method:
    name: str
    steps: Steps
    spent: int = 0
    last: Work = Work()  # noqa: RUF009 (it is frozen)


class Analysis:
    """Call `advance` between the slices of a search, for as long as it `is_due`.

    Every finding is about the formula as given. All that have clauses hold together, since only
    symmetry strengthens. If proving, at most one has clauses, and an answer may still follow:
    its proof takes the place of all that was logged before.
    """

    def __init__(
        self,
        formula: Formula,
        request: Request,
        methods: Iterable[str] = METHODS,
        effort: float = 0.02,
        is_loaded: Callable[[str], bool] = load_now,
    ) -> None:
        """`effort` is the share of the search's work for methods that have found nothing yet.

        A method waits until `is_loaded` says that the compiled code it needs is there.
        """
        self._formula = Formula(formula.variables, formula.literals) if formula.cubes else formula
        self._request = replace(request, strengthen=request.strengthen and not formula.cubes)
        self._effort, self._is_loaded = effort, is_loaded
        self._methods = [_Method(name, self._steps_of(name)) for name in methods]
        self._looking = self._promising = 0
        self._has_clauses = False
        self.notes: list[str] = []
        """Those of all findings so far."""
        self.ended: list[str] = []
        """The methods that have returned, have spent their budget, or are no longer needed."""

    @property
    def finished(self) -> bool:
        return not self._methods

    @property
    def ticks(self) -> int:
        return self._looking + self._promising

    def is_due(self, searched: float) -> bool:
        """Whether a search that has done so many ticks in all should now let it `advance`."""
        return self._next(searched) is not None

    def advance(self, searched: float = float("inf")) -> Finding | None:
        """Do one slice. Return the answer or clauses that came of it. A model is checked."""
        if not (method := self._next(searched)):
            return None
        try:
            self._charge(method, next(method.steps))
        except StopIteration as end:
            self._end(method)
            return self._accepted(end.value)
        return None

    def _steps_of(self, name: str) -> Steps:
        yield Work(_IMPORT_TICKS)
        examine = import_module(f"qsat.structure.{name}.step").examine
        finding: Finding = yield from examine(self._formula, self._request)
        return finding

    def _next(self, searched: float) -> _Method | None:
        """The one that has had least, of those whose last work is paid for."""
        paid = {False: self._looking <= self._effort * searched, True: self._promising <= searched}
        for method in sorted(self._methods, key=lambda method: method.spent):
            needs = method.last.needs
            if paid[method.last.promising] and (not needs or self._is_loaded(needs)):
                return method
        return None

    def _charge(self, method: _Method, work: Work) -> None:
        ticks = work.ticks + _LOAD_TICKS * bool(work.needs)
        method.spent, method.last = method.spent + ticks, work
        if method.spent > self._request.budget:
            self._end(method)
        elif work.promising:
            self._promising += ticks
        else:
            self._looking += ticks

    def _end(self, method: _Method) -> None:
        self._methods.remove(method)
        self.ended.append(method.name)

    def _accepted(self, finding: Finding) -> Finding | None:
        if not self._request.strengthen and (finding.model or finding.strengthening):
            return None
        if finding.clauses and self._has_clauses and self._request.proving:
            return None
        if finding.model:
            finding.model.check(self._formula)
        if finding.is_answer:
            for method in self._methods.copy():
                self._end(method)
        self._has_clauses |= finding.clauses is not None
        self.notes += finding.notes
        return finding if finding.is_answer or finding.clauses else None
