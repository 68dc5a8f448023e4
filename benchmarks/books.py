"""Books of many stocks out of sample: their VaR, the minimum-variance portfolio, and what the model costs.

python -m benchmarks.books SHARED [risk] [variance] [cost] [--keep FOLDER]

SHARED has corpus/dow30.csv and markets/other/stock-panel.csv.gz, each with a column of percent returns for each stock.
With --keep, a run goes on from the results that the folder holds.
"""

import argparse
import functools
import tempfile
from pathlib import Path
from warnings import simplefilter

import numpy as np
import pandas as pd
from scipy import special, stats

import garchzoo as gz
from benchmarks.measuring import gigabytes, kept, print_machine, print_target, seconds
from garchzoo.evaluation.coverage import kupiec
from garchzoo.evaluation.losses import diebold_mariano, fz0
from garchzoo.fitting.single import Sampling
from garchzoo.portfolio.backtest import JOINT_DRAWS, REFIT, Refits, backtest_books
from garchzoo.portfolio.book import Book
from garchzoo.portfolio.dependence import Dependence, Fitting
from garchzoo.portfolio.fitting import checked_table
from garchzoo.runtime import float64

WINDOW, HELD, LEVELS = 1250, 21, [0.01, 0.025]
#: So many random books hold every stock, and as many hold only a few.
BOOKS, FEW = 6, 10
OWN_REFIT = REFIT // 5

#: For each book and level, the days' forecasts and outcomes.
Tables = list[dict[float, pd.DataFrame]]


def dow(shared: Path) -> pd.DataFrame:
    return pd.read_csv(shared / "corpus" / "dow30.csv", index_col=0, parse_dates=True)


def panel(shared: Path) -> pd.DataFrame:
    return pd.read_csv(shared / "markets" / "other" / "stock-panel.csv.gz", index_col=0, parse_dates=True)


def books_of(assets: int) -> np.ndarray:
    """Equal weights, and then long and short books with normal weights. The sizes of each book's sum to 1."""
    rng = np.random.default_rng(assets)
    weights = rng.standard_normal((2 * BOOKS, assets))
    weights[BOOKS:] *= rng.permuted(np.tile(np.arange(assets) < FEW, (BOOKS, 1)), axis=1)
    weights = np.vstack([np.ones(assets), weights])
    return weights / np.abs(weights).sum(1, keepdims=True)


@float64
def _backtests(frame: pd.DataFrame, correlation: Dependence) -> Tables:
    """What `gz.backtest` gives for each book, from fits that they share."""
    observed, models = checked_table(frame, "gjr-t", correlation, None, "percent", None)
    fitting, days = Fitting(Sampling(draws=2048, progress=False), JOINT_DRAWS), range(WINDOW, len(frame), REFIT)
    books = [Book.of(observed, weights, None) for weights in books_of(frame.shape[1])]
    found = backtest_books(Refits(observed, models, correlation, fitting, days, WINDOW), books, LEVELS)
    return [{level: result.table for level, result in own.items()} for own in found]


def own_backtests(frame: pd.DataFrame) -> Tables:
    """`gjr-skewt` on each book's own returns, refitted five times as often as the models of the assets."""

    def tables(y: pd.Series) -> dict[float, pd.DataFrame]:
        ends = range(WINDOW, len(y), OWN_REFIT)
        fits = {end: gz.fit(y[end - WINDOW : end], "gjr-skewt", draws=256, progress=False) for end in ends}
        return {
            level: pd.concat([fit.score(y[end : end + OWN_REFIT], level=level) for end, fit in fits.items()]).assign(
                **{"return": y}
            )
            for level in LEVELS
        }

    return [tables(frame @ weights) for weights in books_of(frame.shape[1])]


def _passes(hits: np.ndarray, level: float) -> bool:
    return bool(special.chdtrc(1, kupiec(hits, level)) > 0.05)


def _true_pass_rate(days: int, level: float) -> float:
    counts = np.arange(int(4 * days * level))
    return float(stats.binom(days, level).pmf(counts) @ [_passes(np.arange(days) < count, level) for count in counts])


def print_risk(results: dict[str, Tables]) -> None:
    """The first model is the one that the others' losses are set against."""

    def losses(tables: Tables, level: float) -> np.ndarray:
        return np.array([fz0(*own[level][["return", "var", "es"]].to_numpy().T, level) for own in tables])

    own, rows = next(iter(results.values())), {}
    for level in LEVELS:
        print(f"A true model passes at {level:.1%} in {_true_pass_rate(len(own[0][level]), level):.0%} of books.")
        for kind, books in {"equal": slice(1), "long and short": slice(1, None)}.items():
            for name, found in results.items():
                hits = [each[level]["hit"].to_numpy() for each in found[books]]
                gap, statistic, _ = diebold_mariano((losses(found[books], level) - losses(own[books], level)).mean(0))
                rows[level, kind, name] = {
                    "breaches, %": 100 * np.mean(hits),
                    "pass Kupiec": f"{sum(_passes(each, level) for each in hits)} of {len(hits)}",
                    "FZ0 less own": gap,
                    "error": abs(gap / statistic) if statistic else 0.0,
                    "failed days": sum(each[level]["var"].isna().sum() for each in found[books]),
                }
    print(pd.DataFrame(rows).T.to_string(float_format="{:.3f}".format))


def risk(shared: Path, folder: Path) -> None:
    for name, frame in {"dow": dow(shared), "panel": panel(shared).dropna(axis=1)}.items():
        work = {"own gjr-skewt": functools.partial(own_backtests, frame)}
        for label, correlation in ({"Factors": gz.Factors()} | ({"DCC": gz.DCC()} if name == "dow" else {})).items():
            work[label] = functools.partial(_backtests, frame, correlation)
        print(f"\n{name}: {frame.shape[1]} stocks, {len(frame) - WINDOW:,} days", flush=True)
        print_risk({label: kept(folder, f"{name} {label}", each) for label, each in work.items()})


def ledoit_wolf(frame: pd.DataFrame) -> np.ndarray:
    """The sample covariance, shrunk towards a multiple of the identity as by Ledoit and Wolf (2004)."""
    x = (frame - frame.mean()).to_numpy()
    sample = x.T @ x / len(x)
    target = np.trace(sample) / len(sample) * np.eye(len(sample))
    noise = (((x**2).sum(1) ** 2).mean() - (sample**2).sum()) / len(x)
    share = min(noise / ((sample - target) ** 2).sum(), 1.0)
    return (1 - share) * sample + share * target


def _by_factors(frame: pd.DataFrame) -> np.ndarray:
    return gz.fit_portfolio(frame, correlation=gz.Factors(), progress=False).covariance().to_numpy()


def variance(shared: Path, folder: Path) -> None:
    frame, found = panel(shared).dropna(axis=1), {}
    for name, estimate in {"Ledoit and Wolf": ledoit_wolf, "Factors": _by_factors}.items():
        returns, predicted = [], []
        for end in range(WINDOW, len(frame), HELD):
            covariance = kept(folder, f"{name} {end}", functools.partial(estimate, frame[end - WINDOW : end]))
            weights = np.linalg.solve(covariance, np.ones(len(covariance)))
            returns.append(frame[end : end + HELD].to_numpy() @ weights / weights.sum())
            predicted.append(np.full(len(returns[-1]), 1 / weights.sum()))
        y, h = np.concatenate(returns), np.concatenate(predicted)
        found[name] = volatility, *ratios = y.std() * 252**0.5, np.mean(y**2 / h) ** 0.5, y.std() / h.mean() ** 0.5
        print(f"{name}: {volatility:.2f}% a year; {ratios[0]:.2f} times that predicted by day, {ratios[1]:.2f} in all")
    print_target("percent less volatile", 100 * (1 - found["Factors"][0] / found["Ledoit and Wolf"][0]), 8)
    print_target("volatility over that predicted", max(found["Factors"][1:]), 1.4, at_most=True)


def _timed_fit(frame: pd.DataFrame, correlation: Dependence) -> tuple[gz.Portfolio, float]:
    found = []
    spent = seconds(lambda: found.append(gz.fit_portfolio(frame, correlation=correlation, progress=False)))
    return found[0], spent


def cost(shared: Path, folder: Path) -> None:
    """Everything has been compiled before it is timed."""
    wide, stocks = panel(shared)[-WINDOW:].iloc[:, :450], dow(shared)
    gz.fit_many(wide.loc[:, ~wide.count().duplicated()], "gjr-t", progress=False)
    _timed_fit(wide.dropna(axis=1).iloc[:, :12], gz.Factors())
    alone = seconds(lambda: gz.fit_many(wide, "gjr-t", progress=False))
    for frame, correlation in ((wide, gz.Factors()), (wide.dropna(axis=1).iloc[:, :200], gz.DCC())):
        gz.fit_portfolio(
            frame.iloc[:, : 12 if frame is wide else 200], correlation=correlation, joint_draws=4, progress=False
        )
        portfolio, spent = _timed_fit(frame, correlation)
        positions = dict(zip(frame, 1e8 * books_of(frame.shape[1])[1], strict=True))
        var = seconds(functools.partial(portfolio.risk, positions=positions))
        print(f"\n{correlation} on {frame.shape[1]} stocks: {spent:.1f} s, and {var:.2f} s for the first VaR")
        print_target("the VaR over the fit", var / spent, 0.05, at_most=True)
        if frame is wide:
            print_target(f"the fit over fit_many's {alone:.1f} s", spent / alone, 4, at_most=True)
            print_target("peak GB", gigabytes(), 4, at_most=True)
    for correlation in (gz.Factors(), gz.DCC()):
        for days in (WINDOW, 2 * WINDOW):
            _timed_fit(sample := stocks[-750 - days : -750], correlation)[0].score(stocks[-750:-700])
            portfolio, spent = _timed_fit(sample, correlation)
            scoring = seconds(functools.partial(portfolio.score, stocks[-750:]))
            print(
                f"\n{correlation} on the Dow 30 and {days:,} days: {spent:.1f} s, and {scoring:.1f} s to score 750 days"
            )
            print_target("scoring over the fit", scoring / spent, 1, at_most=True)


SECTIONS = {"risk": risk, "variance": variance, "cost": cost}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("shared", type=Path)
    parser.add_argument("sections", nargs="*", choices=[[], *SECTIONS])
    parser.add_argument("--keep", type=Path)
    args = parser.parse_args()
    print_machine()
    simplefilter("ignore")  # the early years have many zeros
    with tempfile.TemporaryDirectory() as scratch:
        for section in args.sections or SECTIONS:
            SECTIONS[section](args.shared, args.keep or Path(scratch))
