"""Programs that are kept on disk. Emptying the process's memory of programs stands in for a new process."""

import gc
import importlib
import os
import pkgutil
import shutil
import stat
import sys
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import numpyro.distributions as dist
import pytest
from scipy import stats

import garchzoo as gz
from garchzoo.models.posterior import Posterior
from garchzoo.prediction import next_day
from garchzoo.runtime import Program, float64, loaded, program_key
from tests.fits import ROOT, Compilations, python

Y = np.sin(np.arange(40.0))
PARAMS = {"mu": 0.0, "omega": 0.1, "alpha": 0.1, "beta": 0.8}
FLAT = gz.Model(prior_set="flat")
LOG_PRIOR = Program(Posterior.log_prior)
NORMALS = gz.LocationScale(np.zeros(3), np.ones(3), gz.Normal(), {})

JOB = """
import jax, sys, garchzoo as gz
events = []
jax.monitoring.register_event_duration_secs_listener(lambda event, *_, **__: events.append(event))
before = dict(jax.config.values)
y = gz.datasets.load("sp500")[:int(sys.argv[1])]
fit = gz.fit(y, "gjr-t", progress=False)
print(fit.summary(), fit.check(), fit.forecast(10), fit.risk(0.01, 10), fit.volatility().sum())
assert before.items() <= jax.config.values.items() and "scipy.stats" not in sys.modules
print(sum(event.endswith("jaxpr_to_mlir_module_duration") for event in events))
"""
LIKELIHOOD = f"""
import garchzoo as gz, pathlib, sys
model = gz.Model()
if sys.argv[1:]:
    pathlib.Path(sys.argv[1]).write_text(sys.argv[2])
print(round(model.log_likelihood([1.0, -1.0] * 5, {PARAMS}), 3))
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("GARCHZOO_CACHE", str(tmp_path))
    monkeypatch.setattr(loaded, "_slots", type(loaded._slots)())
    yield tmp_path / "programs"
    program_key._installation.cache_clear()


@float64
def afresh(work):
    """The result of `work` and the number of programs that it compiles, when none is in memory."""
    loaded._slots.clear()
    program_key._installation.cache_clear()
    with Compilations() as compiled:
        return work(), compiled.count


def density():
    return next_day.log_density(NORMALS, np.ones(3))[0]


def log_prior(model):
    posterior = model.posterior(Y)
    return afresh(lambda: float(LOG_PRIOR(posterior, PARAMS)))


def test_a_kept_program_is_loaded_and_its_folder_is_private(folder):
    assert [afresh(density) for _ in range(2)] == [(pytest.approx(stats.norm.logpdf(1)), count) for count in (1, 0)]
    assert [stat.S_IMODE(path.stat().st_mode) for path in (folder, *folder.iterdir())] == [0o700, 0o600]


def test_the_result_of_a_loaded_program_is_an_array_like_any_other(folder):
    (first, _), (second, count) = (afresh(lambda: next_day._variance(NORMALS)) for _ in range(2))
    assert count == 0
    assert jax.typeof(first) == jax.typeof(second)


def test_every_program_and_model_of_the_package_can_be_kept():
    modules = [each.name for each in pkgutil.walk_packages(gz.__path__, "garchzoo.") if "__main__" not in each.name]
    values = [value for name in modules for value in vars(importlib.import_module(name)).values()]
    functions = {value._function for value in values if isinstance(value, Program)}
    keys = {program_key.program_key(jax.devices()[0], function) for function in functions}
    assert None not in keys
    assert len(keys) == len(functions) > 50
    for name in gz.__all__:
        if isinstance(kind := getattr(gz, name), type):
            assert program_key.program_key(jax.devices()[0], kind), name


@pytest.mark.parametrize(
    "change",
    [
        lambda patch: patch.setattr(jax, "__version__", "0.0.1"),
        lambda patch: patch.setattr(sys.modules["numpyro"], "__version__", "0.0.1"),
        lambda patch: patch.setattr(sys, "version", "3.99"),
        lambda patch: patch.setattr(program_key, "_processor", lambda: ["another"]),
        lambda patch: patch.setenv("XLA_FLAGS", "--xla_cpu_enable_fast_math=true"),
        lambda patch: patch.setitem(next_day._log_density._tuning, "xla_cpu_prefer_vector_width", 128),
        lambda patch: patch.setattr(gz.Normal, "costly", True),
    ],
    ids=["JAX", "NumPyro", "Python", "processor", "flag", "compiler option", "class constant"],
)
def test_another_installation_does_not_meet_an_old_program(change, folder, monkeypatch):
    afresh(density)
    change(monkeypatch)
    assert [afresh(density)[1] for _ in range(2)] == [1, 0]


def test_a_setting_of_jax_does_not_meet_an_old_program_in_memory_or_on_disk(folder):
    program, key = Program(jax.random.uniform), np.array([1, 2], np.uint32)
    for is_partitionable in (True, False, True):
        with jax.threefry_partitionable(is_partitionable):
            assert program(key) == jax.random.uniform(key)
    assert len(list(folder.iterdir())) == 2


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ({"priors": {"omega": dist.Gamma(2.0, 3.0)}}, {"priors": {"omega": dist.Gamma(3.0, 2.0)}}),
        ({"priors": {"omega": dist.Gamma(2.0, 3.0)}}, {"priors": {"omega": dist.Weibull(2.0, 3.0)}}),
        ({"priors": {"alpha": dist.Beta(2.0, 3.0)}}, {"priors": {"beta": dist.Beta(2.0, 3.0)}}),
        ({}, {"prior_set": "learned"}),
        ({"constraint": lambda p: p["beta"] < 0.9}, {"constraint": lambda p: p["beta"] < 0.7}),
    ],
    ids=["numbers", "family", "parameter", "set", "constraint"],
)
def test_each_prior_gives_its_own_figure(one, other, folder, x64):
    models = FLAT.replace(**one), FLAT.replace(**other)
    expected = [float(model.posterior(Y).log_prior(PARAMS)) for model in models]
    assert expected[0] != expected[1]
    assert [log_prior(model)[0] for model in models * 2] == pytest.approx(expected * 2)


def test_each_option_of_a_model_gives_its_own_figure(folder, monkeypatch):
    models = [gz.Model(start=start) for start in ("sample", "omega", "presample")]
    models += [gz.Model(gz.GARCH(), gz.StudentT(), fixed={"nu": nu}) for nu in (4.0, 5.0)]
    models += [gz.Model(gz.GARCH(), gz.UnitScaleT(), fixed={"nu": 4.0})]
    kept = [afresh(lambda model=model: model.log_likelihood(Y, PARAMS))[0] for model in models]
    monkeypatch.setenv("GARCHZOO_CACHE", "off")
    assert kept == [afresh(lambda model=model: model.log_likelihood(Y, PARAMS))[0] for model in models]
    assert len(set(kept)) == len(models)


@pytest.mark.parametrize("module", ["__main__", "garchzoo.models.errors.normal"])
def test_a_class_of_ones_own_is_never_kept(module, folder):
    for level in (1.0, 2.0):
        own = type("Normal", (gz.Normal,), {"log_density": lambda *_, level=level: level, "__module__": module})
        laws = gz.LocationScale(np.zeros(3), np.ones(3), own(), {})
        assert afresh(lambda laws=laws: next_day.log_density(laws, np.ones(3))[0]) == (level, 1)
    assert not list(folder.iterdir())


def test_a_method_that_is_replaced_neither_meets_nor_spoils_a_kept_program(folder, monkeypatch):
    right, _ = afresh(density)
    with monkeypatch.context() as patch:
        patch.setattr(gz.Normal, "log_density", lambda *_: 7.0)
        assert afresh(density) == (7.0, 1)
    assert afresh(density) == (right, 0)


@pytest.mark.parametrize(
    "damage", [lambda data: b"", lambda data: data[:-100], lambda data: data[:3000] + b"????" + data[3004:]]
)
def test_a_damaged_entry_is_replaced_in_silence(damage, folder, capfd, recwarn):
    right, _ = afresh(density)
    (path,) = folder.iterdir()
    path.write_bytes(damage(path.read_bytes()))
    assert [afresh(density) for _ in range(2)] == [(right, 1), (right, 0)]
    assert not recwarn.list
    assert capfd.readouterr() == ("", "")


def test_an_entry_under_another_s_name_is_not_run(folder):
    afresh(lambda: next_day.variance(NORMALS))
    (other,) = folder.iterdir()
    right, _ = afresh(density)
    shutil.copy(other, *set(folder.iterdir()) - {other})
    assert afresh(density) == (right, 1)


@pytest.mark.parametrize("is_folder", [True, False])
def test_nothing_is_run_that_others_could_have_written(is_folder, folder):
    afresh(density)
    (folder if is_folder else next(folder.iterdir())).chmod(0o777)
    assert afresh(density)[1] == 1


@pytest.mark.parametrize("setting", ["off", "0", "file/below"])
def test_a_store_that_is_off_or_cannot_be_made_means_compiling(setting, folder, monkeypatch):
    monkeypatch.chdir(folder.parent)
    Path("file").touch()
    monkeypatch.setenv("GARCHZOO_CACHE", setting)
    assert [afresh(density)[1] for _ in range(2)] == [1, 1]
    assert os.listdir() == ["file"]


def test_the_programs_that_have_gone_unused_make_room(folder, monkeypatch):
    def compiles(size):
        return afresh(lambda: next_day.variance(gz.LocationScale(np.zeros(size), np.ones(size), gz.Normal(), {})))[1]

    compiles(2)
    monkeypatch.setenv("GARCHZOO_CACHE_MB", str(2.5e-6 * next(folder.iterdir()).stat().st_size))
    assert [compiles(size) for size in (3, 2, 4, 2, 3)] == [1, 0, 1, 0, 1]
    assert len(list(folder.iterdir())) == 2
    monkeypatch.setenv("GARCHZOO_CACHE_MB", "1 GB")
    with pytest.raises(gz.InputError, match="GARCHZOO_CACHE_MB must be a number"):
        compiles(2)


def test_a_program_that_jax_has_cached_too_is_kept_whole(folder):
    """The tests run with JAX's own cache on, and a program that comes from there cannot be saved again."""
    for _ in range(2):
        shutil.rmtree(folder, ignore_errors=True)
        assert [afresh(density)[1] for _ in range(2)] == [1, 0]


def test_programs_that_are_dropped_give_their_memory_maps_back(folder, monkeypatch):
    monkeypatch.setenv("GARCHZOO_CACHE", "off")
    gc.collect()
    before = loaded._maps_in_use()
    monkeypatch.setattr(loaded, "MOST_MAPS", before + 30)
    monkeypatch.setattr(loaded, "FEWEST_PROGRAMS", 4)
    program = Program(lambda x: jnp.sort(jnp.sin(x)) * x.sum())
    for size in range(2, 42):
        program(np.ones(size))
    assert len(loaded._slots) < 10
    assert loaded._maps_in_use() < before + 150


@pytest.mark.slow
def test_a_change_of_the_source_does_not_meet_an_old_program_even_in_the_middle_of_a_process(tmp_path):
    for package in ("garchzoo", "samplers"):
        shutil.copytree(ROOT / package, tmp_path / package)
    source = tmp_path / "garchzoo/models/errors/normal.py"
    right, wrong = source.read_text(), source.read_text().replace("0.5 * math.log(2 * math.pi)", "0.0")
    options = {
        "environment": {"GARCHZOO_CACHE": str(tmp_path / "store"), "PYTHONDONTWRITEBYTECODE": "1"},
        "cwd": tmp_path,
    }
    runs = [(), (source, wrong), (), (source, right), ()]  # A process that edits the file has imported the old one.
    assert [float(python(LIKELIHOOD, *run, **options).stdout) for run in runs] == [-14.189, -14.189, -5, -5, -14.189]


@pytest.mark.slow
def test_processes_share_a_store_by_default_and_a_later_one_compiles_nothing(tmp_path):
    def job(length, seed):
        environment = {"GARCHZOO_CACHE": "", "XDG_CACHE_HOME": str(tmp_path), "XLA_FLAGS": "", "PYTHONHASHSEED": seed}
        return python(JOB, length, environment=environment, wait=False, stdout=-1, stderr=-1)

    firsts = [process.communicate() for process in [job(1000, "1"), job(1000, "2")]]
    (later, errors), (shorter, _) = (process.communicate() for process in [job(1000, "6"), job(800, "3")])
    assert [errors, *(text for _, text in firsts)] == ["", "", ""]
    assert [text.split()[:-1] for text, _ in firsts] == [later.split()[:-1]] * 2
    assert int(firsts[0][0].split()[-1]) + int(firsts[1][0].split()[-1]) > 10
    assert later.split()[-1] == shorter.split()[-1] == "0"
    assert list((tmp_path / "garchzoo/programs").iterdir())


@pytest.mark.slow
def test_a_prior_of_numpyro_s_meets_its_program_whatever_order_numpyro_gives_its_numbers(tmp_path):
    code = f"""
import garchzoo as gz, jax, numpyro.distributions as dist
from garchzoo.models.posterior import Posterior
from garchzoo.runtime import Program
priors = {{"mu": dist.Normal(0.5, 5.0), "beta": dist.TruncatedNormal(0.8, 0.2, low=0.0, high=1.0)}}
with jax.enable_x64(True):
    print(Program(Posterior.log_prior)(gz.Model(priors=priors).posterior([1.0, -1.0] * 9), {PARAMS}))
"""
    runs = [python(code, environment={"GARCHZOO_CACHE": str(tmp_path), "PYTHONHASHSEED": seed}) for seed in "162"]
    assert len({float(run.stdout) for run in runs}) == len(list((tmp_path / "programs").iterdir())) == 1


def test_a_process_that_has_compiled_nothing_runs_a_stored_program_that_calls_lapack(tmp_path):
    code = """
import jax, numpy as np
from garchzoo.runtime import Program
print(Program(jax.lax.linalg.cholesky)(np.array([[4.0, 2.0], [2.0, 10.0]])).tolist())
"""
    first = python(code, environment={"GARCHZOO_CACHE": str(tmp_path)})
    (entry,) = (tmp_path / "programs").iterdir()
    written = entry.read_bytes()
    later = python(code, environment={"GARCHZOO_CACHE": str(tmp_path)})
    assert first.stdout.strip() == later.stdout.strip() == "[[2.0, 0.0], [1.0, 3.0]]"
    assert entry.read_bytes() == written
