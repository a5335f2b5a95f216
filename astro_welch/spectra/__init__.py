"""Welch power spectra and coherence: the method of Dodson-Robinson et al. (2022).

Start at `periodogram`, and then `coherence`. The classes here deal with units and arguments. They
stand on two folders of plain-array functions: `operator`, which cuts, detrends, tapers and
transforms a series, and `significance`, which gives its false alarms. Nothing here knows of
vetting.
"""
