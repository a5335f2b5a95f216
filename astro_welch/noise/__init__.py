"""The model of a series' noise, which the spectra and `vet` share. Times may be in any unit.

Start at `model`: a `NoiseModel` can whiten, draw, predict and give its likelihood. `series` makes
measurements ready for one, `fitting` finds its variances, and `marginal` integrates them out for
its evidence. `search` adds quasi-periodic terms where `scan` finds power left over. The solver
beneath them, in `process`, `kernels` and `cholesky`, takes time in proportion to the rows.

`white` and `red` are the two nulls that ``simulate_null`` offers by name, drawn by `shuffling`.
"""
