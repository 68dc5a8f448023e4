"""The pieces of a page. Each takes plain text and escapes it, so that no name from a user's file can become markup."""

import base64
import io
import os
from collections.abc import Callable, Iterable
from html import escape
from importlib.resources import files
from typing import TYPE_CHECKING, NewType

import pandas as pd

from garchzoo.files import atomic_path

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Html = NewType("Html", str)

#: The browser may show the page's own styles and images, and may neither fetch nor run anything.
POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'; base-uri 'none'; form-action 'none'"
WIDE_INCHES, NARROW_INCHES = 9.0, 4.2


def element(tag: str, text: str) -> Html:
    """A heading, a paragraph or a block of code."""
    return Html(f"<{tag}>{escape(text)}</{tag}>")


def items(sentences: Iterable[str], *, is_alert: bool = False) -> Html:
    """A list, or nothing if there are no sentences."""
    rows, kind = "".join(element("li", sentence) for sentence in sentences), ' class="alert"' * is_alert
    return Html(f"<ul{kind}>{rows}</ul>" if rows else "")


def table(frame: pd.DataFrame) -> Html:
    """A table with four significant digits. On a narrow screen it scrolls by itself."""
    cells = frame.rename_axis(None).to_html(escape=True, border=0, na_rep="", float_format="{:.4g}".format)
    return Html(f'<div class="scrolls">{cells}</div>')


def folded(summary: str, content: Html) -> Html:
    """Content that shows once its `summary` is clicked."""
    return Html(f"<details>{element('summary', summary)}{content}</details>")


def picture(draw: Callable[["Figure"], object], description: str, heights: tuple[float, float]) -> Html:
    """A plot, drawn for a wide screen and for a narrow one, with those two `heights` in inches."""
    wide, narrow = _image(draw, (WIDE_INCHES, heights[0]), 130), _image(draw, (NARROW_INCHES, heights[1]), 170)
    return Html(
        f'<picture><source media="(max-width: 600px)" srcset="{narrow}">'
        f'<img alt="{escape(description)}" src="{wide}"></picture>'
    )


def _image(draw: Callable[["Figure"], object], size: tuple[float, float], dpi: int) -> str:
    from matplotlib.figure import Figure

    figure, file = Figure(figsize=size, layout="constrained"), io.BytesIO()
    draw(figure)
    figure.savefig(file, format="png", dpi=dpi, metadata={"Software": None})
    return f"data:image/png;base64,{base64.b64encode(file.getvalue()).decode()}"


def publish(path: str | os.PathLike[str], title: str, body: Iterable[Html]) -> None:
    """Write the whole page."""
    head = [
        '<meta charset="utf-8">',
        f'<meta http-equiv="Content-Security-Policy" content="{POLICY}">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        '<link rel="icon" href="data:,">',
        element("title", title),
        f"<style>{(files(__package__) / 'style.css').read_text('utf-8')}</style>",
    ]
    lines = ["<!DOCTYPE html>", '<html lang="en">', "<head>", *head, "</head>", "<body><main>", *body, "</main></body>"]
    with atomic_path(path) as partial:
        partial.write_text("\n".join([*lines, "</html>", ""]), "utf-8", errors="backslashreplace")
