"""Markdown tables and small plots."""

import sys
import time
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from datasets import CACHE

RESULTS = CACHE / "results"
STARTED = time.monotonic()

Curve = Sequence[tuple[float, float]]


def progress(message: str) -> None:
    print(f"[{time.monotonic() - STARTED:4.0f} s] {message}", file=sys.stderr, flush=True)


def number(value: float) -> str:
    """Three significant digits, or all that precede the point."""
    return f"{value:,.0f}" if abs(value) >= 99.95 or value == 0 else f"{value:#.3g}"


def cell(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):
        return f"{value:,}"
    if isinstance(value, float):
        return number(value)
    return "" if value is None else str(value)


def heading(title: str, text: str = "", level: int = 2) -> None:
    print(f"{'#' * level} {title}\n" + (f"\n{text}\n" if text else ""), flush=True)


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Padded, so that it reads well in a terminal too."""
    lines = [[cell(value) for value in row] for row in (header, *rows)]
    widths = [max(3, *map(len, column)) for column in zip(*lines)]
    lines.insert(1, ["-" * width for width in widths])
    for line in lines:
        print("| " + " | ".join(text.ljust(width) for text, width in zip(line, widths)) + " |")
    print(flush=True)


def plot(file: Path, panels: Mapping[str, Mapping[str, Curve]], **axes_properties: Any) -> None:
    """Panels side by side, each with its named curves. The properties are Matplotlib's."""
    from matplotlib.figure import Figure
    from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter
    from PIL import Image

    figure = Figure(figsize=(max(5.5, 3.6 * len(panels)), 3.7))
    lines = dict.fromkeys(label for curves in panels.values() for label in curves)
    for place, (title, curves) in enumerate(panels.items(), 1):
        axes = figure.add_subplot(1, len(panels), place)
        for label, points in curves.items():
            style = list(lines).index(label)
            lines[label], = axes.plot(*zip(*points), color=f"C{style}", marker="os^Dv"[style % 5],
                                      markersize=3.5)
        axes.set(title=title, **axes_properties)
        for axis in (axes.xaxis, axes.yaxis):
            if axis.get_scale() == "log":
                axis.set_major_locator(LogLocator(subs=(1, 3)))
                axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
                axis.set_minor_formatter(NullFormatter())
        axes.grid(alpha=0.3)
    # Below the panels, where it hides no curve.
    figure.set_layout_engine("constrained", rect=(0, 0.08, 1, 0.92))
    figure.legend(lines.values(), lines.keys(), loc="lower center", ncol=len(lines), frameon=False,
                  fontsize="small")
    file.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(file)
    Image.open(file).convert("RGB").quantize(64, Image.FASTOCTREE).save(file, optimize=True)
    progress(f"wrote {file}")
