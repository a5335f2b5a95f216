"""Files and tables in, and tables out. Nothing here knows of spectra or of vetting.

Imports point down this list. `combining` makes one time series of several, and `reading` makes one
of a file. `preparing` chooses a star's rows, offsets and nights, and `roles` decides what each
column is. `writing` and `header` save results. Start at `reading.read`, and then `preparing.core`.
"""
