"""Is there an orbit? The search, and the test of each signal. Start at `steady`."""
