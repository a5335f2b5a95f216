"""The search for orbits, and the evidence for each signal. Start reading at `evidence`."""
