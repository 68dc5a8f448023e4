"""A model with fixed parameters is its inner model in every other way, whatever members that has."""

import inspect

import pytest

import garchzoo as gz
from garchzoo.models.wrappers import Fixed, ReturnsOnly

MEMBERS = sorted({name for name in dir(gz.Dynamics) if not name.startswith("_")} - {"names", "in_turn", "with_parts"})


@pytest.mark.parametrize("name", [*MEMBERS, "added_later"])
def test_every_member_is_the_inner_models(name):
    declared = getattr(gz.Dynamics, name, lambda self, params: None)
    takes_params = inspect.isfunction(declared) and "params" in inspect.signature(declared).parameters
    member = (lambda self, params: ("inner", params)) if takes_params else "inner"
    inner = type("Inner", (gz.Dynamics,), {"parameters": (), name: member})()
    if name != "measure_log_density":
        assert getattr(ReturnsOnly(inner), name) == getattr(inner, name) or takes_params
    if name not in ("admits", "has_linear_weights"):  # to which fixing adds conditions
        found = getattr(Fixed(inner, (("nu", 6.0),)), name)
        assert (found({"a": 1.0}) if takes_params else found) == (
            ("inner", {"a": 1.0, "nu": 6.0}) if takes_params else "inner"
        )


@pytest.mark.parametrize(
    ("name", "other"), [("has_walls", "has_hard_constraints"), ("starts_blind", "init_ignores_days")]
)
def test_a_member_with_two_names_may_be_defined_under_either(name, other):
    assert not getattr(gz.Dynamics(), name)
    for defined, read in ((name, other), (other, name)):
        assert getattr(type("Own", (gz.Dynamics,), {defined: True})(), read)
    assert getattr(gz.MarkovSwitching(), name)


def test_the_older_name_may_be_set_on_an_instance_or_by_a_mixin():
    own = type("Own", (gz.Dynamics,), {"has_walls": False, "starts_blind": True})()
    own.has_walls, own.starts_blind = True, False
    mixed = type("Own", (type("Mixin", (), {"starts_blind": True}), gz.Dynamics), {})()
    assert (own.has_hard_constraints, own.init_ignores_days) == (True, False)
    assert (mixed.has_hard_constraints, mixed.init_ignores_days) == (False, True)


def test_a_static_method_gets_the_fixed_values():
    inner = type("Inner", (gz.Dynamics,), {"parameters": (), "persistence": staticmethod(lambda params: params["b"])})
    assert Fixed(inner(), (("b", 0.9),)).persistence({}) == 0.9


def test_a_model_that_is_made_of_anothers_dynamics_keeps_its_fixed_values():
    model = gz.Model(gz.GARCH(), gz.StudentT(), fixed={"nu": 6.0})
    assert list(gz.Model(model.dynamics).parameters) == ["mu", "omega", "alpha", "beta"]
