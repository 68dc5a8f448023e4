"""Limits on the work that a sampler may be asked for, so that a slip of the keyboard is refused at once.

They are checked when a fit begins and not when a sampler is made, so a saved fit opens whatever its settings were.
"""

from garchzoo.exceptions import InputError
from garchzoo.inference.sampler import Sampler
from garchzoo.runtime.run import Run

MAX_STEPS = 1_000_000_000
MAX_WEIGHTED_DRAWS = 50_000_000
MAX_OPTIONS = {
    "warmup": 10_000_000,
    "points": 10_000,
    "effort": 1000,
    "oversampling": 100_000,
    "first_round": 10_000_000,
    "interval": 1_000_000,
    "sweeps": 100_000,
    "particles": 1_000_000,
    "moves": 10_000,
    "max_tree_depth": 30,
}


def refuse_too_much_work(sampler: Sampler, run: Run) -> None:
    """Raise an InputError if an option of one of garchzoo's samplers, or the number of steps, is above its limit."""
    given = vars(sampler) if type(sampler).__module__.startswith("garchzoo.") else {}
    options = {name: int(given[name]) for name in MAX_OPTIONS if name in given}
    for name, value in options.items():
        if value > MAX_OPTIONS[name]:
            raise InputError(f"{name} is {value:,}, and the limit is {MAX_OPTIONS[name]:,}. Choose a smaller value.")
    per_chain = run.draws * run.thin * options.get("sweeps", 1) * options.get("oversampling", 1)
    if (steps := run.chains * (per_chain + options.get("warmup", 0))) > MAX_STEPS:
        sizes = {"chains": run.chains, "draws": run.draws, "thin": run.thin}
        sizes |= {name: options[name] for name in ("sweeps", "oversampling", "warmup") if name in options}
        raise InputError(
            f"{', '.join(f'{name}={size:,}' for name, size in sizes.items())} would take {steps:,} steps, and the "
            f"limit is {MAX_STEPS:,}. Lower one of them."
        )
    if "oversampling" in options and per_chain > MAX_WEIGHTED_DRAWS:
        raise InputError(
            f"draws x thin x oversampling is {per_chain:,}, and the limit is {MAX_WEIGHTED_DRAWS:,}, as a chain's "
            "weighted draws are held in memory together. Lower one of them, and ask for more chains."
        )
