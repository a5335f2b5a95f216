"""A Gaussian process whose cost is linear in the rows. Start at `process`."""
