"""Looks for values from 0 to 1 that satisfy all at-most-k constraints, or for a sum that none do.

It minimises the sum of the squared excesses by accelerated projected gradient descent (Beck and
Teboulle 2009), restarted when it overshoots (O'Donoghue and Candès 2015). If the minimum is not
0, the excesses there are the multipliers of Farkas's lemma. They are a guess, to be checked.
"""

from qsat.native import Span, Struct, Vector, export, i32, inline

OPEN, FEASIBLE, INFEASIBLE = range(3)
_SLICE_TICKS = 2**17
_ROUNDING = 1e-11


class Column(Struct):
    value: float
    ahead: float  # The value with its momentum.
    slope: float
    step: float


class Descent(Struct):
    columns: Vector[Column]
    momentum: int  # The rounds since the last restart.
    ticks: int


@export
def descend(
    d: Descent, variables: int, rows: Span[i32], bounds: Span[i32], multipliers: Span[float]
) -> int:
    """Go on for a while. `rows` has the literals of each constraint, and a 0."""
    if not d.columns:
        d.columns.resize(variables + 1)
        for lit in rows:
            d.columns[abs(lit)].step += 1.0
        for column in d.columns:
            column.value = column.ahead = 0.5
            column.step = 1.0 / max(column.step, 1.0)
    limit = d.ticks + _SLICE_TICKS
    while d.ticks < limit:
        d.ticks += len(rows) // 4 + len(bounds) // 2 + variables // 2
        margin, largest = _add_up(d, rows, bounds, multipliers), 0.0
        for multiplier in multipliers:
            largest = max(largest, multiplier)
        if margin > _ROUNDING * len(rows) * largest:
            return INFEASIBLE
        if largest * len(rows) < 0.01:
            return FEASIBLE
        _move(d)
    return OPEN


@inline
def _add_up(d: Descent, rows: Span[i32], bounds: Span[i32], multipliers: Span[float]) -> float:
    """Weigh each row by its mean excess. Return by how much any values break their sum."""
    start, margin = 0, 0.0
    for number in range(len(bounds)):
        end, total, negatives = start, 0.0, 0
        while rows[end]:
            ahead = d.columns[abs(rows[end])].ahead
            total += ahead if rows[end] > 0 else -ahead
            negatives += rows[end] < 0
            end += 1
        multipliers[number] = weight = max(total + negatives - bounds[number], 0.0) / (end - start)
        margin += weight * (negatives - bounds[number])
        for position in range(start, end if weight else start):
            d.columns[abs(rows[position])].slope += weight if rows[position] > 0 else -weight
        start = end + 1
    for column in d.columns:
        margin += min(column.slope, 0.0)
    return margin


@inline
def _move(d: Descent) -> None:
    inertia, overshoot = d.momentum / (d.momentum + 3), 0.0
    for column in d.columns:
        value = min(max(column.ahead - column.step * column.slope, 0.0), 1.0)
        overshoot += (column.ahead - value) * (value - column.value) / column.step
        column.ahead = value + inertia * (value - column.value)
        column.value, column.slope = value, 0.0
    d.momentum = 0 if overshoot > 0 else d.momentum + 1
