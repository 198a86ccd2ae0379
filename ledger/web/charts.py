"""The geometry of the console's charts, which its templates draw as SVG. Floats here place marks; no figure is one."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from math import ceil, floor, log10

from msgspec import Struct

LEFT = 48
RIGHT = 416
TOP = 10
BOTTOM = 150
MOST_LABELS = 6


class Point(Struct, frozen=True):
    day: date
    bar: Decimal | int
    href: str
    line: Decimal | None = None  # a level that the bar should reach


class Mark(Struct, frozen=True):
    """Where one point is drawn."""

    point: Point
    x: float
    bar_y: float
    line_y: float
    labelled: bool


class Chart(Struct, frozen=True):
    """A bar for each day, and perhaps a stepped line."""

    name: str
    ticks: list[tuple[float, str]]
    zero: float
    width: float
    marks: list[Mark]


def short(amount: float) -> str:
    for size, suffix in ((1e9, "bn"), (1e6, "m"), (1e3, "k")):
        if abs(amount) >= size:
            return f"{amount / size:g}{suffix}"
    return f"{amount:g}"


def round_ticks(low: float, high: float) -> list[float]:
    """About four round values that span a range and zero."""
    low = min(low, 0)
    high = max(high, 0)
    rough = max((high - low) / 4, 1)  # there is no half of a lot
    magnitude = 10.0 ** floor(log10(rough))
    step = next(each * magnitude for each in (1, 2, 5, 10) if each * magnitude >= rough)
    first = floor(low / step)
    last = max(ceil(high / step), first + 1)
    return [each * step for each in range(first, last + 1)]


def bar_chart(name: str, points: Sequence[Point]) -> Chart:
    values = [float(each) for point in points for each in (point.bar, point.line or 0)]
    ticks = round_ticks(min(values), max(values))
    lowest, highest = ticks[0], ticks[-1]

    def height(value: float | Decimal) -> float:
        fraction = (float(value) - lowest) / (highest - lowest)
        return round(BOTTOM - fraction * (BOTTOM - TOP), 1)

    width = (RIGHT - LEFT) / max(len(points), 10)
    label_every = ceil(max(len(points), 10) / MOST_LABELS)
    marks = []
    for place, point in enumerate(points):
        x = round(LEFT + place * width, 1)
        marks.append(Mark(point, x, height(point.bar), height(point.line or 0), labelled=place % label_every == 0))
    return Chart(name, [(height(each), short(each)) for each in ticks], height(0), round(width, 1), marks)


class Step(Struct, frozen=True):
    """One layer of a waterfall: its bar starts where the layers before it left off."""

    layer: str
    amount: Decimal
    parts: list[tuple[str, Decimal, float, float]]  # who, how much, x, width
    end: float


def waterfall_chart(shares: Sequence[tuple[str, str, Decimal]]) -> list[Step]:
    left = 130
    right = 840
    layers = dict[str, list[tuple[str, Decimal]]]()
    for layer, participant, amount in shares:
        layers.setdefault(layer, []).append((participant, amount))
    scale = (right - left) / float(sum(amount for *_, amount in shares))
    x = float(left)
    steps = []
    for layer, borne in layers.items():
        parts = []
        for participant, amount in borne:
            width = float(amount) * scale
            parts.append((participant, amount, round(x, 1), round(max(1.5, width), 1)))
            x += width
        steps.append(Step(layer, sum((amount for _, amount in borne), Decimal(0)), parts, round(x, 1)))
    return steps
