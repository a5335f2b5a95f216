"""Welch power spectra and coherence: the method of Dodson-Robinson et al. (2022).

Start at `periodogram`, whose class stands on `base`. Then read `coherence` and `multiple`, whose
classes have `coherence_base` in between. The classes deal with units and arguments. They use two
folders of plain-array functions: `operator`, which cuts, detrends, tapers and transforms a series,
and `significance`, which gives its false alarms. `defaults` settles what "auto" means, and
`prewhitening` applies the models of `noise`. Nothing here knows of vetting.
"""
