"""Is it activity? Coherence with the indicators. Start at `coherence_test`."""
