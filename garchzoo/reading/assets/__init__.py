"""From the columns of a table to the returns of each asset."""
