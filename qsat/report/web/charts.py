"""Charts as inline SVG. Their colours come from the page's style sheet, by class."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from html import escape

from qsat.report.text import count, printable

Point = tuple[float, float]
Size = tuple[int, int]

_LEFT, _RIGHT, _TOP, _BOTTOM = 58, 16, 12, 42
_MARK_GAP = 3
_COLOURS = 10


@dataclass(frozen=True)
class Series:
    name: str
    points: Sequence[Point]
    style: str = "line"
    """Or `steps`, or `dots`."""


def _tick_label(value: float) -> str:
    return count(value).replace(".0", "") if value >= 1000 else f"{value:g}"


@dataclass(frozen=True)
class Axis:
    title: str
    label: Callable[[float], str] = _tick_label
    logarithmic: bool = False
    reaching: Sequence[float] = ()
    """Values that it must show, besides the data."""
    is_tight: bool = False
    """It ends with the data, and not at the next round number."""


@dataclass(frozen=True)
class Mark:
    """An upright line. A minor one is only a notch above the chart."""

    at: float
    kind: str
    hint: str
    is_minor: bool = False


class _Scale:
    def __init__(self, axis: Axis, values: Iterable[float], start: float, end: float) -> None:
        self._measure = math.log10 if axis.logarithmic else float
        shown = [self._measure(value) for value in (*values, *axis.reaching)] or [0]
        low, high = min(shown), max(shown)
        step = _round_step((high - low) / (7 if axis.is_tight else 5) or 0.2)
        step = max(step, 1) if axis.logarithmic else step
        first, last = math.floor(low / step), math.ceil(high / step - 1e-9)
        steps = [round(number * step, 12) for number in range(first, max(last, first + 1) + 1)]
        high = high if axis.is_tight and high > steps[0] else steps[-1]
        steps = [at for at in steps if at <= high]
        self.ticks = [10**at for at in steps] if axis.logarithmic else steps
        self._low, self._start = steps[0], start
        self._factor = (end - start) / (high - steps[0])

    def __call__(self, value: float) -> float:
        return round(self._start + (self._measure(value) - self._low) * self._factor, 1)


def _round_step(least: float) -> float:
    power = 10.0 ** math.floor(math.log10(least))
    return next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least * 0.999)


def plot(
    title: str,
    x: Axis,
    y: Axis,
    series: Sequence[Series],
    marks: Sequence[Mark] = (),
    diagonal: bool = False,
    size: Size = (560, 320),
) -> str:
    width, height = size
    right, bottom = width - _RIGHT, height - _BOTTOM
    to_x = _Scale(x, (point[0] for one in series for point in one.points), _LEFT, right)
    to_y = _Scale(y, (point[1] for one in series for point in one.points), bottom, _TOP)
    parts = [text((_LEFT + right) / 2, height - 5, x.title, "middle")]
    parts.append(f'<g transform="rotate(-90)">{text(-bottom / 2, 12, y.title, "middle")}</g>')
    for tick in to_y.ticks:
        parts.append(_line(_LEFT, to_y(tick), right, to_y(tick), "grid"))
        parts.append(text(_LEFT - 6, to_y(tick) + 4, y.label(tick), "end"))
    parts += [text(to_x(tick), bottom + 16, x.label(tick), "middle") for tick in to_x.ticks]
    apart = {(to_x(mark.at) // _MARK_GAP, mark.kind): mark for mark in marks}
    parts += [_marked(mark, to_x(mark.at), bottom) for mark in apart.values()]
    parts += [_line(_LEFT, bottom, right, _TOP, "mark")] * diagonal
    for number, one in enumerate(series):
        points = [(to_x(a), to_y(b)) for a, b in one.points]
        parts.append(f'<g class="{colour(number)}">{_drawn(points, one.style)}</g>')
    names = {colour(n): one.name for n, one in enumerate(series)} if len(series) > 1 else {}
    return svg(title, parts, size) + legend(names)


def _marked(mark: Mark, x: float, bottom: float) -> str:
    if mark.is_minor:
        return _line(x, 0, x, _TOP - 3, f"mark minor {mark.kind}", mark.hint)
    return _line(x, _TOP, x, bottom, f"mark {mark.kind}", mark.hint)


def _drawn(points: list[Point], style: str) -> str:
    if style == "dots" or len(points) == 1:
        return "".join(f'<circle cx="{a}" cy="{b}" r="3"/>' for a, b in points)
    moves = (f"H{a}V{b}" if style == "steps" else f"L{a} {b}" for a, b in points[1:])
    return f'<path d="M{points[0][0]} {points[0][1]}{"".join(moves)}"/>' if points else ""


def colour(number: int) -> str:
    return f"c{number % _COLOURS}" + (" dashed" if number >= _COLOURS else "")


def svg(title: str, parts: Iterable[str], size: Size) -> str:
    head = f'<svg viewBox="0 0 {size[0]} {size[1]}" role="img" aria-label="{escape(title)}">'
    return f"{head}{''.join(parts)}</svg>"


def legend(names: dict[str, str]) -> str:
    """By class."""
    items = (f'<li><i class="{kind}"></i>{escape(name)}</li>' for kind, name in names.items())
    return f'<ul class="legend">{"".join(items)}</ul>' if names else ""


def text(x: float, y: float, words: str, anchor: str = "start") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{escape(words)}</text>'


def box(x: float, y: float, width: float, height: float, kind: str, hint: str = "") -> str:
    place = f'x="{x:.2f}" y="{y:.1f}" width="{width:.2f}" height="{height:.1f}"'
    return f'<rect {place} class="{kind}">{_hinted(hint)}</rect>'


def _line(x1: float, y1: float, x2: float, y2: float, kind: str, hint: str = "") -> str:
    return f'<line x1="{x1}" y1="{y1}" x2="{x2}" y2="{y2}" class="{kind}">{_hinted(hint)}</line>'


def _hinted(hint: str) -> str:
    return hint and f"<title>{escape(printable(hint))}</title>"
