"""Markdown tables and plots in one style."""

from collections.abc import Iterable, Sequence
from io import BytesIO
from pathlib import Path
from typing import Any

from matplotlib import rcParams
from matplotlib.figure import Figure
from PIL import Image

IMAGES = Path(__file__).parents[1] / "docs" / "img"
# Okabe and Ito's palette, which colour-blind readers can tell apart.
BLUE, ORANGE, GREEN, RED, SKY, GREY = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#56B4E9", "#777777"

rcParams.update(
    {
        "font.size": 9,
        "axes.titlesize": 10,
        "axes.titlelocation": "left",
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.edgecolor": GREY,
        "axes.grid": True,
        "grid.color": "#EAEAEA",
        "legend.frameon": False,
        "lines.linewidth": 1.8,
        "lines.markersize": 4,
    }
)


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print each row as soon as it is made."""
    print(f"\n| {' | '.join(header)} |\n|---|{'---:|' * (len(header) - 1)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)


def panels(columns: int, rows: int = 1, height: float = 2.9, **shared: Any) -> tuple[Figure, Any]:
    figure = Figure(figsize=(8.4, height), layout="constrained")
    return figure, figure.subplots(rows, columns, **shared)


def save(figure: Figure, name: str, colours: int = 96) -> None:
    """Write a PNG with a palette, which is a third of the size."""
    drawn = BytesIO()
    figure.savefig(drawn, dpi=130)
    picture = Image.open(drawn).convert("RGB").quantize(colours, Image.Quantize.FASTOCTREE)
    picture.save(IMAGES / f"accuracy-{name}.png", optimize=True)
