"""What all figures share: colours that colour-blind readers can tell apart, and saving."""

import io
from itertools import cycle

import matplotlib as mpl
from matplotlib.figure import Figure

from iqrat_cli.stats.ranks.scores import MAIN_NAMES

# Okabe and Ito's palette.
BLACK, GREY = "#000000", "#8c8c8c"
ORANGE, SKY, GREEN, BLUE, RED, PURPLE = (
    *("#e69f00", "#56b4e9", "#009e73"),
    *("#0072b2", "#d55e00", "#cc79a7"),
)
SCORE_COLOURS = dict(zip(MAIN_NAMES, cycle([GREEN, BLUE, RED, PURPLE, ORANGE])))
SCORE_MARKERS = dict(zip(MAIN_NAMES, cycle("os^vD")))

mpl.rcParams.update(
    {
        "font.size": 9,
        "axes.titlesize": 10,
        "axes.spines.top": False,
        "axes.spines.right": False,
        "legend.frameon": False,
        "pdf.fonttype": 42,  # text that a journal can edit
        "svg.hashsalt": "iqrat",
    }
)

_UNDATED: dict[str, dict[str, None]] = {"pdf": {"CreationDate": None}, "svg": {"Date": None}}


def new_figure(width: float, height: float) -> Figure:
    """In inches."""
    return Figure(figsize=(width, height), layout="constrained")


def render(figure: Figure, kind: str, dpi: int = 200) -> bytes:
    """As "png", "pdf" or "svg". The same figure gives the same bytes."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format=kind, dpi=dpi, metadata=_UNDATED.get(kind))
    return buffer.getvalue()
