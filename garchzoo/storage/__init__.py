"""Save a fit, an average or a portfolio as one netCDF file, and read it back without running anything from the file."""
