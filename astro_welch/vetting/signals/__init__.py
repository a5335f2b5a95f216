"""Is there an orbit? The search, and the evidence for each signal. Start at `evidence`."""
