"""Save a fit or an average as one netCDF file, and read it back without running anything from the file."""

from garchzoo.storage.identity import fingerprint
from garchzoo.storage.saving import PassedAgain, SavedAverage, read, save, save_average

__all__ = ["PassedAgain", "SavedAverage", "fingerprint", "read", "save", "save_average"]
