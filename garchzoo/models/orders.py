"""Limits on the number of lags and components. Each one is written out in the compiled programs."""

from garchzoo.exceptions import InputError, whole_number

MAX_LAGS = 50
MAX_COMPONENTS = 10


def checked_order(name: str, value: object, least: int, most: int, remedy: str) -> int:
    """`value` as an int, if it is a whole number from `least` to `most`.

    Only constructors call this, so a saved fit with a higher order still opens.
    """
    order = whole_number(name, value, least)
    if order > most:
        raise InputError(f"{name} is limited to {most}, and {order:,} would take too long to compile and fit. {remedy}")
    return order
