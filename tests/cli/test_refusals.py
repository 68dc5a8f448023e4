"""The command refuses before it fits, and gives advice that can be followed at the command line."""

import pickle
import re
from unittest import mock

import pytest

import garchzoo as gz
from garchzoo.cli.main import main
from garchzoo.exceptions import Option
from tests.fits import sp500_fit
from tests.prediction.given import lower_the_limits
from tests.storage.released_fits import FOLDER


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("fit sp500 --out a --csv ./a", "--out and --csv both name"),
        ("fit sp500 --plot a.png --csv link", "--plot and --csv both name"),
        ("backtest sp500 --plot a.png --csv a.png", "both name"),
        ("forecast sp500 --out a --checkpoint a", "--out and --checkpoint both name"),
        ("fit sp500 --out a --checkpoint a/run", "lies inside"),
        ("fit sp500 --csv run/garchzoo-checkpoint.txt --checkpoint run", "a file of the checkpoint"),
        ("fit two.csv --all-columns --out a --csv a", "both name"),
        ("fit two.csv --all-columns --out run --csv run/a.nc", "one of the fits"),
        ("forecast sp500 --horizon 5001", "--horizon is limited to 5,000"),
        ("forecast sp500 --paths 100", "--paths must be from 4000"),
        ("forecast sp500 --horizon 2000 --paths 400000", "to 250000"),
        ("forecast sp500 --horizon 2000 --level 0.00001", "Raise --level"),
        ("compare sp500 --holdout 1005", "Shorten it"),
        ("compare sp500 --holdout -1", "at least 0"),
        ("fit regressors.nc --column Close", "saved fit, so --column means nothing"),
        ("forecast regressors.nc --kind prices", "--kind means nothing"),
        ("report regressors.nc --model gjr-t --last-row 500", "--last-row means nothing"),
        ("backtest regressors.nc --no-dates", "--no-dates means nothing"),
        ("cross-check regressors.nc --monthfirst", "--monthfirst means nothing"),
        ("compare regressors.nc --first-row 0", "--first-row means nothing"),
        ("fit sp500 --last-row 500", "--last-row means nothing"),
        ("fit sp500 --kind prices", "--kind means nothing"),
        ("forecast regressors.nc --draws 10", "--model fits the series without them"),
    ],
)
def test_it_is_refused_before_any_fit(line, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name in ("fit", "fit_many", "backtest", "compare"):
        monkeypatch.setattr(gz, name, lambda *_, **__: pytest.fail("the work began"))
    (tmp_path / "run").mkdir()
    (tmp_path / "link").symlink_to("a.png")
    (tmp_path / "regressors.nc").write_bytes((FOLDER / "regressors.nc").read_bytes())
    gz.datasets.load("sp500").to_frame("return").to_csv("two.csv")
    assert main(line.split()) == 2
    assert message in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.parametrize(
    "options", ["--horizon 100", "--horizon 3 --level 0.00005", "--horizon 5000 --level 0.1 --paths 400"]
)
def test_long_horizons_and_small_levels_work(options, tmp_path, capsys, monkeypatch):
    lower_the_limits(monkeypatch)
    sp500_fit().save(tmp_path / "fit.nc")
    assert main(["forecast", str(tmp_path / "fit.nc"), *options.split()]) == 0
    figures = re.search(rf"over {options.split()[1]} days: VaR (\S+) .*shortfall (\S+),", capsys.readouterr().out)
    assert -1e4 < float(figures[2]) < float(figures[1]) < 1e4


def test_a_message_names_the_flag(tmp_path, capsys):
    (tmp_path / "notes.txt").touch()
    assert main(["fit", "sp500", "--checkpoint", str(tmp_path)]) == 2
    assert "Give --checkpoint a new or empty folder" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("parts", "in_python", "shown"),
    [
        (("Pass ", Option("paths", 4000), " or more."), "Pass paths=4000 or more.", "Pass --paths 4000 or more."),
        (("Try ", Option("prior_set", "flat"), "."), 'Try prior_set="flat".', "Try --priors flat."),
        (("Drop ", Option("joint_draws"), "."), "Drop joint_draws=.", "Drop joint_draws=."),
        (("'a thin=3 b' thin=2 ", Option("thin")), "'a thin=3 b' thin=2 thin=", "'a thin=3 b' thin=2 --thin"),
    ],
)
def test_an_error_s_options_become_flags_and_a_users_text_stays(parts, in_python, shown, monkeypatch, capsys):
    error = pickle.loads(pickle.dumps(gz.InputError(*parts)))
    assert (error.args, error.option) == ((in_python,), parts[1].name)
    monkeypatch.setattr(gz, "fit", mock.Mock(side_effect=error))
    assert main(["forecast", "sp500"]) == 2
    assert capsys.readouterr().err == f"garchzoo: error: {shown}\n"
