"""Blank figures in the house style, and saving them.

Margins are worked out here, in inches: a layout engine would draw each figure twice for every file.
"""

import contextlib
import io
import math
import warnings
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager
from matplotlib.lines import Line2D
from matplotlib.ticker import Formatter, MaxNLocator

from .colours import GREY, INK, PALE
from .wording import compact, width

WIDTH = 4.4
"""Inches: about a journal's column, and still legible when a phone scales it down."""
LETTER = 0.072
"""Inches that a character takes, on average."""
LEFT, RIGHT = 0.72, 0.2
_WIDE_FONTS = {"Noto Sans CJK JP", "Hiragino Sans", "Microsoft YaHei", "WenQuanYi Zen Hei", "IPAGothic"}
_STYLE = {
    "font.size": 9,
    "text.color": INK,
    "text.parse_math": False,
    "axes.edgecolor": GREY,
    "axes.labelcolor": INK,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.titley": 1.0,
    "grid.color": PALE,
    "grid.linewidth": 0.5,
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "lines.linewidth": 1.5,
    "lines.markersize": 4.5,
    "legend.frameon": False,
    "legend.fontsize": 8.5,
    "pdf.fonttype": 42,  # TrueType, because publishers refuse the default, Type 3
    "svg.fonttype": "none",
    "svg.hashsalt": "pipage",
}


class Drawing(NamedTuple):
    figure: Figure
    remarks: list[str]
    """Sentences for a caption, on what the figure and its key leave unsaid."""


@contextlib.contextmanager
def house_style() -> Iterator[None]:
    """The same figures whatever the caller's Matplotlib settings are, and those settings back afterwards."""
    fallbacks = sorted(_WIDE_FONTS & {font.name for font in fontManager.ttflist})
    defaults = {key: value for key, value in matplotlib.rcParamsDefault.items() if "backend" not in key}
    del defaults["interactive"]
    style: Any = defaults | _STYLE | {"font.family": ["DejaVu Sans", *fallbacks, "sans-serif"]}
    with matplotlib.rc_context(style), warnings.catch_warnings():
        # The page's SVG keeps text as text, so the browser finds the glyphs that Matplotlib's fonts lack.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def blank(
    x_label: str, y_label: str, legend: Sequence[Line2D] = (), height: float = 2.3, left: float = LEFT
) -> tuple[Figure, Axes]:
    """A figure whose axes are `height` inches tall, with the legend beneath them."""
    widest = max((width(str(entry.get_label())) for entry in legend), default=0)
    columns = max(1, min(len(legend), int(WIDTH / (widest * LETTER + 0.42))))
    rows = math.ceil(len(legend) / columns)
    bottom = (0.48 if x_label else 0.28) + 0.19 * rows + (0.06 if rows else 0)
    total = bottom + height + 0.12
    figure = Figure((WIDTH, total), dpi=72)
    axes = figure.add_axes((left / WIDTH, bottom / total, 1 - (left + RIGHT) / WIDTH, height / total))
    axes.set(xlabel=x_label, ylabel=y_label)
    axes.xaxis.set_label_coords(0.5, -0.27 / height)
    axes.yaxis.set_label_coords((0.17 - left) / (WIDTH - left - RIGHT), 0.5)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(_Ticks())
    if legend:
        figure.legend(
            handles=legend,
            loc="lower center",
            ncols=math.ceil(len(legend) / rows),
            columnspacing=1.0,
            handletextpad=0.5,
            borderaxespad=0.1,
        )
    return figure, axes


def key(label: str, **style: Any) -> Line2D:
    """An entry of a legend."""
    return Line2D([], [], label=label, **style)


def swatch(label: str, colour: str) -> Line2D:
    """An entry of a legend that shows only a colour."""
    return key(label, color=colour, linewidth=6, solid_capstyle="butt")


def rendered(figure: Figure, kind: str, stamp: str) -> bytes:
    """The figure as a file of this kind. It holds no date, so the same figure has the same bytes."""
    dates = {"svg": "Date", "pdf": "CreationDate"}
    metadata = {"Creator": stamp, dates[kind]: None} if kind in dates else {"Software": stamp}
    file = io.BytesIO()
    with _without_layout_tables() if kind == "pdf" else contextlib.nullcontext():
        figure.savefig(file, format=kind, dpi=220, metadata=metadata)
    return file.getvalue()


@contextlib.contextmanager
def _without_layout_tables() -> Iterator[None]:
    """Keep a font's tables for shaping text out of a PDF, which places each glyph itself.

    Trimming them takes most of a PDF's time, and Matplotlib has no option for it.
    """
    from fontTools.subset import Options

    dropped = getattr(Options, "_drop_tables_default", [])
    before = dropped.copy()
    dropped += ["GDEF", "GPOS", "GSUB", "MATH", "kern"]
    try:
        yield
    finally:
        dropped[:] = before


class _Ticks(Formatter):
    """Short labels, with as many digits as it takes to tell them apart."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return compact(x)

    def format_ticks(self, values: list[float]) -> list[str]:
        span = max(values, default=0) - min(values, default=0)
        values = [0.0 if abs(value) < span * 1e-9 else value for value in values]
        for digits in range(4, 10):
            if len(set(labels := [compact(value, digits) for value in values])) == len(values):
                return labels
        return [f"{value:.5g}" for value in values]
