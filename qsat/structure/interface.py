"""What a method is given, and what it returns.

A method is a function `examine(formula, request) -> Steps` in the module `step` of its package.
It does no input or output, and starts no thread.
"""

from collections.abc import Generator, Iterable
from dataclasses import dataclass
from typing import TypeAlias, TypeVar

from qsat.formula import Formula, Model

T = TypeVar("T")

SLICE_TICKS = 1_000_000
"""The work between two yields. A tick is the kernel's: it takes some 10 to 20 nanoseconds."""


@dataclass(frozen=True)
class Request:
    strengthen: bool = True
    """Whether the one question is if the formula has a model. It is not under assumptions, with
    cubes, when counting or enumerating, or when clauses may be added later."""
    proving: bool = False
    """Whether every refutation and every clause must come with its proof."""
    budget: int = 10**9
    """The ticks after which a method is stopped, and what it has not returned is lost."""
    seed: int = 0


@dataclass(frozen=True)
class Work:
    """What a method yields. It goes on once the search has done enough to pay for this.

    So a long pass that cannot be cut into slices is yielded before it is done.
    """

    ticks: int = 0
    promising: bool = False
    """Its structure is there, so this work may take as much time as the search does."""
    needs: str = ""
    """A package whose compiled code it is about to call for the first time."""


@dataclass(frozen=True)
class Finding:
    """Of `refuted`, `model`, `implied` and `strengthening`, at most one is set."""

    notes: tuple[str, ...] = ()
    """What was found or skipped, for the user. Each is a short line that starts with the method."""
    refuted: bool = False
    model: Model | None = None
    implied: Formula | None = None
    """Clauses that hold in every model. They cost a new start of the search."""
    strengthening: Formula | None = None
    """Clauses that leave some model, if there is one. They may have new variables, above the
    formula's: a model with them, cut to the formula's variables, is one of the formula."""
    proof: Iterable[bytes] = ()
    """If proving: binary DRAT, in pieces of whole lines, which may be made as they are read, once.

    It starts from the formula alone. It ends with the empty clause, or else with the formula and
    the new `clauses` in force, and with no variable in use above the `variables` of those.
    """

    @property
    def is_answer(self) -> bool:
        return self.refuted or self.model is not None

    @property
    def clauses(self) -> Formula | None:
        return self.implied or self.strengthening

    def added_to(self, formula: Formula) -> Formula:
        if not self.clauses:
            return formula
        variables = max(formula.variables, self.clauses.variables)
        return Formula(variables, formula.literals + self.clauses.literals, formula.cubes)


Working: TypeAlias = Generator[Work, None, T]
"""Part of a method, for `yield from`."""
Steps: TypeAlias = Working[Finding]
