"""--priors reaches every model that a command fits, or is refused."""

import json
import shutil

import pytest

import garchzoo as gz
from tests.storage.figures import made_up, shipping
from tests.storage.released_fits import FOLDER

SP500 = gz.datasets.load("sp500")
SHIPPED, MINE = made_up(0.0), made_up(0.5)
# Each command, and the library function whose second argument is the model.
COMMANDS = {
    "fit": "fit",
    "forecast": "fit",
    "compare": "fit",
    "backtest": "backtest",
    "cross-check": "cross_check",
}


class WorkBeganError(Exception):
    """It carries the model that the library was given."""


@pytest.fixture
def files(tmp_path):
    (tmp_path / "mine.json").write_text(json.dumps({"parts": MINE}))
    SP500.to_frame("return").to_csv(tmp_path / "returns.csv")
    shutil.copy(FOLDER / "parametric.nc", tmp_path / "old.nc")
    with shipping(SHIPPED):
        yield


@pytest.fixture
def no_work(monkeypatch):
    def stop(y, model, *_, **__):
        raise WorkBeganError(model)

    for name in ("fit", "fit_many", "backtest", "cross_check"):
        monkeypatch.setattr(gz, name, stop)


def figures_in(run, line):
    with pytest.raises(WorkBeganError) as began:
        run(line)
    (model,) = began.value.args
    assert str(model) == "gjr-t"
    return model.learned


@pytest.mark.usefixtures("files", "no_work")
@pytest.mark.parametrize("command", [*COMMANDS, "fit --all-columns"])
@pytest.mark.parametrize(
    ("flag", "figures"),
    [("", SHIPPED), ("--priors learned", SHIPPED), ("--priors flat", None), ("--priors mine.json", MINE)],
)
def test_the_library_is_given_the_set(run, command, flag, figures):
    assert figures_in(run, f"{command} returns.csv --model gjr-t {flag}") == figures


@pytest.mark.usefixtures("files", "no_work")
@pytest.mark.parametrize("command", COMMANDS)
def test_it_asks_for_a_new_fit_of_a_saved_one(run, command):
    assert figures_in(run, f"{command} old.nc --priors learned") == SHIPPED


@pytest.mark.usefixtures("files", "no_work")
@pytest.mark.parametrize(
    "line",
    [
        "fit old.nc --draws 9",
        "fit old.nc --model GJR-t",
        "forecast old.nc --thin 2",
        "backtest old.nc",
        "cross-check old.nc",
    ],
)
def test_a_released_fit_keeps_the_flat_priors(run, line):
    assert figures_in(run, line) is None


@pytest.mark.usefixtures("files", "no_work")
@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("fit sp500 --model takaishi --priors learned", "priors of its own"),
        ("backtest sp500 --model lau-cripps-dp --priors mine.json", "priors of its own"),
        ("compare sp500 --models gjr-t takaishi --priors learned", "takaishi has priors of its own"),
        ("fit returns.csv --all-columns --model takaishi --priors learned", "priors of its own"),
        ("fit sp500 --model egarch-t --priors learned", "--priors learned cannot apply to egarch-t"),
        ("fit sp500 --model egarch-t --priors mine.json", "cannot serve egarch-t"),
        ("fit sp500 --priors flatt", "learned, flat or a file"),
        ("fit sp500 --priors returns.csv", "holds no learned priors"),
        ("fit sp500 --model gjr-t --priors mine.json --csv mine.json", "write over the input"),
    ],
)
def test_a_set_that_would_not_be_used_is_refused(run, line, message):
    assert message in run(line, code=2).err


@pytest.mark.usefixtures("files")
def test_the_json_names_the_set_of_a_saved_fit(run):
    assert run("fit old.nc --json")["prior_set"] == "flat"
    assert run(f"fit {FOLDER / 'nonparametric.nc'} --json")["prior_set"] is None


@pytest.mark.slow
@pytest.mark.usefixtures("files")
def test_the_json_names_the_set_that_was_fitted(run):
    result = run("fit sp500 --model gjr-t --priors mine.json --out mine.nc --json")
    expected = gz.fit(SP500, gz.get_model("gjr-t").replace(prior_set="mine.json"), progress=False)
    assert (result["prior_set"], result["summary"]) == ("mine.json", expected.summary().to_dict("index"))
    rows = run("compare old.nc mine.nc --holdout 0 --json")["models"]
    assert {row["model"]: row["prior_set"] for row in rows} == {"old.nc": "flat", "mine.nc": "learned"}
    assert run("fit returns.csv --all-columns --model gjr-t --json")["prior_set"] == "learned"
    assert run("backtest old.nc --start 1005 --json")["prior_set"] == "flat"
    assert run("cross-check mine.nc --samplers auto adaptive-imh --json")["prior_set"] == "learned"
