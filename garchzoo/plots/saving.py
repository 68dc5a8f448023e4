"""Draw a plot straight into a file, with no window and no pyplot."""

from pathlib import Path

from garchzoo.exceptions import InputError
from garchzoo.files import atomic_path

FORMATS = ("png", "pdf", "svg", "jpg", "jpeg")


def image_format(target: str) -> str:
    """Return the image format that a file's name asks for, or refuse the name."""
    if (suffix := Path(target).suffix.lower().lstrip(".")) not in FORMATS:
        raise InputError(f"Cannot tell what kind of image {target} is. End its name in .png, .pdf or .svg.")
    return suffix


def draw_to_file(target: str, plot: str, *arguments: object) -> None:
    """Call the function of `gz.plots` named `plot` with `arguments`, and save the figure as `target`."""
    from matplotlib.figure import Figure

    from garchzoo import plots
    from garchzoo.plots.style import WIDE

    figure = Figure(figsize=WIDE, layout="constrained")
    getattr(plots, plot)(*arguments, **({"figure": figure} if plot == "overview" else {"ax": figure.subplots()}))
    with atomic_path(target) as path:
        figure.savefig(path, format=image_format(target), dpi=130)
