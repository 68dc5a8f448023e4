"""A fit as text and as HTML."""

import html
import textwrap
from collections.abc import Iterable

import pandas as pd

from garchzoo.catalog import ALL_PRESETS
from garchzoo.inference.sample import Sample
from garchzoo.models.model import Model
from garchzoo.models.priors.supports import names_of
from garchzoo.reading.provenance import title_of
from garchzoo.results.summaries import summary

WIDTH = 100
_HEADINGS = {"lower": "2.5%", "upper": "97.5%"}


def heading(fit: Sample) -> str:
    """One line that says what was fitted, how, and under which priors."""
    if not fit.draws:
        return f"{fit.model} on {series_text(fit.y)}"
    chains, draws = fit.chains.shape
    run = f"{chains:,} chains of {draws:,} draws by {fit.sampler}"
    return f"{fit.model} on {series_text(fit.y)}: {run}, under {priors_text(fit.model)}"


def series_text(y: pd.Series) -> str:
    """The length of a series, and its name if it has one."""
    return f"{len(y):,} returns" + ("" if (title := title_of(y)) is None else f" of {title}")


def priors_text(model: object) -> str:
    """A few words for a model's priors."""
    prior_set = getattr(model, "prior_set", "flat")
    if str(model) in ALL_PRESETS and prior_set == "flat":
        return "the preset's priors"
    if not isinstance(model, Model):
        return "the mixture's own priors"
    given = {name for key in model.priors for name in names_of(key)}
    if given >= set(model.parameters):
        return "the priors given"
    return f"the {prior_set} priors" + (" and those given" if given else "")


def cells(fit: Sample) -> pd.DataFrame:
    """The summary as text, with as many digits as each column deserves."""
    layouts = {"mcse": "{:.2g}", "ess_bulk": "{:.0f}", "ess_tail": "{:.0f}", "r_hat": "{:.3f}"}
    texts = summary(fit).apply(lambda column: column.map(layouts.get(column.name, "{:.4g}").format))
    return texts.rename(columns=_HEADINGS)


def table_text(fit: Sample) -> str:
    """The heading and the summary, without the warnings."""
    return f"{heading(fit)}\n\n{cells(fit).to_string(col_space=8)}" if fit.draws else heading(fit)


def as_text(fit: Sample) -> str:
    """The heading, the summary, the notes and the warnings."""
    return "\n\n".join([table_text(fit), *remarks("Note", fit.notes), *remarks("Warning", fit.warnings)])


def remarks(kind: str, sentences: Iterable[str]) -> list[str]:
    """Each sentence as a wrapped paragraph that begins with `kind`."""
    return [textwrap.fill(f"{kind}: {sentence}", WIDTH, break_on_hyphens=False) for sentence in sentences]


def as_html(fit: Sample) -> str:
    """The same as `as_text`, for a notebook."""
    # The two classes keep a notebook from reading the dollar signs in a name as mathematics.
    lines = [f"<p><b>{html.escape(heading(fit))}</b></p>", cells(fit).to_html(escape=True, border=0)]
    lines += [f"<p>Note: {html.escape(note)}</p>" for note in fit.notes]
    lines += [f"<p><b>Warning:</b> {html.escape(warning)}</p>" for warning in fit.warnings]
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(lines)}</div>'
