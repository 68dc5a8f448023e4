"""A fit as text and as HTML."""

import html
import textwrap
from collections.abc import Iterable

import pandas as pd

from garchzoo.inference.sample import Sample
from garchzoo.results.summaries import summary

WIDTH = 100
_HEADINGS = {"lower": "2.5%", "upper": "97.5%"}


def heading(fit: Sample) -> str:
    chains, draws = fit.chains.shape
    series = "" if fit.y.name is None else f" of {fit.y.name}"
    return f"{fit.model} on {len(fit.y):,} returns{series}: {chains:,} chains of {draws:,} draws by {fit.sampler}"


def _cells(fit: Sample) -> pd.DataFrame:
    layouts = {"mcse": "{:.2g}", "ess_bulk": "{:.0f}", "ess_tail": "{:.0f}", "r_hat": "{:.3f}"}
    cells = summary(fit).apply(lambda column: column.map(layouts.get(column.name, "{:.4g}").format))
    return cells.rename(columns=_HEADINGS)


def table_text(fit: Sample) -> str:
    """The heading and the summary, without the warnings."""
    return f"{heading(fit)}\n\n{_cells(fit).to_string(col_space=8)}"


def as_text(fit: Sample) -> str:
    return "\n\n".join([table_text(fit), *remarks("Note", fit.notes), *remarks("Warning", fit.warnings)])


def remarks(kind: str, sentences: Iterable[str]) -> list[str]:
    return [textwrap.fill(f"{kind}: {sentence}", WIDTH, break_on_hyphens=False) for sentence in sentences]


def as_html(fit: Sample) -> str:
    # The two classes keep a notebook from reading the dollar signs in a name as mathematics.
    lines = [f"<p><b>{html.escape(heading(fit))}</b></p>", _cells(fit).to_html(escape=True, border=0)]
    lines += [f"<p>Note: {html.escape(note)}</p>" for note in fit.notes]
    lines += [f"<p><b>Warning:</b> {html.escape(warning)}</p>" for warning in fit.warnings]
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(lines)}</div>'
