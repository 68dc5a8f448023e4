"""The result of `gz.fit`."""

from garchzoo import storage
from garchzoo.inference import evidence, updating
from garchzoo.inference.sample import Sample
from garchzoo.prediction import derived, forecast, options, replication, risk, volatility
from garchzoo.results import arviz_adapter, clusters, display, summaries


class Fit(Sample):
    """A posterior sample, and all that follows from it.

    Attributes:
        draws: (chain, draw) arrays by parameter, in the returns' units.
        warnings: Reasons to distrust the fit. Empty when there are none.
        notes: What was done where there was a choice.
        y, regressors, model, settings: What was fitted, and how.
        sampler: The name of the sampler that made the draws.
        stats, latent, info: The sampler's statistics for each draw, its latent variables, and facts of the run.
    """

    # Each method is a function of a sample, and is documented in the module that computes it.
    summary = summaries.summary
    correlations = summaries.correlations
    diagnostics = summaries.diagnostics
    cumsum = summaries.cumsum
    marginal = summaries.marginal
    mode = summaries.mode
    to_arviz = arviz_adapter.to_arviz

    residuals = volatility.residuals
    predictive_check = replication.predictive_check
    wide_probability = volatility.wide_probability
    volatility = volatility.volatility

    derived_summary = derived.derived_summary
    news_impact = derived.news_impact
    derived = derived.derived

    simulate = forecast.simulate
    predictive_density = forecast.predictive_density
    forecast = forecast.forecast
    risk = risk.risk
    option_prices = options.option_prices

    parameter_paths = clusters.parameter_paths
    co_clustering = clusters.co_clustering
    partition = clusters.partition

    log_evidence = evidence.log_evidence
    update = updating.update
    save = storage.save

    __repr__ = display.as_text
    _repr_html_ = display.as_html
