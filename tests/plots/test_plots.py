import io
from types import SimpleNamespace

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pytest

import garchzoo as gz
from garchzoo.plots.fonts import literal
from garchzoo.plots.style import finish, name_rows, of_series
from tests.fits import sp500_fit

matplotlib.use("agg")
SP500 = gz.datasets.load("sp500")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def test_plots_show_the_fits_own_numbers():
    fit = sp500_fit()
    assert np.array_equal(gz.plots.volatility(fit).lines[0].get_ydata(), SP500)
    assert np.array_equal(gz.plots.forecast(fit, 10).lines[0].get_ydata(), fit.forecast(10)["volatility"])
    assert gz.plots.predictive_density(fit).lines[1].get_xdata()[0] == fit.risk().var
    assert np.array_equal(gz.plots.news_impact(fit).lines[0].get_ydata(), fit.news_impact()["variance"])
    assert np.array_equal(gz.plots.cumsum(fit).lines[0].get_ydata(), fit.cumsum()["mu"])
    assert [ax.get_title("left") for ax in gz.plots.marginals(fit).axes] == list(fit.draws)


def test_the_volatility_plots_need_only_the_returns_and_two_tables():
    fit = sp500_fit()
    source = SimpleNamespace(y=fit.y, volatility=fit.volatility, forecast=fit.forecast)
    upper = SP500.mean() + 2 * fit.volatility()["median"]
    assert np.allclose(gz.plots.volatility(source).lines[1].get_ydata(), upper)
    assert np.array_equal(gz.plots.forecast(source, 10).lines[0].get_ydata(), fit.forecast(10)["volatility"])


def test_the_backtest_marks_each_breach():
    result = gz.backtest(SP500, "gjr-t", 940, 0.1, progress=False)
    breaches = result.table["return"][result.table["hit"]]
    assert len(breaches) > 0
    assert np.array_equal(gz.plots.backtest(result).collections[0].get_offsets()[:, 1], breaches)


def test_a_name_with_dollar_signs_stays_text():
    figure = gz.plots.overview(gz.fit(SP500.rename(r"US$ \bad{ in A$"), "gjr-t", progress=False))
    figure.savefig(io.BytesIO(), format="png", dpi=30)  # Matplotlib raises if it reads that as mathematics
    assert r"US\$" in figure.get_suptitle()


@pytest.mark.parametrize("width", [4.2, 9.0])
@pytest.mark.parametrize("plot", ["volatility", "forecast", "predictive_density", "news_impact", "cumsum"])
def test_the_legend_is_in_the_figure_and_clear_of_the_data_and_the_title(plot, width):
    figure, ax = plt.subplots(figsize=(width, 3.4), layout="constrained")
    getattr(gz.plots, plot)(sp500_fit(), ax=ax)
    figure.draw_without_rendering()
    legend = ax.get_legend().get_window_extent()
    assert ax.bbox.y1 <= legend.y0 < legend.y1 <= ax._left_title.get_window_extent().y0
    assert legend.x1 <= figure.bbox.x1


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["日経平均", "Индекс", "코스피\t\U0010fffd", "निफ्टी 📈"])
def test_no_name_is_drawn_with_a_missing_letter(name):
    figure, ax = plt.subplots()
    name_rows(ax, [name, "plain"])
    finish(ax, of_series("Returns", SP500.rename(name)), legend={literal(name): ax.plot([0, 1])[0]})
    figure.savefig(io.BytesIO(), format="png", dpi=30)
    assert name != "Индекс" or ax.get_title("left") == "Returns of Индекс"


def test_a_forecast_on_dates_is_drawn_after_the_sample():
    table = sp500_fit().forecast(10, dates=True)
    assert gz.plots.forecast(sp500_fit(), table).lines[0].get_xdata().tolist() == list(range(1, 11))
