"""The model of a series' noise, which the spectra and `vet` share. Times may be in any unit.

Start at `model`: a `NoiseModel` can whiten, draw, predict and give its likelihood. `series` makes
measurements ready for one, `fitting` finds its variances, and `marginal` integrates them out for
its evidence. `outliers` gives it heavy tails. `search` adds quasi-periodic terms where `scan` finds
power left over, and `automatic` does all that for a series of which nothing is known. The solver
beneath them, in `process`, `kernels` and `cholesky`, takes time in proportion to the rows.

`white` and `red` are the two nulls that ``simulate_null`` offers by name, drawn by `shuffling`.
"""
