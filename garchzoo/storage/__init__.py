"""Save a fit as one netCDF file, and read it back without running anything from the file."""

from garchzoo.storage.identity import fingerprint
from garchzoo.storage.netcdf import read, save

__all__ = ["fingerprint", "read", "save"]
