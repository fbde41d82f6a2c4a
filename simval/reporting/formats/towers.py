"""The geometry of a tower of treaties, for the page's SVG.

The treaties' ends cut the amounts into bands. A band's height is in proportion to its amounts,
but never less than its labels need, so a thin layer under a wide one can still be read.
"""

import math
from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise
from typing import NamedTuple

from simval.reporting.content.programme import Cover, Tower, brief
from simval.reporting.content.text import percent, printable

# A tower alone in its row, and one beside others: the drawing's width, and the tower's own.
_WIDE, _NARROW = (900, 300), (440, 130)
_FONT, _LINE, _MARGIN = 13, 16, 10
_LEAST_BAND, _OPEN_BAND = 22, 44
_HEIGHT_TO_SCALE = 150
_LEAST_WIDTH = 2
_ROUNDING = 1e-9


class Box(NamedTuple):
    """A rectangle, and the words that fit in it. `kind` is a treaty's type, or "retained"."""

    kind: str
    x: float
    y: float
    width: float
    height: float
    words: str
    title: str = ""


class Label(NamedTuple):
    """A treaty's name and lines of terms. A level line at `y` leads to its box at `box_x`."""

    box_x: float
    y: float
    name: str
    terms: Sequence[str]


class TowerDrawing(NamedTuple):
    """The tower stands from `left` to `right`. Each tick is a height and its amount in words."""

    width: int
    height: float
    left: float
    right: float
    ticks: Sequence[tuple[float, str]]
    boxes: Sequence[Box]
    labels: Sequence[Label]


def tower_drawing(tower: Tower, is_alone: bool) -> TowerDrawing:
    width, across = _WIDE if is_alone else _NARROW
    covers = sorted(tower.covers, key=lambda cover: (cover.bottom, -cover.top))
    ends = sorted({0.0, math.inf, *(end for c in covers for end in (c.bottom, c.top))})
    left = round(max(text_width(brief(end)) for end in ends)) + _MARGIN
    room = width - left - across - 2 * _MARGIN
    terms = {cover.name: _wrapped(cover.terms, room) for cover in covers}
    # Each label stands beside its treaty's lowest band, so no two of them or their lines meet.
    label_heights = {name: _LINE * (1 + len(lines)) + 6 for name, lines in terms.items()}
    needed = [sum(label_heights[c.name] for c in covers if c.bottom == low) for low in ends[:-1]]
    heights = _band_heights(ends, needed)
    total = sum(heights) + _MARGIN
    y = {end: total - below for end, below in zip(ends, [0, *accumulate(heights)], strict=True)}
    starts = _side_by_side(covers)
    # Layers that overlap can take more than the whole of a band.
    unit = across / max(1.0, *(starts[cover] + cover.share for cover in covers))

    def box(kind: str, start: float, share: float, low: float, high: float) -> Box:
        x, size = round(left + unit * start, 1), round(max(unit * share, _LEAST_WIDTH), 1)
        return Box(kind, x, y[high], size, y[low] - y[high], "")

    boxes, labels = [], []
    for (low, high), used, height in zip(pairwise(ends), needed, heights, strict=True):
        taken = [(starts[c], c.share) for c in covers if c.bottom <= low and high <= c.top]
        for start, share in _retained(taken):
            own = box("retained", start, share, low, high)
            words = _retained_words(low, high, share)
            boxes.append(own._replace(words=words if text_width(words) < own.width else ""))
        top = y[high] + (height - used) // 2
        for cover in (cover for cover in reversed(covers) if cover.bottom == low):
            own = box(cover.kind, starts[cover], cover.share, cover.bottom, cover.top)
            words = (
                percent(cover.share) if text_width(percent(cover.share)) < own.width - 24 else ""
            )
            boxes.append(own._replace(words=words, title=cover.name))
            anchor = round(own.x + own.width - min(own.width / 2, 7), 1)
            labels.append(Label(anchor, top + 11, _shortened(cover.name, room), terms[cover.name]))
            top += label_heights[cover.name]
    boxes.sort(key=lambda box: box.kind != "retained")  # So that grey hides no outline.
    is_open = any(math.isinf(cover.top) for cover in covers)
    ticks = [(y[end], brief(end)) for end in ends if is_open or end < math.inf]
    return TowerDrawing(width, total + _MARGIN, left, left + across, ticks, boxes, labels)


def text_width(text: str) -> float:
    """A generous estimate, as the page cannot know the reader's font."""

    def ems(letter: str) -> float:
        if letter in " ,.;:()'iljtfr":
            return 0.4
        if letter in "MWmw@%&" or ord(letter) > 0x24F:
            return 1.1
        return 0.8 if letter.isupper() else 0.62

    return _FONT * sum(map(ems, text))


def _band_heights(ends: Sequence[float], needed: Sequence[int]) -> list[int]:
    """The last band has no top. Many bands get more height to share."""
    scaled = _HEIGHT_TO_SCALE + _LEAST_BAND * len(needed)
    wanted = [round((high - low) / ends[-2] * scaled) for low, high in pairwise(ends[:-1])]
    wanted.append(_OPEN_BAND if needed[-1] else 0)
    return [max(*each, _LEAST_BAND) for each in zip(wanted, needed, strict=True)]


def _side_by_side(covers: Sequence[Cover]) -> dict[Cover, float]:
    """The leftmost place of each, as a share, that hides no other. They come lowest first."""
    starts: dict[Cover, float] = {}
    for cover in covers:
        taken = [
            (start, other.share) for other, start in starts.items() if other.top > cover.bottom
        ]
        starts[cover] = next(s for s, free in _free(taken) if free >= cover.share - _ROUNDING)
    return starts


def _free(taken: Sequence[tuple[float, float]]) -> Iterator[tuple[float, float]]:
    """The start and width of each stretch that these leave; the last has no end."""
    reached = 0.0
    for start, share in sorted(taken):
        yield reached, start - reached
        reached = start + share
    yield reached, math.inf


def _retained(taken: Sequence[tuple[float, float]]) -> Iterator[tuple[float, float]]:
    left = 1 - sum(share for _, share in taken)
    for start, free in _free(taken):
        if (share := min(free, left)) > _ROUNDING:
            yield start, share
            left -= share


def _retained_words(low: float, high: float, share: float) -> str:
    if share < 1:
        return percent(round(share, 9))
    if math.isinf(high):
        return "above the cover"
    return "gap" if low else "retention"


def _wrapped(terms: Sequence[str], room: float) -> list[str]:
    """A line ends between terms, or inside one that is too long by itself."""
    lines: list[str] = []
    for term in (*(f"{term};" for term in terms[:-1]), terms[-1]):
        if not lines or text_width(f"{lines[-1]} {term}") > room:
            lines.append("")
        for word in term.split():
            joined = f"{lines[-1]} {word}".strip()
            lines[-1:] = [joined] if text_width(joined) <= room else [lines[-1], word]
    return lines


def _shortened(name: str, room: float) -> str:
    """Names that are alike differ at their ends, so the middle goes."""
    name = shown = printable(name)
    kept = min(len(name), int(room)) // 2
    while text_width(shown) > room and kept:
        shown, kept = f"{name[:kept]}\u2026{name[-kept:]}", kept - 1
    return shown
