"""From a path or a stream to a grid of cells for each table in it."""
