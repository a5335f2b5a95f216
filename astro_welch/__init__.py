"""Welch power spectra and coherence for unevenly sampled time series."""
