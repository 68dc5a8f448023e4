"""`gz.race`: out-of-sample forecasts of several models, series and horizons, and the tests that rank them."""
