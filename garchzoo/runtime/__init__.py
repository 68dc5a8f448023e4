"""How JAX is run: precision, random keys, compilation, threads and devices. No global setting is touched."""

from garchzoo.runtime.placement import entry_point
from garchzoo.runtime.programs import Program, scalar_program
from garchzoo.runtime.randomness import Keys, float64, stream_of
from garchzoo.runtime.threads import CORES, parallel_map

__all__ = ["CORES", "Keys", "Program", "entry_point", "float64", "parallel_map", "scalar_program", "stream_of"]
