"""How JAX is run: precision, random keys, compilation and threads, with no global setting touched."""

from garchzoo.runtime.keys import Keys
from garchzoo.runtime.precision import float64
from garchzoo.runtime.programs import Program, on_device, scalar_program
from garchzoo.runtime.threads import CORES, parallel_map

__all__ = ["CORES", "Keys", "Program", "float64", "on_device", "parallel_map", "scalar_program"]
