"""Files and tables in, and tables out. Nothing here knows of spectra or of vetting.

`reading` makes a time series of a file, and `combining` one of several. `roles` decides what each
column is, from the names in `known` and from its values. `preparing` then chooses a star's rows,
offsets and nights, and `units` is the one place where units come off and go back on. `header` and
`writing` save results. Start at `reading.read`, and then `preparing`.
"""
