"""Answer a call such as gz.GARCH(1, 1) or gz.GARCH(p=1, q=1) with the right one."""

import functools
import inspect

from garchzoo.exceptions import InputError


class CallError(InputError, TypeError):
    """The arguments do not fit the signature."""


def explain_wrong_calls(equation: type) -> None:
    """Make the class refuse arguments that it does not take with a message that shows a call that it does."""
    initialise = inspect.unwrap(equation.__init__)  # type: ignore[misc]
    initialise = _no_arguments if initialise is object.__init__ else initialise
    signature = inspect.signature(initialise)

    @functools.wraps(initialise)
    def checked(self: object, *args: object, **kwargs: object) -> None:
        try:
            signature.bind(self, *args, **kwargs)
        except TypeError:
            raise CallError(_advice(f"gz.{equation.__name__}", signature, args, kwargs)) from None
        initialise(self, *args, **kwargs)

    equation.__init__ = checked  # type: ignore[misc]


def _no_arguments(self: object) -> None:
    pass


def _advice(name: str, signature: inspect.Signature, args: tuple[object, ...], kwargs: dict[str, object]) -> str:
    typed = ", ".join([*map(repr, args), *(f"{key}={value!r}" for key, value in kwargs.items())])
    defaults = {key: each.default for key, each in list(signature.parameters.items())[1:]}
    if not defaults:
        return f"{name}({typed}) cannot be made, as this equation takes no orders or other arguments. Write {name}()."
    if "variance_lags" not in defaults:
        call = ", ".join(f"{key}={value!r}" for key, value in defaults.items())
        return f"{name}({typed}) cannot be made. Write {name}(), which is short for {name}({call})."
    shocks, variances = args if len(args) == 2 else (kwargs.get("p", 1), kwargs.get("q", 1))
    return (
        f"{name}({typed}) cannot be made: the orders are given by name, as books and packages disagree on which comes "
        f"first. Write {name}(shock_lags={shocks!r}, variance_lags={variances!r}), or {name}() for one lag of each."
    )
