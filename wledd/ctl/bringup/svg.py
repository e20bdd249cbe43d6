"""The little SVG that the plots need. All text is escaped here."""

from collections.abc import Iterable
from html import escape

from wledd.names import printable

COLOURS = ("#1f6fb2", "#d1620a", "#2a8a3e", "#9b3fb5", "#c22d3a", "#6b5b2e")
GRID = "#d8d8d8"


def text(x: float, y: float, words: str, anchor: str = "middle", colour: str = "#222") -> str:
    position = f'x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}"'
    return f'<text {position} fill="{colour}">{escape(printable(words))}</text>'


def line(points: Iterable[tuple[float, float]], colour: str, width: float = 1) -> str:
    path = " ".join(f"{x:.1f},{y:.1f}" for x, y in points)
    return f'<polyline points="{path}" fill="none" stroke="{colour}" stroke-width="{width}"/>'


def document(width: int, height: int, elements: Iterable[str]) -> str:
    return "\n".join(
        [
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
            f'viewBox="0 0 {width} {height}" font-family="sans-serif" font-size="13">',
            f'<rect width="{width}" height="{height}" fill="#fff"/>',
            *elements,
            "</svg>\n",
        ]
    )
