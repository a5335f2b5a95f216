"""Fourier sums at uneven times, on a `grid`: by `direct` products, or through `nufft`."""
